//! When an arena is worth huge pages.

use crate::platform::PageRange;
use std::sync::Once;
use valleywarp_core::Counters;

/// Each of a worker's small regions takes a whole huge page, which only a large share is worth.
const LARGE_SHARE_BYTES: u64 = 8 << 20;
/// From here on, huge pages save a worker more than its small regions waste in them.
const MANY_EVENTS: u64 = 150_000;
/// Kept buffers are reused in no order, so fewer of them overrun the TLB.
const MANY_KEPT_EVENTS: u64 = 16_000;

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

    /// Asks for a model that turns out to be large only by the events at one worker: those that are
    /// pending, or those that it keeps for coasting forward.
    pub(crate) fn on_progress(&self, pending_events: u64, counters: &Counters) {
        let keeps_many =
            counters.saving_interval > 1 && counters.buffers_touched >= MANY_KEPT_EVENTS;
        if pending_events >= MANY_EVENTS || keeps_many {
            self.request();
        }
    }

    fn request(&self) {
        self.requested.call_once(|| self.arena.request_huge_pages());
    }
}
