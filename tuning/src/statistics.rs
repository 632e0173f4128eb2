//! What a run has cost.
//!
//! What only the host may do is a function and no method, since users get the types with all their methods.

use std::time::Duration;
use valleywarp_core::{Counters, HotLp, State};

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
    /// How large a copy of a state is at least.
    pub(crate) saved_bytes: usize,
}

impl Statistics {
    /// All workers' counters together.
    pub fn counters(&self) -> Counters {
        self.workers.iter().fold(Counters::default(), |all, worker| all.merged(&worker.counters))
    }

    /// The share of the handled events that were not undone; 1 if there were none.
    pub fn efficiency(&self) -> f64 {
        self.counters().efficiency()
    }

    /// The part of the wall time for which the worker with that index was not parked. It is zero if
    /// there is no such worker.
    pub fn time_in_use(&self, worker: usize) -> Duration {
        if worker >= self.workers.len() {
            return Duration::ZERO;
        }
        let changes = self.workers_in_use.iter();
        let ends = changes.clone().skip(1).map(|next| next.from).chain([self.wall_time]);
        let parked = changes.zip(ends).filter(|(change, _)| worker >= change.workers);
        self.wall_time
            .saturating_sub(parked.map(|(change, end)| end.saturating_sub(change.from)).sum())
    }

    /// How many workers were not parked, on average over the wall time.
    pub fn mean_workers_in_use(&self) -> f64 {
        if self.wall_time.is_zero() {
            return self.workers.len() as f64;
        }
        let share = |worker| self.time_in_use(worker).div_duration_f64(self.wall_time);
        (0..self.workers.len()).map(share).sum()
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

/// Those of a run with that many workers, whose set-up has taken that long so far.
pub fn at_start<S: State>(wall_time: Duration, workers: usize) -> Statistics {
    Statistics {
        wall_time,
        setup_time: wall_time,
        workers_in_use: vec![WorkersInUse { from: Duration::ZERO, workers }],
        workers: Vec::new(),
        saved_bytes: size_of::<S::Saved>(),
    }
}

/// An entry of [`Statistics::workers_in_use`].
pub fn in_use(from: Duration, workers: usize) -> WorkersInUse {
    WorkersInUse { from, workers }
}

/// An entry of [`Statistics::workers`].
pub fn of_worker(counters: Counters, hot_lp: Option<HotLp>) -> WorkerStatistics {
    WorkerStatistics { counters, hot_lp }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_worker_is_in_use_while_it_is_among_the_first_so_many() {
        let seconds = Duration::from_secs;
        let worker = WorkerStatistics { counters: Counters::default(), hot_lp: None };

        let mut run = Statistics { workers: vec![worker; 4], ..at_start::<()>(seconds(8), 4) };
        assert_eq!(run.mean_workers_in_use(), 4.0);

        let changes = [(0, 4), (1, 1), (5, 2)];
        run.workers_in_use =
            changes.map(|(from, workers)| WorkersInUse { from: seconds(from), workers }).into();
        assert_eq!([0, 1, 2, 3, 4].map(|at| run.time_in_use(at)), [8, 4, 1, 1, 0].map(seconds));
        assert_eq!(run.mean_workers_in_use(), 1.75);
    }
}
