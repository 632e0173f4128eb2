//! The processed events that a PE can still undo.

use super::saving::CopyId;
use crate::types::{Key, LocalLp};
use valleywarp_arena::{Handle, Position, ValleyList};

/// What it takes to undo one processed event. It fills one *state slot*, which never leaves its PE,
/// and holds the event's buffer on the valley list.
pub(crate) struct ProcessedEvent {
    pub(super) event: Handle,
    pub(super) lp: LocalLp,
    /// The LP's event before this one. Once that is collected, the position is stale.
    pub(super) previous: Position,
    /// Direct cancellation: the messages that the event sent.
    pub(super) children: Option<Handle>,
    /// The LP's state before the event, if that was copied and is not cheap to copy.
    pub(super) copy: Option<CopyId>,
}

pub(crate) type History<'a> = ValleyList<'a, Key, ProcessedEvent>;

/// [`Key::ZERO`] if it is empty.
pub(super) fn highest_key(history: &History<'_>) -> Key {
    history.peaks().map(|(key, _)| *key).max().unwrap_or(Key::ZERO)
}
