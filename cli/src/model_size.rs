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
    if SPANS_MACHINES.get() {
        return Ok(());
    }
    check_size_on::<M>(machine_memory_bytes(), flag, lps, events_each)
}

fn check_size_on<M: Model>(
    machine_bytes: Option<u64>,
    flag: &str,
    lps: u32,
    events_each: u32,
) -> Result<(), BadFlag> {
    let demand = Demand::new(lps);
    let events = u64::from(lps) * u64::from(events_each);
    let bytes = demand.peak_buffers(events).bytes::<M>();
    let problem = if bytes > demand.largest_bytes::<M>() || lps == u32::MAX {
        "are more than handles can name".into()
    } else if let Some(machine) = machine_bytes
        && bytes > machine
    {
        format!("need {}, more than this machine's {}", Bytes(bytes), Bytes(machine))
    } else {
        return Ok(());
    };
    let size = format!("{} LPs and {} events", Count(lps.into()), Count(events));
    Err(BadFlag::new(flag, format!("{size} {problem}: lower it")))
}

#[cfg(test)]
mod tests {
    use super::*;
    use valleywarp_models::phold::Phold;

    #[test]
    fn a_model_is_refused_from_one_byte_beyond_the_machine() {
        let needed = Demand::new(1000).peak_buffers(4_000_000).bytes::<Phold>();
        let on = |machine_bytes| check_size_on::<Phold>(machine_bytes, "--lps", 1000, 4000);
        assert_eq!(on(Some(needed)), Ok(()));
        assert_eq!(on(None), Ok(()));
        let message = on(Some(needed - 1)).unwrap_err().to_string();
        for phrase in ["'--lps'", "1,000 LPs and 4,000,000 events", "more than this machine's"] {
            assert!(message.contains(phrase), "no '{phrase}' in: {message}");
        }
    }

    #[test]
    fn more_events_than_handles_are_refused_on_any_machine() {
        for machine_bytes in [None, Some(u64::MAX)] {
            let error = check_size_on::<Phold>(machine_bytes, "--lps", 1000, u32::MAX).unwrap_err();
            assert!(error.to_string().contains("more than handles can name"), "{error}");
        }
    }
}
