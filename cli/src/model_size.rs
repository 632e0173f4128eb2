//! Refusing a bundled model that is too large, before it is made.

use crate::scenario::BadFlag;
use crate::units::{Bytes, Count};
use std::cell::Cell;
use valleywarp::{Demand, Model, machine_memory_bytes};

thread_local! {
    /// Whether the model that is being made may be larger than one machine.
    static SPANS_MACHINES: Cell<bool> = const { Cell::new(false) };
}

/// Turns [`check_size`] off, or on again. `Scenario::model` has no parameter that could say so.
pub(crate) fn set_spans_machines(spans_machines: bool) {
    SPANS_MACHINES.set(spans_machines);
}

/// Refuses at once a model whose LPs, with `events_each` pending, would fill the machine before the
/// run failed.
pub(crate) fn check_size<M: Model>(flag: &str, lps: u32, events_each: u32) -> Result<(), BadFlag> {
    let demand = Demand::new(lps);
    let events = u64::from(lps) * u64::from(events_each);
    let bytes = demand.peak_buffers(events).bytes::<M>();
    let largest = demand.largest_bytes::<M>();
    let problem = match machine_memory_bytes() {
        _ if SPANS_MACHINES.get() => return Ok(()),
        _ if bytes > largest || lps == u32::MAX => "are more than handles can name".into(),
        Some(machine) if bytes > machine => {
            format!("need {}, more than this machine's {}", Bytes(bytes), Bytes(machine))
        }
        _ => return Ok(()),
    };
    let size = format!("{} LPs and {} events", Count(lps.into()), Count(events));
    Err(BadFlag::new(flag, format!("{size} {problem}: lower it")))
}
