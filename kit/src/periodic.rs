//! A timer that repeats.

use crate::any_context::AnyContext;
use serde::{Deserialize, Serialize};
use valleywarp_core::{Time, Timer};

/// A [`Timer`] with a period. [`start`](Self::start) it, and call [`repeat`](Self::repeat) whenever its
/// message comes. The default is stopped. The model has to declare
/// [`HAS_TIMERS`](valleywarp_core::Model::HAS_TIMERS).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Periodic<T> {
    timer: Timer,
    /// `None` while it is stopped.
    period: Option<T>,
}

impl<T> Default for Periodic<T> {
    fn default() -> Self {
        Self { timer: Timer::default(), period: None }
    }
}

impl<T: Time> Periodic<T> {
    /// Has `message` come after `first_delay`, in place of one that was to come.
    pub fn start<C: AnyContext<Time = T>>(
        &mut self,
        context: &mut C,
        first_delay: T,
        period: T,
        message: C::Message,
    ) {
        self.period = Some(period);
        context.arm(&mut self.timer, first_delay, message);
    }

    /// Has `message` come one period from now, unless it is stopped.
    pub fn repeat<C: AnyContext<Time = T>>(&mut self, context: &mut C, message: C::Message) {
        if let Some(period) = self.period {
            context.arm(&mut self.timer, period, message);
        }
    }

    /// Cancels the message that was to come.
    pub fn stop(&mut self, context: &mut impl AnyContext<Time = T>) {
        self.period = None;
        context.cancel(&mut self.timer);
    }

    /// `None` while it is stopped.
    pub fn period(&self) -> Option<T> {
        self.period
    }
}
