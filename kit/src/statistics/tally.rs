//! The mean and the spread of some observations.

use super::sum::Sum;
use super::{Extremes, Start};
use crate::any_context::AnyContext;
use serde::{Deserialize, Serialize};
use valleywarp_core::Time;

/// The count, mean, variance and extremes of observations, such as waits. The default has no warm-up.
///
/// ```
/// # use valleywarp_kit::Tally;
/// let [mut here, mut there] = [Tally::starting_at(10.0); 2];
/// here.record_at(4.0, 99.0);
/// here.record_at(12.0, 1.0);
/// there.record_at(15.0, 3.0);
/// here.merge(&there);
/// assert_eq!((here.count(), here.mean(), here.variance()), (2, Some(2.0), Some(2.0)));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    start: Start,
    count: u64,
    sum: Sum,
    squares: Sum,
    extremes: Extremes,
}

impl Tally {
    /// One that leaves out what is observed before `start`: the end of a warm-up.
    pub fn starting_at(start: impl Time) -> Self {
        Self { start: Start::at(start), ..Self::default() }
    }

    /// Takes an observation. After a NaN, the mean is one too.
    #[inline]
    pub fn record(&mut self, context: &impl AnyContext, value: f64) {
        self.record_at(context.now(), value);
    }

    /// [`record`](Self::record) outside a handler.
    #[inline]
    pub fn record_at(&mut self, now: impl Time, value: f64) {
        if self.start.has_come(now) {
            self.count += 1;
            self.sum.add(value);
            self.squares.add(value * value);
            self.extremes.add(value);
        }
    }

    /// Takes in another LP's. The bits of the result do not depend on the order or the grouping.
    pub fn merge(&mut self, other: &Self) {
        self.start.merge(other.start);
        self.count += other.count;
        self.sum.merge(other.sum);
        self.squares.merge(other.squares);
        self.extremes.merge(other.extremes);
    }

    /// How many observations it has.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// The sum of the observations.
    pub fn sum(&self) -> f64 {
        self.sum.value()
    }

    /// The mean; `None` without observations, as are the extremes.
    pub fn mean(&self) -> Option<f64> {
        (self.count > 0).then(|| self.sum() / self.count as f64)
    }

    /// The sample variance, of two observations or more. It is exact to about 1e-15 of the square of the
    /// mean, so take a large common part off the values first.
    pub fn variance(&self) -> Option<f64> {
        let deviations = self.squares.value() - self.sum() * self.mean()?;
        let deviations = if deviations < 0.0 { 0.0 } else { deviations };
        (self.count > 1).then(|| deviations / (self.count - 1) as f64)
    }

    /// The sample standard deviation, of two observations or more.
    pub fn standard_deviation(&self) -> Option<f64> {
        self.variance().map(libm::sqrt)
    }

    /// The least observation.
    pub fn min(&self) -> Option<f64> {
        self.extremes.0.map(|(least, _)| least)
    }

    /// The greatest observation.
    pub fn max(&self) -> Option<f64> {
        self.extremes.0.map(|(_, most)| most)
    }
}
