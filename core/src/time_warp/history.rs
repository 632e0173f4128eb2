//! The processed events that a PE can still undo.

use crate::model::{KernelState, Model, Saved};
use crate::types::{Key, LocalLp};
use valleywarp_arena::{Handle, Position, ValleyList};

/// What it takes to undo one processed event. It fills one *state slot*, which never leaves its PE,
/// and holds the event's buffer on the valley list.
pub(crate) struct ProcessedEvent<M: Model> {
    pub(super) event: Handle,
    pub(super) lp: LocalLp,
    /// The LP's event before this one. Once that is collected, the position is stale.
    pub(super) previous: Position,
    /// Direct cancellation: the messages that the event sent.
    pub(super) children: Option<Handle>,
    pub(super) inverses: Option<Handle>,
    pub(super) kernel_state: KernelState,
    pub(super) saved: Saved<M>,
}

pub(crate) type History<'a, M> = ValleyList<'a, Key, ProcessedEvent<M>>;

/// [`Key::ZERO`] if it is empty.
pub(super) fn highest_key<M: Model>(history: &History<'_, M>) -> Key {
    history.peaks().map(|(key, _)| *key).max().unwrap_or(Key::ZERO)
}
