//! A limit on optimism for events that fill many buffers each, which a count of events cannot bound.

use crate::types::Key;

/// So many buffers take long enough to fill that a wait for GVT after them costs next to nothing.
const BUDGET_BUFFERS: usize = 1 << 15;

pub(super) struct FanOut {
    /// Buffers that events have filled beyond one each, since the last pause.
    extra_buffers: usize,
    /// Events from this key on wait for GVT to reach it. [`Key::INFINITY`] if none do.
    bound: Key,
}

impl FanOut {
    pub(super) const NONE: Self = Self { extra_buffers: 0, bound: Key::INFINITY };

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
        self.extra_buffers = 0;
        self.pause_before(key.successor());
    }

    /// The event at `key`, and all after it, wait for GVT.
    pub(super) fn pause_before(&mut self, key: Key) {
        self.bound = key.min(self.bound);
    }

    /// Events from this key on wait.
    #[inline]
    pub(super) fn bound(&self) -> Key {
        self.bound
    }

    pub(super) fn follow(&mut self, gvt: Key) {
        if gvt >= self.bound || gvt.successor() >= self.bound {
            self.bound = Key::INFINITY;
        }
    }
}
