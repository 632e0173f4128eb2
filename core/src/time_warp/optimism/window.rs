//! Limits on optimism in virtual time, which the user sets.

use crate::config::Config;
use crate::types::{Ordinal, Time};

/// A span that the user has not set is `T::NEVER`.
pub(super) struct Window<T> {
    moving: T,
    moving_limit: Ordinal,
    /// Bounded Time Warp: its barrier moves only when GVT reaches it.
    bounded: T,
    bound: Ordinal,
}

impl<T: Time> Window<T> {
    pub(super) fn new(config: &Config<'_, T>) -> Self {
        let mut window = Self {
            moving: config.window.unwrap_or(T::NEVER),
            moving_limit: Ordinal::ZERO,
            bounded: config.bounded.unwrap_or(T::NEVER),
            bound: Ordinal::ZERO,
        };
        window.follow(Ordinal::ZERO);
        window
    }

    /// Only the event at GVT may run at or beyond this time.
    #[inline]
    pub(super) fn limit(&self) -> Ordinal {
        self.moving_limit.min(self.bound)
    }

    pub(super) fn follow(&mut self, gvt: Ordinal) {
        let beyond = |span: T| span.after(gvt).map_or(Ordinal::MAX, |limit| limit.max(gvt.next()));
        self.moving_limit = beyond(self.moving);
        if gvt >= self.bound {
            self.bound = beyond(self.bounded);
        }
    }
}
