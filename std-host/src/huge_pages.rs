//! When an arena is worth huge pages.

use crate::platform::PageRange;
use std::sync::Once;

/// Each of a worker's small regions takes a whole huge page, which only a large share is worth.
const LARGE_SHARE_BYTES: u64 = 8 << 20;
/// From here on, huge pages save a worker more than its small regions waste in them.
const MANY_EVENTS: u64 = 150_000;

/// Asks for huge pages for one arena, once its model is seen to be large.
pub(crate) struct HugePagePolicy {
    arena: PageRange,
    requested: Once,
}

impl HugePagePolicy {
    /// Asks at once for a model that is large by its LPs, so call it before the arena is touched.
    pub(crate) fn new(arena: PageRange, bytes_per_worker: u64) -> Self {
        let policy = Self { arena, requested: Once::new() };
        if bytes_per_worker >= LARGE_SHARE_BYTES {
            policy.request();
        }
        policy
    }

    /// Asks for a model that turns out to be large only by the events at one worker.
    pub(crate) fn on_pending_events(&self, events: u64) {
        if events >= MANY_EVENTS {
            self.request();
        }
    }

    fn request(&self) {
        self.requested.call_once(|| self.arena.request_huge_pages());
    }
}
