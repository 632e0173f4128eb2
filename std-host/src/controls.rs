//! Steering a run from other threads and from callbacks.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use valleywarp_core::{Interrupt, StopReason, Time};

/// Stops runs at a committed time. Its clones are the same handle.
///
/// A request is for every run that has the handle and has been [started](crate::Simulation::start),
/// and interrupts each of them once, so that each can be resumed. Until it has interrupted one, it is
/// also for those that start later. No run stops before all its LPs are set up.
///
/// Its methods take no lock, so a signal handler may call them.
#[derive(Clone, Debug, Default)]
pub struct StopHandle(Arc<Requests>);

/// Requests are numbered from 1. All accesses are Relaxed: the words publish nothing else.
#[derive(Debug, Default)]
struct Requests {
    last: AtomicUsize,
    last_at_once: AtomicUsize,
    /// The last that some run has met.
    met: AtomicUsize,
}

impl StopHandle {
    /// A handle that has not been asked to stop.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops a run once the events at GVT's time are handled, so that its result is that of a run
    /// with an end time. If those go on for two seconds, it stops among them.
    pub fn stop(&self) {
        self.0.last.fetch_add(1, Ordering::Relaxed);
    }

    /// Stops a run at GVT, even between two events of one time.
    pub fn stop_at_once(&self) {
        let request = self.0.last.fetch_add(1, Ordering::Relaxed) + 1;
        self.0.last_at_once.fetch_max(request, Ordering::Relaxed);
    }

    /// Whether there is a request that no run has met yet.
    pub fn is_stopping(&self) -> bool {
        self.0.last.load(Ordering::Relaxed) > self.0.met.load(Ordering::Relaxed)
    }
}

/// One run's view of a [`StopHandle`], and the requests that are for it alone.
#[derive(Debug, Default)]
pub(crate) struct StopListener {
    shared: StopHandle,
    /// The last of the handle's requests that this run has met, or that was met before it started.
    met: usize,
    own: Requests,
}

impl StopListener {
    pub(crate) fn new(shared: &StopHandle) -> Self {
        Self { shared: shared.clone(), ..Self::default() }
    }

    pub(crate) fn start_listening(&mut self) {
        self.met = self.shared.0.met.load(Ordering::Relaxed);
    }

    pub(crate) fn stop_own_run(&self, interrupt: Interrupt) {
        self.own.last.store(1, Ordering::Relaxed);
        self.own.last_at_once.fetch_max((interrupt == Interrupt::AtOnce).into(), Ordering::Relaxed);
    }

    pub(crate) fn request(&self) -> Option<Interrupt> {
        self.shared.0.after(self.met).max(self.own.after(0))
    }

    /// How many of the handle's requests this run has met, or has missed.
    pub(crate) fn met_requests(&self) -> usize {
        self.met
    }

    /// An advance is over. Its time limit goes with it, and a request only if it was met.
    pub(crate) fn on_pause(&mut self, reason: Option<StopReason>) {
        self.own = Requests::default();
        if reason == Some(StopReason::Interrupted) {
            self.met = self.shared.0.last.load(Ordering::Relaxed);
            self.shared.0.met.fetch_max(self.met, Ordering::Relaxed);
        }
    }
}

impl Requests {
    /// The most urgent of those after that one.
    fn after(&self, request: usize) -> Option<Interrupt> {
        if self.last_at_once.load(Ordering::Relaxed) > request {
            Some(Interrupt::AtOnce)
        } else {
            (self.last.load(Ordering::Relaxed) > request).then_some(Interrupt::AfterThisTime)
        }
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
