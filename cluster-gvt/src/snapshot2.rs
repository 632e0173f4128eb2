//! Choe and Tropper's Snapshot(2): no initiator is kept for a second round.
//!
//! Any node that wants the next round launches a token, and the election starts again.

use super::Load;
use super::election::{Election, InitiatorPolicy};

pub(super) type Snapshot2<V> = Election<V, OneRound>;

pub(super) struct OneRound;

impl InitiatorPolicy for OneRound {
    fn is_kept(_: Load, _: Load, _: u32) -> bool {
        false
    }
}
