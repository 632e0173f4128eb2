//! The mean and the spread of some observations.

use super::fine_sum::FineSum;
use super::rounding::corrected;
use super::sum::Sum;
use super::wide_sum::Scratch;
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
    squares: FineSum,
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
            self.squares.plain.add(value * value);
            self.squares.fine.add_product(value, value);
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

    /// The sample variance, of two observations or more. A large common part does not spoil it, as long as
    /// the largest observation is between 1e-140 and 1e140 in size.
    pub fn variance(&self) -> Option<f64> {
        let mean = self.mean()?;
        let plain = self.squares.plain.value() - self.sum() * mean;
        let deviations = corrected(plain, self.squared_deviations(mean));
        let deviations = if deviations < 0.0 { 0.0 } else { deviations };
        (self.count > 1).then(|| deviations / (self.count - 1) as f64)
    }

    /// Their sum. It is taken about a float near the mean without any rounding, and then moved to the mean.
    fn squared_deviations(&self, mean: f64) -> f64 {
        let (least, most) = self.extremes.0.unwrap_or((mean, mean));
        let (centre, count) = (mean.max(least).min(most), self.count as f64);
        let sum = Scratch::from(self.sum);
        let mut excess = sum;
        excess.add_product(-centre, count);
        let mut about_centre = self.squares.scratch();
        for part in sum.parts().into_iter().chain(excess.parts()) {
            about_centre.add_product(-centre, part);
        }
        about_centre.value() - excess.value() * (excess.value() / count)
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
