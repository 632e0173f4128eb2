//! Watching a run from the thread that started it.

use crate::controls::StopListener;
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};
use valleywarp_core::{Counters, Interrupt, LpId, Progress, Time};

/// How long the events of one time may keep an interrupted run going.
const GRACE: Duration = Duration::from_secs(2);
const LONGEST_SLEEP: Duration = Duration::from_millis(20);

/// The progress of a run under way, as an [observer](crate::Simulation::observe) sees it. It holds
/// no LP's state.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[doc(alias = "progress")]
pub struct Snapshot<T> {
    /// Wall time since the simulation was started, set-up included and pauses left out.
    pub elapsed: Duration,
    /// Everything before this time is committed.
    pub gvt: T,
    /// How deep the event at GVT is in a chain of zero delays.
    pub chain_depth: u32,
    /// The LP that sent the event at GVT: the one to look at when time stands still.
    pub sender: Option<LpId>,
    /// What each worker last published, in the workers' order.
    pub workers: Vec<WorkerSnapshot>,
    /// How many of them are not parked: the first so many.
    pub workers_in_use: usize,
}

/// One worker's progress, in a [`Snapshot`].
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
#[doc(alias = "progress")]
pub struct WorkerSnapshot {
    /// Its counts of events, rollbacks and messages since the run started.
    pub counters: Counters,
    /// How many pending events it has.
    pub pending_events: u64,
    /// How many processed events it still keeps, in case of a rollback.
    pub uncommitted_events: u64,
}

impl<T> Snapshot<T> {
    /// All workers' counters together.
    pub fn counters(&self) -> Counters {
        self.workers.iter().fold(Counters::default(), |all, worker| all.merged(&worker.counters))
    }
}

/// Where workers publish their progress, for the observer.
pub(crate) struct SharedProgress<T> {
    snapshot: Mutex<Snapshot<T>>,
    /// When the first worker learned that every LP is set up.
    set_up_at: OnceLock<Instant>,
}

impl<T: Time> SharedProgress<T> {
    pub(crate) fn new(workers: usize) -> Self {
        let workers_in_use = workers;
        let workers = vec![WorkerSnapshot::default(); workers];
        let snapshot = Snapshot {
            elapsed: Duration::ZERO,
            gvt: T::ZERO,
            chain_depth: 0,
            sender: None,
            workers,
            workers_in_use,
        };
        Self { snapshot: Mutex::new(snapshot), set_up_at: OnceLock::new() }
    }

    pub(crate) fn note_set_up(&self) {
        self.set_up_at.get_or_init(Instant::now);
    }

    /// How long after `since` the LPs were set up, unless they were before or are not yet.
    pub(crate) fn set_up_after(&self, since: Instant) -> Option<Duration> {
        self.set_up_at.get()?.checked_duration_since(since)
    }

    /// The other workers have no events, and publish nothing from now on.
    pub(crate) fn use_workers(&self, workers: usize) {
        let mut snapshot = self.snapshot.lock().unwrap_or_else(PoisonError::into_inner);
        snapshot.workers_in_use = workers;
        for parked in &mut snapshot.workers[workers..] {
            parked.pending_events = 0;
            parked.uncommitted_events = 0;
        }
    }

    /// False if the snapshot is in use: a worker never waits for it.
    pub(crate) fn try_publish(&self, worker: usize, progress: &Progress<'_, T>) -> bool {
        let Ok(mut snapshot) = self.snapshot.try_lock() else { return false };
        let &Progress {
            gvt,
            chain_depth,
            sender,
            counters,
            pending_events,
            uncommitted_events,
            ..
        } = progress;
        snapshot.workers[worker] =
            WorkerSnapshot { counters: *counters, pending_events, uncommitted_events };
        if worker == 0 {
            snapshot.gvt = gvt;
            snapshot.chain_depth = chain_depth;
            snapshot.sender = sender;
        }
        true
    }
}

pub(crate) type OnSnapshot<'m, T> = Box<dyn FnMut(&Snapshot<T>) + Send + 'm>;

/// Keeps the wall-clock limits, and shows snapshots.
pub(crate) struct Monitor<'m, T> {
    pub(crate) time_limit: Option<Duration>,
    pub(crate) observer: Option<(Duration, OnSnapshot<'m, T>)>,
    /// The run's wall time at the last snapshot, which may be several short advances ago.
    pub(crate) shown_at: Duration,
}

/// One advance of a run, in which the threads may end and start again several times.
pub(crate) struct Advance {
    /// The run's wall time before it.
    before: Duration,
    started: Instant,
    stopping_since: Option<Duration>,
}

impl Advance {
    pub(crate) fn new(before: Duration) -> Self {
        Self { before, started: Instant::now(), stopping_since: None }
    }
}

impl<T: Time> Monitor<'_, T> {
    /// Returns once `is_done`. The workers unpark this thread when they end.
    pub(crate) fn watch(
        &mut self,
        shared_progress: &SharedProgress<T>,
        stop: &StopListener,
        advance: &mut Advance,
        is_done: impl Fn() -> bool,
    ) {
        let Advance { before, started, stopping_since } = advance;
        let sleep =
            self.observer.as_ref().map_or(LONGEST_SLEEP, |(period, _)| LONGEST_SLEEP.min(*period));
        while !is_done() {
            std::thread::park_timeout(sleep);
            let elapsed = started.elapsed();
            if self.time_limit.is_some_and(|limit| elapsed >= limit) {
                stop.stop_own_run(Interrupt::AfterThisTime);
            }
            if stop.request().is_some() && elapsed - *stopping_since.get_or_insert(elapsed) >= GRACE
            {
                stop.stop_own_run(Interrupt::AtOnce);
            }
            if let Some((period, observe)) = &mut self.observer
                && (*before + elapsed).saturating_sub(self.shown_at) >= *period
            {
                let mut snapshot =
                    shared_progress.snapshot.lock().unwrap_or_else(PoisonError::into_inner);
                snapshot.elapsed = *before + elapsed;
                self.shown_at = snapshot.elapsed;
                observe(&snapshot);
            }
        }
    }
}
