//! How bad a lack of buffers is, round by round. `cancelback` acts on it.

use crate::gvt::Signals;
use crate::types::Key;

/// From this many rounds in which the event at one GVT finds no buffer, PEs cancel back.
const CANCEL_BACK_FROM: u32 = 2;
const CANCEL_ALL_FROM: u32 = 4;

/// What each PE does to find a buffer for the event at GVT. Each step includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Remedy {
    NoneNeeded,
    /// Run no other event, and give all free buffers to the global pool.
    StopSpeculating,
    /// Undo the events in the later half of the time from GVT to the furthest.
    CancelHalf,
    CancelAll,
}

#[derive(Default)]
pub(super) struct Shortage {
    /// How many rounds in a row have said that the event at this GVT found no buffer.
    rounds: u32,
    /// The last round said so, and that nobody has anything more to give.
    is_exhausted: bool,
    /// The event of this PE that found none at GVT.
    failed_at_gvt: Option<Key>,
    /// Some event of this PE has found none since its last report.
    is_unreported: bool,
}

impl Shortage {
    #[inline]
    pub(super) fn remedy(&self) -> Remedy {
        match self.rounds {
            0 => Remedy::NoneNeeded,
            1..CANCEL_BACK_FROM => Remedy::StopSpeculating,
            CANCEL_BACK_FROM..CANCEL_ALL_FROM => Remedy::CancelHalf,
            CANCEL_ALL_FROM.. => Remedy::CancelAll,
        }
    }

    /// Whether only the event at GVT may run.
    #[inline]
    pub(super) fn is_acute(&self) -> bool {
        self.rounds > 0
    }

    /// Whether the event at `key` has had every buffer that a sequential run would have free.
    pub(super) fn is_hopeless_for(&self, key: Key) -> bool {
        self.is_exhausted && self.failed_at_gvt == Some(key)
    }

    pub(super) fn on_allocation_failure(&mut self, key: Key, gvt: Key) {
        self.is_unreported = true;
        if key <= gvt {
            self.failed_at_gvt = Some(key);
        }
    }

    /// What to report, when the PE's next event is `next`.
    pub(super) fn take_signals(&mut self, next: Option<Key>) -> Signals {
        let mut signals = Signals::empty();
        signals.set(Signals::LOW_MEMORY, core::mem::take(&mut self.is_unreported));
        signals.set(Signals::NO_BUFFER_AT_GVT, next.is_some() && self.failed_at_gvt == next);
        signals
    }

    pub(super) fn on_gvt(&mut self, signals: Signals, has_moved: bool) {
        let is_stuck = signals.contains(Signals::NO_BUFFER_AT_GVT);
        self.rounds = match (is_stuck, has_moved) {
            (false, _) => 0,
            (true, true) => 1,
            (true, false) => self.rounds.saturating_add(1),
        };
        self.is_exhausted = is_stuck && !signals.contains(Signals::ACTIVE);
    }
}
