//! The bundled models' flags.

/// Implements `Scenario` for flags that have a `build` method, by way of `Bundled`.
macro_rules! scenario {
    ($flags:ident, $model:ident) => {
        impl crate::Scenario for $flags {
            type Model = $model;
            type Tally = <$model as valleywarp_models::Bundled>::Tally;

            fn model(&self) -> Result<$model, crate::BadFlag> {
                self.build()
            }

            #[inline]
            fn tally(
                model: &$model,
                tally: &mut Self::Tally,
                _: valleywarp::LpId,
                state: &<$model as valleywarp::Model>::State,
            ) {
                Self::merge(tally, valleywarp_models::Bundled::tally_one(model, state));
            }

            #[inline]
            fn merge(tally: &mut Self::Tally, other: Self::Tally) {
                *tally = valleywarp_models::Merge::merged(std::mem::take(tally), other);
            }

            fn results(
                model: &$model,
                tally: Self::Tally,
                time: <$model as valleywarp::Model>::Time,
            ) -> impl serde::Serialize {
                valleywarp_models::Bundled::statistics_of(model, tally, time)
            }

            fn default_end(_: &$model) -> <$model as valleywarp::Model>::Time {
                <$model as valleywarp_models::Bundled>::DEFAULT_END
            }
        }
    };
}

mod airport;
mod hypercube;
mod pcs;
mod pcs_hex;
mod phold;
mod sxn;

use crate::bench::stress::{self, Kibibyte, Stress};
use crate::program::Entry;
use crate::scenario::{BadFlag, Scenario};
use crate::units::{Bytes, Count};
use std::cell::Cell;
use valleywarp::cluster::Distributable;
use valleywarp::{Demand, Model, machine_memory_bytes};
use valleywarp_models::{Bundled, ParameterError};

thread_local! {
    /// Whether the model that is being made may be larger than one machine.
    pub(crate) static SPANS_MACHINES: Cell<bool> = const { Cell::new(false) };
}

#[inline]
pub(crate) fn entries() -> Vec<Entry> {
    fn entry<S: Scenario<Model: Bundled + Distributable>>() -> Entry {
        Entry::clustered::<S>(S::Model::NAME)
    }
    vec![
        entry::<phold::Flags>(),
        entry::<airport::Flags>(),
        entry::<pcs::Flags>(),
        entry::<pcs_hex::Flags>(),
        entry::<sxn::Flags>(),
        entry::<hypercube::Flags>(),
        Entry::of::<Stress<u64>>(stress::NAME).hidden(),
        Entry::of::<Stress<Kibibyte>>(stress::KIBIBYTE_NAME).hidden(),
    ]
}

fn bad_parameter(error: ParameterError) -> BadFlag {
    let text = error.to_string();
    let problem = text.strip_prefix(error.parameter()).unwrap_or(&text).trim_start();
    BadFlag::new(format!("--{}", error.parameter()), problem)
}

/// Refuses at once a model whose LPs, with `events_each` pending, would fill the machine before the
/// run failed.
pub(crate) fn check_size<M: Model>(flag: &str, lps: u32, events_each: u32) -> Result<(), BadFlag> {
    let demand = Demand::new(lps);
    let events = u64::from(lps) * u64::from(events_each);
    let (bytes, largest) = (demand.peak_buffers(events).bytes::<M>(), demand.largest_bytes::<M>());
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
