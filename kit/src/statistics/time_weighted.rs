//! The mean of a level over time.

use super::Start;
use super::fine_sum::FineSum;
use super::rounding::{corrected, exact_sum};
use super::sum::Sum;
use crate::any_context::AnyContext;
use serde::{Deserialize, Serialize};
use valleywarp_core::Time;

/// A level that changes in steps, such as the length of a queue or the number of busy servers, and its
/// mean over time. The level is zero at first. The default has no warm-up.
///
/// A step across its start counts from there on, and the last step up to the end of the run.
///
/// ```
/// # use valleywarp_kit::TimeWeighted;
/// let mut busy = TimeWeighted::starting_at(10.0);
/// busy.set_at(8.0, 1.0);
/// busy.set_at(13.0, 0.0);
/// busy.set_at(19.0, 1.0);
/// assert_eq!(busy.mean(20.0), Some(0.4));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[doc(alias("utilization", "accumulate", "level"))]
pub struct TimeWeighted {
    start: Start,
    level: FineSum,
    /// The integral is this, and the level times the time since the start. So it needs no last change.
    offset: FineSum,
}

impl TimeWeighted {
    /// One whose mean is of the time from `start` on: the end of a warm-up.
    pub fn starting_at(start: impl Time) -> Self {
        Self { start: Start::at(start), ..Self::default() }
    }

    /// Gives the level a new value, from now on.
    #[inline]
    pub fn set(&mut self, context: &impl AnyContext, level: f64) {
        self.set_at(context.now(), level);
    }

    /// [`set`](Self::set) outside a handler.
    #[inline]
    pub fn set_at(&mut self, now: impl Time, level: f64) {
        self.step(now, self.level_parts(), [level, 0.0]);
    }

    /// Changes the level by that much, from now on.
    #[inline]
    pub fn add(&mut self, context: &impl AnyContext, change: f64) {
        let old @ [level, rest] = self.level_parts();
        let [level, error] = exact_sum(level, change);
        self.step(context.now(), old, [level, rest + error]);
    }

    /// The plain level, and what rounding has taken from it.
    #[inline]
    fn level_parts(&self) -> [f64; 2] {
        let level = self.level.plain.value();
        if !level.is_finite() || self.level.fine == Sum::of(level).into() {
            return [level, 0.0];
        }
        let mut rest = self.level.scratch();
        rest.add(-level);
        [level, rest.value()]
    }

    #[inline]
    fn step(&mut self, now: impl Time, [old, old_rest]: [f64; 2], [new, new_rest]: [f64; 2]) {
        let ([fall, error], elapsed) = (exact_sum(old, -new), self.start.elapsed(now));
        self.offset.plain.add(fall * elapsed[0]);
        for height in [fall, error, old_rest, -new_rest] {
            elapsed.into_iter().for_each(|span| self.offset.fine.add_product(height, span));
        }
        self.level = Sum::of(new).into();
        self.level.fine.add(new_rest);
    }

    /// Adds the level of another LP, which has the same start. The bits of the result do not depend on the
    /// order or the grouping.
    pub fn merge(&mut self, other: &Self) {
        self.start.merge(other.start);
        self.level.merge(other.level);
        self.offset.merge(other.offset);
    }

    /// The level now.
    #[inline]
    pub fn level(&self) -> f64 {
        let plain = self.level.plain.value();
        if self.level.is_plain() { plain } else { corrected(plain, self.level.fine.value()) }
    }

    /// Its integral from the start to `end`, which is not before the last change.
    pub fn integral(&self, end: impl Time) -> f64 {
        let (elapsed, mut integral) = (self.start.elapsed(end), self.offset.scratch());
        for height in self.level.scratch().parts() {
            elapsed.into_iter().for_each(|span| integral.add_product(height, span));
        }
        let plain = self.offset.plain.value() + self.level.plain.value() * elapsed[0];
        corrected(plain, integral.value())
    }

    /// Its mean over that time, if `end` is after the start.
    pub fn mean(&self, end: impl Time) -> Option<f64> {
        self.start.rate(self.integral(end), end)
    }
}
