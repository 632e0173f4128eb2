//! Limits on optimism in virtual time, which the user sets.

use crate::config::Config;
use crate::types::{Ordinal, Time};

pub(super) struct Window<T> {
    moving: Option<T>,
    moving_limit: Ordinal,
    /// Bounded Time Warp: its barrier moves only when GVT reaches it.
    bounded: Option<T>,
    bound: Ordinal,
}

impl<T: Time> Window<T> {
    pub(super) fn new(config: &Config<'_, T>) -> Self {
        let mut window = Self {
            moving: config.window,
            moving_limit: Ordinal::ZERO,
            bounded: config.bounded,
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
        let beyond = |span: Option<T>| {
            span.and_then(|span| span.after(gvt).ok())
                .map_or(Ordinal::MAX, |limit| limit.max(gvt.next()))
        };
        self.moving_limit = beyond(self.moving);
        if gvt >= self.bound {
            self.bound = beyond(self.bounded);
        }
    }
}
