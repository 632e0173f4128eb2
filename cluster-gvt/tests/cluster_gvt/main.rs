//! The message-passing GVT algorithms, driven as a node's gateway drives them.

mod bad_input;
mod explored;
mod nodes;
mod scripted;
mod simulation;

use serde::{Deserialize, Serialize};
use valleywarp_cluster_gvt::Bound;

/// A minimum time, and flags that are OR-ed. It has no order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Value {
    time: u64,
    flags: u64,
}

impl Value {
    fn at(time: u64) -> Self {
        Self { time, flags: 0 }
    }
}

impl Bound for Value {
    const NOTHING: Self = Self { time: u64::MAX, flags: 0 };
    const MAX_ENCODED_BYTES: usize = 20;

    fn merge(self, other: Self) -> Self {
        Self { time: self.time.min(other.time), flags: self.flags | other.flags }
    }
}
