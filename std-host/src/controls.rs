//! Steering a run from other threads and from callbacks.

use std::sync::atomic::{AtomicBool, AtomicU8, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use valleywarp_core::{Interrupt, Time};

const RUNNING: u8 = 0;
const AFTER_THIS_TIME: u8 = 1;
const AT_ONCE: u8 = 2;

/// Stops a run at a committed time. Its clones are the same handle.
///
/// A request holds until it has interrupted a run, and is then used up, so that the run can be
/// resumed. No run stops before all its LPs are set up.
#[derive(Clone, Debug, Default)]
pub struct StopHandle(Arc<AtomicU8>);

// All accesses are Relaxed: the word publishes nothing else.
impl StopHandle {
    /// A handle that has not been asked to stop.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops the run once the events at GVT's time are handled, so that its result is that of a run
    /// with an end time. If those go on for two seconds, it stops among them.
    pub fn stop(&self) {
        self.0.fetch_max(AFTER_THIS_TIME, Ordering::Relaxed);
    }

    /// Stops the run at GVT, even between two events of one time.
    pub fn stop_at_once(&self) {
        self.0.store(AT_ONCE, Ordering::Relaxed);
    }

    /// Whether a request is waiting to be met.
    pub fn is_stopping(&self) -> bool {
        self.request().is_some()
    }

    pub(crate) fn request(&self) -> Option<Interrupt> {
        match self.0.load(Ordering::Relaxed) {
            RUNNING => None,
            AFTER_THIS_TIME => Some(Interrupt::AfterThisTime),
            _ => Some(Interrupt::AtOnce),
        }
    }

    pub(crate) fn clear(&self) {
        self.0.store(RUNNING, Ordering::Relaxed);
    }
}

/// GTW's simulated-time barrier, for one run: no event at or beyond it runs until it is moved. Its
/// clones are the same barrier.
#[derive(Clone, Debug)]
pub struct TimeBarrier<T>(Arc<BarrierState<T>>);

#[derive(Debug)]
struct BarrierState<T> {
    time: Mutex<T>,
    /// Spares the run the lock. It is Relaxed, since the lock orders the time.
    has_moved: AtomicBool,
}

impl<T: Time> TimeBarrier<T> {
    /// A barrier that lets only the events before `time` run. Give it to
    /// [`Simulation::time_barrier`](crate::Simulation::time_barrier).
    pub fn new(time: T) -> Self {
        Self(Arc::new(BarrierState { time: Mutex::new(time), has_moved: AtomicBool::new(true) }))
    }

    /// Moves it, from the next round of GVT on. A time before GVT, or a NaN, holds the run at GVT.
    pub fn move_to(&self, time: T) {
        let mut position = self.0.time.lock().unwrap_or_else(PoisonError::into_inner);
        *position = time;
        self.0.has_moved.store(true, Ordering::Relaxed);
    }

    /// The time that it was last given, which the run may not have read yet.
    pub fn time(&self) -> T {
        *self.0.time.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Makes the next run read the barrier, even if an earlier run has.
    pub(crate) fn mark_moved(&self) {
        self.move_to(self.time());
    }

    /// The time, if the barrier has moved since the last call.
    pub(crate) fn take_move(&self) -> Option<T> {
        if !self.0.has_moved.load(Ordering::Relaxed) {
            return None;
        }
        let position = self.0.time.lock().unwrap_or_else(PoisonError::into_inner);
        self.0.has_moved.store(false, Ordering::Relaxed);
        Some(*position)
    }
}
