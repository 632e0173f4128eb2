//! A mean over independent runs, with its confidence interval.

use super::rounding::corrected;
use super::sum::Sum;
use super::wide_sum::Scratch;
use core::ops::RangeInclusive;

/// The 97.5% points of Student's distribution, from one degree of freedom on.
const STUDENT: [f64; 10] = [
    12.706_204_736,
    4.302_652_730,
    3.182_446_305,
    2.776_445_105,
    2.570_581_836,
    2.446_911_851,
    2.364_624_252,
    2.306_004_135,
    2.262_157_163,
    2.228_138_852,
];
const NORMAL: f64 = 1.959_963_985;

/// The mean of one result over independent runs, and Student's 95% interval for it.
///
/// The interval takes the results to be about normal. With few runs and very skewed results it covers the
/// true mean less often. Observations within one run are seldom independent, and do not belong here.
#[derive(Clone, Copy, Debug, PartialEq)]
#[doc(alias("confidence interval", "error bar"))]
pub struct Estimate {
    count: usize,
    mean: f64,
    half_width: f64,
}

impl Estimate {
    /// `None` if there are no results.
    pub fn of(results: &[f64]) -> Option<Self> {
        // Taken from the first, results that are all alike have exactly that mean.
        let (&first, count) = (results.first()?, results.len());
        let mean = first + results.iter().map(|it| it - first).sum::<f64>() / count as f64;
        let mut sum = Scratch::from(Sum::default());
        results.iter().for_each(|&it| sum.add(it));
        let mean = corrected(mean, sum.value() / count as f64);
        let squares: f64 = results.iter().map(|it| (it - mean) * (it - mean)).sum();
        // The mean is rounded, which counts where the results differ only in their last digits.
        sum.add_product(-mean, count as f64);
        let squares = corrected(squares, squares - sum.value() * (sum.value() / count as f64));
        let freedom = (count - 1).max(1);
        let half_width = student(freedom) * libm::sqrt(squares / freedom as f64 / count as f64);
        Some(Self { count, mean, half_width })
    }

    /// How many results it is of.
    pub fn count(&self) -> usize {
        self.count
    }

    /// Their mean.
    pub fn mean(&self) -> f64 {
        self.mean
    }

    /// `None` for a single result.
    pub fn interval(&self) -> Option<RangeInclusive<f64>> {
        (self.count > 1).then_some(self.mean - self.half_width..=self.mean + self.half_width)
    }
}

/// Beyond the table, the expansion of Cornish and Fisher is good to five digits.
fn student(freedom: usize) -> f64 {
    if let Some(&point) = STUDENT.get(freedom - 1) {
        return point;
    }
    let square = NORMAL * NORMAL;
    let terms = [
        (square + 1.0) / 4.0,
        ((5.0 * square + 16.0) * square + 3.0) / 96.0,
        (((3.0 * square + 19.0) * square + 17.0) * square - 15.0) / 384.0,
        ((((79.0 * square + 776.0) * square + 1482.0) * square - 1920.0) * square - 945.0)
            / 92160.0,
    ];
    NORMAL * (1.0 + terms.iter().rev().fold(0.0, |sum, term| (sum + term) / freedom as f64))
}
