//! A run's life, as one PE sees it: when it may handle events, and where and why it stops.
//!
//! ```text
//! Created -> Initializing -> Running -> (StopRequested) -> WindingDown -> Stopped -> Finished
//!                               ^                                            |
//!                               +------------------ Resumed <----------------+
//! ```
//!
//! Both executors drive it with the same calls. Under Time Warp all PEs get the same arguments in
//! the same round of GVT, and so take the same steps.

use super::time_limits::TimeLimits;
use crate::host::Interrupt;
use crate::types::{Key, Ordinal, RunError};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    /// It has never been stepped.
    Created,
    /// GVT has not passed all `init`s.
    Initializing,
    /// A pause is over, and the host has yet to say where the time barrier is now.
    Resumed,
    Running,
    /// The event at GVT has asked to stop, and the other PEs have yet to hear of it.
    StopRequested,
    /// What is beyond the cut is being undone.
    WindingDown(Ending),
    /// It is paused, or has failed.
    Stopped(Ending),
    /// `Model::finish` has run.
    Finished(Ending),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum EndingKind {
    EndTime,
    Interrupted,
    InterruptedAtOnce,
    Requested,
    /// No event was left. This is noted only when events are added during the pause, which would hide it.
    Drained,
    /// The engine goes on by itself, when it has reviewed the placement.
    Review,
    Failed,
    /// Another PE, or the gateway, gave the run up, and knows why.
    Abandoned,
}

/// Where and why a run stops. Exactly the events before the cut are committed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Ending {
    pub(crate) cut: Key,
    pub(crate) kind: EndingKind,
}

/// What has happened at GVT, on any PE, that may end the run.
#[derive(Clone, Copy, Default)]
pub(crate) struct StopCauses {
    pub(crate) has_failed: bool,
    /// The event at GVT has run, and asked to stop.
    pub(crate) is_requested: bool,
    pub(crate) interrupt: Option<Interrupt>,
    /// No event from GVT on has run, and the placement is to be reviewed.
    pub(crate) is_review_due: bool,
}

pub(crate) struct Lifecycle {
    phase: Phase,
    limits: TimeLimits,
    /// It outlasts a pause: an interrupt may overtake it, and blocking I/O is not run again to meet it.
    failure: Option<RunError>,
    /// The time of the record that the sink refused.
    output_closed_at: Option<Ordinal>,
}

impl Lifecycle {
    pub(crate) fn new(end: Ordinal) -> Self {
        Self {
            phase: Phase::Created,
            limits: TimeLimits::new(end),
            failure: None,
            output_closed_at: None,
        }
    }

    /// Called at the start of every step.
    #[inline]
    pub(crate) fn start(&mut self) {
        if matches!(self.phase, Phase::Created) {
            self.phase = Phase::Initializing;
        }
    }

    pub(crate) fn is_started(&self) -> bool {
        self.phase != Phase::Created
    }

    /// Whether it may run events or `init`s at all.
    #[inline]
    pub(crate) fn is_active(&self) -> bool {
        matches!(self.phase, Phase::Initializing | Phase::Resumed | Phase::Running)
            && self.failure.is_none()
    }

    #[inline]
    pub(crate) fn is_stop_requested(&self) -> bool {
        matches!(self.phase, Phase::StopRequested)
    }

    #[inline]
    pub(crate) fn is_done(&self) -> bool {
        matches!(self.phase, Phase::Stopped(_) | Phase::Finished(_))
    }

    pub(crate) fn is_finished(&self) -> bool {
        matches!(self.phase, Phase::Finished(_))
    }

    /// Where the run ends, once that is decided.
    #[inline]
    pub(crate) fn ending(&self) -> Option<Ending> {
        match self.phase {
            Phase::WindingDown(ending) | Phase::Stopped(ending) | Phase::Finished(ending) => {
                Some(ending)
            }
            _ => None,
        }
    }

    pub(crate) fn failure(&self) -> Option<&RunError> {
        self.failure.as_ref()
    }

    #[inline]
    pub(crate) fn output_closed_at(&self) -> Option<Ordinal> {
        self.output_closed_at
    }

    pub(crate) fn is_out_of_memory(&self) -> bool {
        self.failure.as_ref().is_some_and(RunError::is_out_of_memory)
    }

    pub(crate) fn has_failed(&self) -> bool {
        self.failure.is_some() || self.output_closed_at.is_some()
    }

    /// The end time, which an interrupt may have brought forward.
    pub(crate) fn end(&self) -> Ordinal {
        self.limits.end()
    }

    /// No event at or beyond this time may run.
    #[inline]
    pub(crate) fn time_limit(&self) -> Ordinal {
        if matches!(self.phase, Phase::Resumed) { Ordinal::ZERO } else { self.limits.limit() }
    }

    /// The key before which everything is committed, given GVT.
    #[inline]
    pub(crate) fn committed(&self, gvt: Key) -> Key {
        self.limits.committed(gvt)
    }

    /// Takes in where the host has put the time barrier, if anywhere new, before any event at `gvt` or
    /// later runs. Says whether the barrier came back.
    pub(crate) fn follow_barrier(&mut self, moved_to: Option<Ordinal>, gvt: Key) -> bool {
        // Before the first event, and the first after a pause, no event at GVT's time has run.
        let is_fresh = matches!(self.phase, Phase::Initializing | Phase::Resumed);
        let untouched = if is_fresh { Ordinal::ZERO } else { gvt.time.next() };
        if self.phase == Phase::Resumed {
            self.phase = Phase::Running;
        }
        moved_to.is_some_and(|to| self.limits.move_barrier(to, untouched))
    }

    /// Takes in a new GVT, and decides whether the run ends. If so, it winds down from here on.
    pub(crate) fn on_gvt(&mut self, gvt: Key, causes: StopCauses) -> Option<Ending> {
        let ending = self.ending_for(gvt, causes)?;
        self.phase = Phase::WindingDown(ending);
        Some(ending)
    }

    fn ending_for(&mut self, gvt: Key, causes: StopCauses) -> Option<Ending> {
        if causes.has_failed {
            return Some(Ending { cut: self.committed(gvt), kind: EndingKind::Failed });
        }
        if causes.is_requested {
            return Some(Ending { cut: gvt.successor(), kind: EndingKind::Requested });
        }
        if gvt.is_init() {
            return causes.is_review_due.then_some(Ending { cut: gvt, kind: EndingKind::Review });
        }
        if self.phase == Phase::Initializing {
            self.phase = Phase::Running;
        }
        if causes.interrupt.is_some() {
            self.limits.interrupt(gvt);
        }
        let end = self.limits.end();
        if gvt.time >= end {
            // No event is left before the end, but records may be.
            self.limits.set_passed(end);
            let kind = if self.limits.is_cut_short() {
                EndingKind::Interrupted
            } else {
                EndingKind::EndTime
            };
            return Some(Ending { cut: Key::cut_at(end), kind });
        }
        if causes.interrupt == Some(Interrupt::AtOnce) {
            return Some(Ending { cut: gvt, kind: EndingKind::InterruptedAtOnce });
        }
        (causes.is_review_due && gvt.time < self.limits.limit())
            .then_some(Ending { cut: gvt, kind: EndingKind::Review })
    }

    /// The event at GVT has run, and asked to stop.
    pub(crate) fn request_stop(&mut self) {
        if !self.is_done() {
            self.phase = Phase::StopRequested;
        }
    }

    /// The event at GVT has failed.
    pub(crate) fn fail(&mut self, error: RunError) {
        self.failure = Some(error);
    }

    pub(crate) fn close_output(&mut self, time: Ordinal) {
        self.output_closed_at = Some(time);
    }

    /// Nothing beyond the cut is left, and no mail is under way.
    pub(crate) fn complete_wind_down(&mut self) {
        if let Phase::WindingDown(ending) = self.phase {
            self.phase = Phase::Stopped(ending);
        }
    }

    /// Stops where it is, with no way to go on. `kind` says whether this PE is the one to blame.
    pub(crate) fn abort(&mut self, gvt: Key, kind: EndingKind) {
        let ending = match self.ending() {
            Some(ending) if kind == EndingKind::Abandoned => ending,
            _ => Ending { cut: gvt, kind },
        };
        self.phase =
            if self.is_finished() { Phase::Finished(ending) } else { Phase::Stopped(ending) };
    }

    /// Keeps the reason for a pause while events are added to a run that had none left.
    pub(crate) fn note_drained(&mut self) {
        if let Phase::Stopped(ending) = &mut self.phase {
            ending.kind = EndingKind::Drained;
        }
    }

    /// Sets the end time of a run that has not started.
    pub(crate) fn set_end(&mut self, end: Ordinal) {
        self.limits.set_end(end);
    }

    /// Ends a pause, before which all events before `passed` are committed.
    pub(crate) fn resume(&mut self, end: Ordinal, passed: Ordinal) {
        debug_assert!(matches!(self.phase, Phase::Stopped(_)));
        self.phase = Phase::Resumed;
        self.limits.set_end(end);
        self.limits.set_passed(passed);
    }

    pub(crate) fn limits(&self) -> TimeLimits {
        self.limits
    }

    /// Ends a pause for a review. A PE that was parked has missed changes of the `limits`.
    pub(crate) fn go_on(&mut self, limits: TimeLimits, cut: Key) {
        self.phase = if cut.is_init() { Phase::Initializing } else { Phase::Running };
        self.limits = limits;
    }

    /// Pauses a run that has not started where a checkpoint's was.
    pub(crate) fn pause_restored(&mut self, ending: Ending) {
        self.phase = Phase::Stopped(ending);
    }

    /// Parks a PE before its run has started.
    pub(crate) fn park(&mut self) {
        self.phase = Phase::Stopped(Ending { cut: Key::ZERO, kind: EndingKind::Review });
    }

    pub(crate) fn finish(&mut self) {
        if let Phase::Stopped(ending) = self.phase {
            self.phase = Phase::Finished(ending);
        }
    }
}

#[cfg(test)]
mod tests;
