//! Running jobs side by side. A *lane* is a thread that takes one job after another.

use super::ReplicationError;
use crate::controls::{StopHandle, StopListener};
use crate::error::Error;
use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};
use valleywarp_core::StopReason;
use valleywarp_platform::limits::resident_bytes;
use valleywarp_tuning::budget::Budget;
use valleywarp_tuning::crowding::{Crowding, Verdict};

const LOOK_PERIOD: Duration = Duration::from_millis(4);

/// What one job may use.
#[derive(Clone, Copy, Debug)]
pub(super) struct Share<'s> {
    pub(super) lanes: usize,
    pub(super) threads: usize,
    /// `None` for the default of a run that is alone.
    pub(super) arena_bytes: Option<u64>,
    pub(super) stop: &'s StopHandle,
}

type Job<'j, R> = dyn Fn(usize, Share<'_>) -> Result<R, ReplicationError> + Sync + 'j;

pub(super) struct Lanes {
    pub(super) threads: usize,
    pub(super) memory_bytes: Option<u64>,
    pub(super) deadline: Option<Instant>,
    pub(super) stop: StopListener,
}

struct Board<R> {
    ended: BTreeMap<usize, Result<R, ReplicationError>>,
    /// Jobs from `next` to `jobs` have not been taken yet. Those in `again` have been given back.
    next: usize,
    jobs: usize,
    again: Vec<usize>,
    has_failed: bool,
    /// Of one attempt with some number of lanes.
    phase: Phase,
    live_lanes: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Phase {
    Open,
    /// The jobs under way are the last.
    Closed,
    /// They are being interrupted, and their results do not count.
    Abandoned,
}

impl<R> Board<R> {
    fn left(&self) -> usize {
        if self.has_failed { 0 } else { self.again.len() + self.jobs - self.next }
    }

    fn take(&mut self) -> Option<usize> {
        if self.phase != Phase::Open || self.left() == 0 {
            return None;
        }
        if self.again.is_empty() {
            self.again.push(self.next);
            self.next += 1;
        }
        self.again.sort_unstable_by(|one, other| other.cmp(one));
        self.again.pop()
    }

    fn enter(&mut self, phase: Phase) {
        self.phase = self.phase.max(phase);
    }
}

fn is_lack_of_memory(error: &ReplicationError) -> bool {
    let first: &(dyn std::error::Error + 'static) = &**error;
    let mut causes = std::iter::successors(Some(first), |error| error.source());
    causes.any(|cause| cause.downcast_ref().is_some_and(Error::is_lack_of_memory))
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Tells the watching thread that a lane has ended, by a panic too.
struct LaneGuard<'g, R>(&'g Mutex<Board<R>>, &'g Thread);

impl<R> Drop for LaneGuard<'_, R> {
    fn drop(&mut self) {
        let mut board = lock(self.0);
        board.live_lanes -= 1;
        if thread::panicking() {
            board.enter(Phase::Abandoned);
        }
        self.1.unpark();
    }
}

impl Lanes {
    /// Returns the jobs that have come to their end, by their numbers.
    pub(super) fn run<R: Send>(
        mut self,
        jobs: usize,
        job: &Job<'_, R>,
    ) -> BTreeMap<usize, Result<R, ReplicationError>> {
        let board = Mutex::new(Board {
            ended: BTreeMap::new(),
            next: 0,
            jobs,
            again: Vec::new(),
            has_failed: false,
            phase: Phase::Open,
            live_lanes: 0,
        });
        let mut lanes = self.threads.min(jobs);
        // An attempt leaves jobs only if memory was short.
        while lock(&board).left() > 0 && !self.is_stopping() {
            lock(&board).phase = Phase::Open;
            self.attempt(lanes, &board, job);
            lanes = (lanes / 2).max(1);
        }
        if self.stop.request().is_some() {
            self.stop.on_pause(Some(StopReason::Interrupted));
        }
        board.into_inner().unwrap_or_else(PoisonError::into_inner).ended
    }

    fn is_stopping(&self) -> bool {
        self.stop.request().is_some() || self.deadline.is_some_and(|it| Instant::now() >= it)
    }

    /// Starts one lane, and twice as many whenever they would fit.
    fn attempt<R: Send>(&self, lanes: usize, board: &Mutex<Board<R>>, job: &Job<'_, R>) {
        let all_bytes = self.memory_bytes.unwrap_or_else(|| Budget::read().default_bytes(0));
        let arena_bytes =
            if lanes > 1 { Some(all_bytes / lanes as u64) } else { self.memory_bytes };
        let (stop, watcher) = (&StopHandle::new(), &thread::current());
        let share = Share { lanes, threads: self.threads / lanes, arena_bytes, stop };
        let (mut crowding, ended_before) =
            (Crowding::new(all_bytes, resident_bytes()), lock(board).ended.len());
        let lane = || {
            let _guard = LaneGuard(board, watcher);
            self.take_jobs(board, share, job);
        };
        thread::scope(|scope| {
            let (mut started, mut wanted) = (0, 1);
            loop {
                while started < wanted {
                    lock(board).live_lanes += 1;
                    started += 1;
                    if thread::Builder::new().spawn_scoped(scope, lane).is_err() {
                        // Its runs will say so, if they need threads too.
                        lane();
                    }
                }
                thread::park_timeout(LOOK_PERIOD);
                let resident_bytes = if lanes > 1 { resident_bytes() } else { 0 };
                let mut board = lock(board);
                if board.live_lanes == 0 {
                    return;
                }
                match crowding.look(resident_bytes, started, board.ended.len() > ended_before) {
                    _ if self.is_stopping() => board.enter(Phase::Abandoned),
                    Verdict::Full => board.enter(Phase::Abandoned),
                    Verdict::Fit(fit) if lanes > 1 && fit <= lanes / 2 => {
                        board.enter(Phase::Closed)
                    }
                    Verdict::Fit(fit) => wanted = lanes.min(fit).min(2 * started),
                    Verdict::Unknown => {}
                }
                if board.phase == Phase::Abandoned {
                    // Again at each look, for a run that had not started at the last.
                    stop.stop_at_once();
                }
            }
        });
    }

    fn take_jobs<R>(&self, board: &Mutex<Board<R>>, share: Share<'_>, job: &Job<'_, R>) {
        let take = || lock(board).take();
        while let Some(number) = take() {
            let result = job(number, share);
            let mut board = lock(board);
            let is_short = share.lanes > 1 && result.as_ref().is_err_and(is_lack_of_memory);
            if is_short || board.phase == Phase::Abandoned {
                board.enter(Phase::Closed);
                board.again.push(number);
            } else {
                board.has_failed |= result.is_err();
                board.ended.insert(number, result);
            }
        }
    }
}
