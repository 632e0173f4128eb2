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
    /// The part of it until every LP had had its `init`.
    pub setup_time: Duration,
    /// How many workers were not parked: at the start, and after each change.
    pub workers_in_use: Vec<WorkersInUse>,
    /// One entry for each worker, in order. It is empty until the workers have run.
    pub workers: Vec<WorkerStatistics>,
}

impl Statistics {
    /// Of a run with that many workers, whose set-up has taken that long so far.
    pub(crate) fn new(wall_time: Duration, workers: usize) -> Self {
        let workers_in_use = vec![WorkersInUse { from: Duration::ZERO, workers }];
        Self { wall_time, setup_time: wall_time, workers_in_use, workers: Vec::new() }
    }
}

/// How many workers ran from some moment on, in the [`Statistics`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct WorkersInUse {
    /// The run's wall time at that moment.
    pub from: Duration,
    /// The first so many.
    pub workers: usize,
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
