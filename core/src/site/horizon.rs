//! The virtual times at which a run has to wait or stop.

use crate::config::Config;
use crate::key::Key;
use crate::model::Time;

/// All times are ordinals.
pub(crate) struct Horizon {
    end: u64,
    /// Whether an interrupt has brought `end` forward.
    is_cut_short: bool,
    /// No event at or beyond it is committed.
    barrier: u64,
    /// A run that has ended or paused has come this far, wherever the barrier is.
    passed: u64,
}

impl Horizon {
    pub(crate) fn new<T: Time>(config: &Config<'_, T>) -> Self {
        let end = config.end.to_ordinal().unwrap_or(0);
        Self { end, is_cut_short: false, barrier: u64::MAX, passed: 0 }
    }

    pub(crate) fn set_end(&mut self, end: u64, committed: u64) {
        (self.end, self.is_cut_short, self.passed) = (end, false, committed);
    }

    #[inline]
    fn barrier(&self) -> u64 {
        self.barrier.max(self.passed)
    }

    /// No event at or beyond this time may run.
    #[inline]
    pub(crate) fn limit(&self) -> u64 {
        self.end.min(self.barrier())
    }

    /// The key before which everything is committed, given GVT.
    pub(crate) fn committed(&self, gvt: Key) -> Key {
        gvt.min(Self::cut_at(self.limit()))
    }

    /// The key before which a run that ends at `time` handles everything.
    pub(crate) fn cut_at(time: u64) -> Key {
        Key::start_of(time).max(Key::END_OF_INIT)
    }

    /// Events at GVT's own time may be committed already, so a barrier cannot come back further
    /// than just after them. Says whether it came back at all.
    pub(crate) fn move_barrier(&mut self, to: u64, gvt: Key) -> bool {
        let floor = if gvt.is_init() { 0 } else { self.barrier.min(gvt.time.saturating_add(1)) };
        let old = core::mem::replace(&mut self.barrier, to.max(floor));
        self.barrier < old
    }

    /// Brings the end forward to the first time of which nothing is committed.
    pub(crate) fn interrupt(&mut self, gvt: Key) {
        let end = self.barrier().min(gvt.time.saturating_add(1));
        if end < self.end {
            (self.end, self.is_cut_short) = (end, true);
        }
    }

    /// How the run ends, if GVT has reached the end.
    pub(crate) fn reached(&mut self, gvt: Key) -> Option<Ending> {
        if gvt.time < self.end {
            return None;
        }
        // No event is left before the end, but records may be.
        self.passed = self.end;
        let kind = if self.is_cut_short { EndingKind::Interrupted } else { EndingKind::EndTime };
        Some(Ending { cut: Self::cut_at(self.end), kind })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum EndingKind {
    EndTime,
    Interrupted,
    InterruptedAtOnce,
    Requested,
    Failed,
}

/// Where and why a run stops. Exactly the events before the cut are committed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ending {
    pub(crate) cut: Key,
    pub(crate) kind: EndingKind,
}
