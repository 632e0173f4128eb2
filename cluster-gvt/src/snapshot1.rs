//! Choe and Tropper's Snapshot(1): an initiator is kept while its load is high.
//!
//! While it is kept, the other nodes ask it for a round and launch no tokens of their own.

use super::Load;
use super::election::{Election, InitiatorPolicy};

pub(super) type Snapshot1<V> = Election<V, WhileLoaded>;

pub(super) struct WhileLoaded;

impl InitiatorPolicy for WhileLoaded {
    /// Exactly the average is enough: equal loads are no reason to hold an election.
    fn is_kept(own: Load, total: Load, nodes: u32) -> bool {
        u128::from(own.0) * u128::from(nodes) >= u128::from(total.0)
    }
}
