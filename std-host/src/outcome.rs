//! What a run gives back.

use valleywarp_core::{Model, Summary};
use valleywarp_tuning::statistics::Statistics;

/// The final states of a finished run, why it stopped and what it cost.
#[non_exhaustive]
pub struct Outcome<M: Model> {
    /// The final states, in LP order.
    pub states: Vec<M::State>,
    /// Why and when it stopped.
    pub summary: Summary<M::Time>,
    /// The wall time and each worker's counters, which differ from run to run.
    pub statistics: Statistics,
}

impl<M: Model> std::fmt::Debug for Outcome<M> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Outcome").field("summary", &self.summary).finish_non_exhaustive()
    }
}
