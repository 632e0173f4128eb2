//! What a run gives back.

use std::time::Duration;
use valleywarp_core::{Counters, HotLp, Model, Summary};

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

/// What a run cost on this machine. Unlike its result, this differs from run to run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Statistics {
    /// Wall time, set-up included and pauses left out.
    pub wall_time: Duration,
    /// One entry for each worker, in order. It is empty until the workers have run.
    pub workers: Vec<WorkerStatistics>,
}

/// One worker's part of the [`Statistics`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct WorkerStatistics {
    /// Its counts of events, rollbacks and messages over the whole run.
    pub counters: Counters,
    /// The LP that had most of its events, if one stands out.
    pub hot_lp: Option<HotLp>,
}
