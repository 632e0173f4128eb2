//! The bundled models' flags.

/// Implements `Scenario` for flags that have a `build` method, by way of `Bundled`. Further items may follow.
macro_rules! scenario {
    ($flags:ident, $model:ident $(, $($more:item)*)?) => {
        impl crate::scenario::Scenario for $flags {
            type Model = $model;
            type Tally = <$model as valleywarp_models::Bundled>::Tally;

            fn model(&self) -> Result<$model, crate::scenario::BadFlag> {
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
                let names = valleywarp_models::Bundled::unmeasured(model, &tally, time);
                let results = valleywarp_models::Bundled::statistics_of(model, tally, time);
                crate::results::Blanked { results, names }
            }

            fn with_warm_up(model: $model, time: <$model as valleywarp::Model>::Time) -> Option<$model> {
                valleywarp_models::Bundled::with_warm_up(model, time)
            }

            $($($more)*)?

            fn default_end(model: &$model) -> <$model as valleywarp::Model>::Time {
                valleywarp_models::Bundled::default_end(model)
            }
        }
    };
}

mod airport;
pub(crate) mod circuit;
mod epidemic;
mod hypercube;
pub(crate) mod large_state;
mod logic;
mod pcs;
mod pcs_hex;
mod phold;
pub(crate) mod stress;
mod sxn;

use crate::entry::{Abilities, ModelEntry};
use crate::scenario::{BadFlag, Scenario};
use std::fmt::Display;
use std::path::Path;
use stress::{Kibibyte, Stress};
use valleywarp::Checkpointable;
use valleywarp_models::{Bundled, ParameterError};

#[inline]
pub(crate) fn entries() -> Vec<ModelEntry> {
    fn entry<S: Scenario<Model: Bundled + Checkpointable>>() -> ModelEntry {
        let name = S::Model::NAME.to_owned();
        Abilities::<S>::all().entry(name.clone(), Some(name))
    }
    fn hidden<S: Scenario>(name: &str) -> ModelEntry {
        Abilities::<S>::NONE.entry(name.into(), None).hidden()
    }
    vec![
        entry::<epidemic::Flags>(),
        entry::<logic::Flags>(),
        entry::<phold::Flags>(),
        entry::<airport::Flags>(),
        entry::<pcs::Flags>(),
        entry::<pcs_hex::Flags>(),
        entry::<sxn::Flags>(),
        entry::<hypercube::Flags>(),
        hidden::<Stress<u64>>(stress::NAME),
        hidden::<Stress<Kibibyte>>(stress::KIBIBYTE_NAME),
        hidden::<circuit::Circuit>(circuit::NAME),
        hidden::<large_state::LargeState>(large_state::NAME),
    ]
}

/// Why a branch cannot change the number of channels of a PCS model once its statistics have started.
const CHANNELS_ARE_COUNTED: &str =
    "the utilization so far is of the old number (it can change within a --warm-up)";

fn bad_file(flag: &str, path: &Path, problem: impl Display) -> BadFlag {
    BadFlag::new(flag, format!("'{}': {problem}", path.display()))
}

fn bad_parameter(error: ParameterError) -> BadFlag {
    let text = error.to_string();
    let problem = text.strip_prefix(error.parameter()).unwrap_or(&text).trim_start();
    BadFlag::new(format!("--{}", error.parameter()), problem)
}
