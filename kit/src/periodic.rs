//! A timer that repeats.

mod ticks;

use crate::any_context::AnyContext;
use serde::{Deserialize, Serialize};
use valleywarp_core::{Time, TimeValue, Timer};

/// A [`Timer`] with a period. [`start`](Self::start) it, and call [`repeat`](Self::repeat) whenever its
/// message comes. The default is stopped. The model has to declare
/// [`HAS_TIMERS`](valleywarp_core::Model::HAS_TIMERS).
///
/// It does not drift. One that starts at a [multiple](Time::multiple) of its period ticks at exactly those,
/// where samples of that period are taken: with 0.1, the tenth after time zero is at 1. From any other
/// start, each tick is within rounding of that start and a multiple.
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
        let delay = match [context.now(), first_delay, period].map(Time::value) {
            [TimeValue::Real(now), TimeValue::Real(delay), TimeValue::Real(period)] => {
                T::from_distance(ticks::first_delay(now, delay, period))
            }
            _ => first_delay,
        };
        context.arm(&mut self.timer, delay, message);
    }

    /// Has `message` come one period from now, unless it is stopped.
    pub fn repeat<C: AnyContext<Time = T>>(&mut self, context: &mut C, message: C::Message) {
        let Some(period) = self.period else { return };
        let delay = match [context.now(), period].map(Time::value) {
            [TimeValue::Real(now), TimeValue::Real(period)] => {
                T::from_distance(ticks::next_delay(now, period))
            }
            _ => period,
        };
        context.arm(&mut self.timer, delay, message);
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
