//! What a run gives back.

use std::time::Duration;
use valleywarp_core::{Counters, HotLp, Model, Summary};

/// A finished run.
#[non_exhaustive]
pub struct Outcome<M: Model> {
    /// The final states, in LP order.
    pub states: Vec<M::State>,
    /// Why and when it stopped.
    pub summary: Summary<M::Time>,
    /// How it went.
    pub statistics: Statistics,
}

impl<M: Model> std::fmt::Debug for Outcome<M> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Outcome").field("summary", &self.summary).finish_non_exhaustive()
    }
}

/// How a run went on this machine.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Statistics {
    /// Wall time, set-up included and pauses left out.
    pub wall_time: Duration,
    /// Each worker.
    pub workers: Vec<WorkerStatistics>,
}

/// How a run went for one worker.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct WorkerStatistics {
    /// What it did.
    pub counters: Counters,
    /// The LP that had most of its events, if one stands out.
    pub hot_lp: Option<HotLp>,
}
