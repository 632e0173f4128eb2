//! A limit on optimism for events that fill many buffers each, which a count of events cannot bound.

use crate::key::Key;

/// So many buffers take long enough to fill that a wait for GVT after them costs next to nothing.
const BUDGET_BUFFERS: usize = 1 << 15;

#[derive(Default)]
pub(super) struct FanOut {
    /// Buffers that events have filled beyond one each, since the last pause.
    extra_buffers: usize,
    paused_after: Option<Key>,
}

impl FanOut {
    #[inline(always)]
    pub(super) fn count(&mut self, extra_buffers: usize) {
        self.extra_buffers = self.extra_buffers.saturating_add(extra_buffers);
    }

    #[inline(always)]
    pub(super) fn is_spent(&self) -> bool {
        self.extra_buffers >= BUDGET_BUFFERS
    }

    /// Nothing after the event at `key` runs until GVT has reached it.
    pub(super) fn pause_after(&mut self, key: Key) {
        (self.extra_buffers, self.paused_after) = (0, Some(key));
    }

    #[inline]
    pub(super) fn is_paused(&self) -> bool {
        self.paused_after.is_some()
    }

    pub(super) fn holds(&self, key: Key) -> bool {
        self.paused_after.is_some_and(|last| key > last)
    }

    pub(super) fn follow(&mut self, gvt: Key) {
        self.paused_after = self.paused_after.filter(|&last| last > gvt);
    }
}
