//! How often something has happened.

use super::Start;
use crate::any_context::AnyContext;
use serde::{Deserialize, Serialize};
use valleywarp_core::Time;

/// A count of what has happened since the end of a warm-up. The default has no warm-up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Counter {
    start: Start,
    count: u64,
}

impl Counter {
    /// One that leaves out what happens before `start`: the end of a warm-up.
    pub fn starting_at(start: impl Time) -> Self {
        Self { start: Start::at(start), count: 0 }
    }

    /// Counts that many more.
    #[inline]
    pub fn add(&mut self, context: &impl AnyContext, count: u64) {
        self.add_at(context.now(), count);
    }

    /// [`add`](Self::add) outside a handler.
    #[inline]
    pub fn add_at(&mut self, now: impl Time, count: u64) {
        if self.start.has_come(now) {
            self.count = self.count.saturating_add(count);
        }
    }

    /// Takes in another LP's, which should have the same start.
    pub fn merge(&mut self, other: &Self) {
        self.start.merge(other.start);
        self.count = self.count.saturating_add(other.count);
    }

    /// All that it has counted.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// The count for each unit of time, if `end` is after its start.
    pub fn rate(&self, end: impl Time) -> Option<f64> {
        self.start.rate(self.count as f64, end)
    }
}
