//! The virtual times at which a run has to wait or stop.

use crate::types::{Key, Ordinal};

/// The end time and the time barrier.
#[derive(Clone, Copy)]
pub(crate) struct TimeLimits {
    /// The end time that was set.
    planned_end: Ordinal,
    /// The same, unless an interrupt has brought it forward.
    end: Ordinal,
    /// No event at or beyond it is committed.
    barrier: Ordinal,
    /// A run that has ended or paused has come this far, wherever the barrier is.
    passed: Ordinal,
}

impl TimeLimits {
    pub(super) fn new(end: Ordinal) -> Self {
        Self { planned_end: end, end, barrier: Ordinal::MAX, passed: Ordinal::ZERO }
    }

    pub(super) fn end(&self) -> Ordinal {
        self.end
    }

    pub(super) fn set_end(&mut self, end: Ordinal) {
        self.planned_end = end;
        self.end = end;
    }

    /// Brings the end forward to the first time of which nothing is committed.
    pub(super) fn interrupt(&mut self, gvt: Key) {
        self.end = self.end.min(self.barrier()).min(gvt.time.next());
    }

    pub(super) fn is_cut_short(&self) -> bool {
        self.end < self.planned_end
    }

    /// Everything before `time` is committed, so that the barrier no longer holds it.
    pub(super) fn set_passed(&mut self, time: Ordinal) {
        self.passed = time;
    }

    #[inline]
    fn barrier(&self) -> Ordinal {
        self.barrier.max(self.passed)
    }

    /// No event at or beyond this time may run.
    #[inline]
    pub(super) fn limit(&self) -> Ordinal {
        self.end.min(self.barrier())
    }

    /// The key before which everything is committed, given GVT.
    #[inline]
    pub(super) fn committed(&self, gvt: Key) -> Key {
        gvt.min(Key::cut_at(self.limit()))
    }

    /// Moves the barrier, but does not bring it back to before `untouched`: the first time of which
    /// no event can be committed. Says whether it came back at all.
    pub(super) fn move_barrier(&mut self, to: Ordinal, untouched: Ordinal) -> bool {
        let old = self.barrier;
        self.barrier = to.max(old.min(untouched));
        self.barrier < old
    }
}
