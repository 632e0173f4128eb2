//! Whether a PE saves its events one by one, and the way from one mode to the other.
//!
//! ```text
//! Saving -> Converging -> Draining(DrawLine) -> Performing(DrawLine) -> Unsaved -> Halted
//!   ^                                                    ^                           |
//!   |                                                    +-------- CatchingUp <------+
//!   +--- Performing(Recover) <- Draining(Recover) <- any mode with unsaved events
//! ```
//!
//! The mode changes only with the result of a round of GVT, which is the same for all PEs. So they all
//! take the same steps, and none is more than one ahead of another.

use crate::model::{Model, Saving};
use crate::types::Key;

/// A recovery line would have to keep the inverse of every change to an incremental state, and every timer
/// that is cancelled.
pub(super) const fn may_run_unsaved<M: Model>() -> bool {
    !M::State::IS_INCREMENTAL && !M::HAS_TIMERS
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
    /// Time Warp: each event can be undone.
    Saving,
    /// The same, but no event runs from this key on, and those that had are undone.
    Converging(Key),
    /// Like `Converging`, for a pause in which the placement is reviewed. It can follow any mode that
    /// has no unsaved events.
    Pausing(Key),
    /// Events run conservatively, and can only be undone all together, back to the recovery line.
    Unsaved,
    /// No event runs, and each PE says how far it has come.
    Halted,
    /// Unsaved events run up to this key, which no PE has passed.
    CatchingUp(Key),
    /// No event runs. When this round ends, all mail has been posted.
    Draining(Task),
    /// Each PE takes in its mail, does the task and then reports. Nobody goes on before all have.
    Performing(Task),
}

/// Work that has to be done while no event runs and no mail is under way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Task {
    DrawLine,
    /// Going back to the recovery line.
    Recover,
}

impl Mode {
    /// Whether some PE may hold the effects of unsaved events that are not committed.
    pub(super) fn has_unsaved_events(self) -> bool {
        !matches!(
            self,
            Self::Saving
                | Self::Converging(_)
                | Self::Pausing(_)
                | Self::Draining(Task::DrawLine)
                | Self::Performing(Task::DrawLine)
        )
    }

    /// No event may run from this key on.
    #[inline]
    pub(super) fn cut(self) -> Key {
        match self {
            Self::Saving | Self::Unsaved => Key::INFINITY,
            Self::Converging(cut) | Self::Pausing(cut) | Self::CatchingUp(cut) => cut,
            Self::Halted | Self::Draining(_) | Self::Performing(_) => Key::ZERO,
        }
    }

    /// Whether the PE has nothing to do but to get through rounds.
    pub(super) fn awaits_round(self) -> bool {
        matches!(self, Self::Halted | Self::Draining(_) | Self::Performing(_))
    }
}
