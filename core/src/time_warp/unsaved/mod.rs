//! Running events without saving them.
//!
//! Where messages between PEs take long enough, PEs can keep out of each other's past by exchanging
//! lower bounds, as Chandy, Misra and Bryant's LPs do. An event then needs no saved state, and its
//! buffer is free at once, as in the sequential run.
//!
//! Events may still have to be undone: one fails, asks to stop, finds no buffer or does blocking I/O,
//! the time barrier comes back, or a message comes sooner than a PE had learned to expect. For that
//! there is a *recovery line*: a copy of the whole run as it was at one key. All PEs go back to it, and
//! replay the events from there under Time Warp, with no output until they are where they had been.

mod least_delay;
mod line;
mod policy;
mod run;

use crate::config::Config;
use crate::types::{Key, Ordinal, Time};
use line::RecoveryLine;
use policy::LinePolicy;
pub(super) use policy::{Load, Vote};
pub(super) use run::StepEnd;

pub(super) struct Unsaved<T> {
    line: RecoveryLine,
    holds_copies: bool,
    pub(super) policy: LinePolicy<T>,
    /// The key of the last event that has run since the line. They run in rising order.
    highest: Key,
    /// The key from which on this PE cannot go on without a recovery; else [`Key::INFINITY`].
    stuck_at: Key,
    /// The last lower bound that it has published on the times of its messages to other PEs.
    promise: Ordinal,
    /// How many more idle steps it waits for a promise before it asks for a round.
    steps_to_wait: u8,
}

impl<T: Time> Unsaved<T> {
    /// `is_possible` says whether the model, the engine and the arena allow a recovery line.
    pub(super) fn new(config: &Config<'_, T>, lookahead: T, is_possible: bool) -> Self {
        Self {
            line: RecoveryLine::NONE,
            holds_copies: false,
            policy: LinePolicy::new(config, lookahead, is_possible),
            highest: Key::ZERO,
            stuck_at: Key::INFINITY,
            promise: Ordinal::ZERO,
            steps_to_wait: 0,
        }
    }

    #[inline]
    pub(super) fn stuck_at(&self) -> Key {
        self.stuck_at
    }

    /// Whether a promise is likely to let it go on sooner than a round would.
    #[inline]
    pub(super) fn expects_promise(&self) -> bool {
        self.steps_to_wait > 0
    }

    /// The key of the last event that has run since the line.
    pub(super) fn highest_key(&self) -> Key {
        self.highest
    }

    #[cfg(feature = "internals")]
    pub(super) fn kept(&self) -> Option<valleywarp_arena::Handle> {
        self.line.kept()
    }

    pub(super) fn is_stuck(&self) -> bool {
        self.stuck_at.time != Ordinal::MAX
    }
}
