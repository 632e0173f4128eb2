//! The bundled models' flags.

mod phold;

use crate::program::Entry;
use crate::scenario::BadFlag;
use crate::units::{Bytes, Count};
use valleywarp::{Demand, Model, machine_memory_bytes};

#[inline]
pub(crate) fn entries() -> Vec<Entry> {
    vec![Entry::of::<phold::Flags>("phold")]
}

/// Refuses at once a model whose first events would fill the machine before the run failed.
fn check_size<M: Model>(flag: &str, lps: u32, events: u64) -> Result<(), BadFlag> {
    let demand = Demand::new(lps);
    let (bytes, largest) = (demand.peak_buffers(events).bytes::<M>(), demand.largest_bytes::<M>());
    let problem = match machine_memory_bytes() {
        _ if bytes > largest || lps == u32::MAX => "are more than handles can name".into(),
        Some(machine) if bytes > machine => {
            format!("need {}, more than this machine's {}", Bytes(bytes), Bytes(machine))
        }
        _ => return Ok(()),
    };
    let size = format!("{} LPs and {} events", Count(lps.into()), Count(events));
    Err(BadFlag::new(flag, format!("{size} {problem}: lower it")))
}
