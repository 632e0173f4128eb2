//! Which events no straggler can come before any more.
//!
//! When a round has ended, all messages that committed events sent to this PE are in its mailbox,
//! except those still between nodes. `step` takes them in between `on_gvt` and the batch.
//! Any other message has a sender at or after GVT. So it comes after the
//! events with GVT's time and depth, and if it is from another LP, at least the lookahead later.

use crate::types::{Key, Ordinal, Time};

/// The key before which all events are safe. `in_transit` is not after any message between nodes.
pub(super) fn safe_bound<T: Time>(gvt: Key, lookahead: T, in_transit: Ordinal) -> Key {
    let by_lookahead = Key::start_of(lookahead.after(gvt.time).unwrap_or(Ordinal::MAX));
    let bound = if gvt.is_init() { Key::ZERO } else { gvt.next_wave().max(by_lookahead) };
    bound.min(Key::start_of(in_transit)).max(gvt.successor())
}
