//! Limits on optimism in virtual time, which the user sets.

use crate::config::Config;
use crate::model::Time;

/// Times are ordinals.
pub(super) struct Window<T> {
    moving: Option<T>,
    moving_limit: u64,
    /// Bounded Time Warp: its barrier moves only when GVT reaches it.
    bounded: Option<T>,
    bound: u64,
}

impl<T: Time> Window<T> {
    pub(super) fn new(config: &Config<'_, T>) -> Self {
        let mut window =
            Self { moving: config.window, moving_limit: 0, bounded: config.bounded, bound: 0 };
        window.follow(0);
        window
    }

    /// Only the event at GVT may run at or beyond this time.
    #[inline]
    pub(super) fn limit(&self) -> u64 {
        self.moving_limit.min(self.bound)
    }

    pub(super) fn follow(&mut self, gvt: u64) {
        let beyond = |span: Option<T>| {
            span.and_then(|span| span.after(gvt).ok())
                .map_or(u64::MAX, |limit| limit.max(gvt.saturating_add(1)))
        };
        self.moving_limit = beyond(self.moving);
        if gvt >= self.bound {
            self.bound = beyond(self.bounded);
        }
    }
}
