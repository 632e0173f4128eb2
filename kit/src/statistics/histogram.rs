//! The distribution of some observations.

use super::{Extremes, Start};
use crate::any_context::AnyContext;
use alloc::vec::Vec;
use serde::{Deserialize, Serialize};
use valleywarp_core::Time;

/// What a bin leaves out of a float's bits. The other five of its fraction make 32 bins in each octave.
const DROPPED_BITS: u32 = 47;

/// Observations in bins, with quantiles. It needs no bounds: each bin is at most 1/32 as wide as its values
/// are large, and only those in use take memory, of 16 bytes each. Zero and the whole numbers up to 64
/// have bins of their own. The default has no warm-up.
///
/// ```
/// # use valleywarp_kit::Histogram;
/// let mut waits = Histogram::default();
/// (1..=1000).for_each(|wait| waits.record_at(0.0, f64::from(wait)));
/// assert_eq!(waits.quantile(0.05), Some(50.0));
/// assert!(waits.quantile(0.99).is_some_and(|wait| (wait - 990.0).abs() < 2.0));
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[doc(alias("percentile", "median"))]
pub struct Histogram {
    start: Start,
    extremes: Extremes,
    /// In rising order.
    counts: Vec<(Bin, u64)>,
}

/// One of a [`Histogram`]'s bins.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct HistogramBin {
    /// Its values are above this, unless that is `high` too.
    pub low: f64,
    /// And below this.
    pub high: f64,
    /// How many it has.
    pub count: u64,
}

/// An even number is for an edge, and an odd one for the values between two edges.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Bin(i32);

impl Bin {
    fn of(value: f64) -> Self {
        let bits = value.abs().to_bits();
        let size =
            2 * (bits >> DROPPED_BITS) as i32 + i32::from(bits.trailing_zeros() < DROPPED_BITS);
        Self(if value < 0.0 { -size } else { size })
    }

    fn edges(self) -> (f64, f64) {
        let size = u64::from(self.0.unsigned_abs());
        let [near, far] = [size / 2, size.div_ceil(2)].map(|it| f64::from_bits(it << DROPPED_BITS));
        if self.0 < 0 { (-far, -near) } else { (near, far) }
    }
}

impl Histogram {
    /// One that leaves out what is observed before `start`: the end of a warm-up.
    pub fn starting_at(start: impl Time) -> Self {
        Self { start: Start::at(start), ..Self::default() }
    }

    /// Takes an observation. A NaN is in no bin, and is not counted.
    pub fn record(&mut self, context: &impl AnyContext, value: f64) {
        self.record_at(context.now(), value);
    }

    /// [`record`](Self::record) outside a handler.
    pub fn record_at(&mut self, now: impl Time, value: f64) {
        if self.start.has_come(now) && !value.is_nan() {
            self.extremes.add(value);
            self.add(Bin::of(value), 1);
        }
    }

    /// Takes in another LP's. The result does not depend on the order or the grouping.
    pub fn merge(&mut self, other: &Self) {
        self.start.merge(other.start);
        self.extremes.merge(other.extremes);
        other.counts.iter().for_each(|&(bin, count)| self.add(bin, count));
    }

    fn add(&mut self, bin: Bin, count: u64) {
        match self.counts.binary_search_by_key(&bin, |&(bin, _)| bin) {
            Ok(at) => self.counts[at].1 += count,
            Err(at) => self.counts.insert(at, (bin, count)),
        }
    }

    /// How many observations it has.
    pub fn count(&self) -> u64 {
        self.counts.iter().map(|&(_, count)| count).sum()
    }

    /// The bins in use, in rising order.
    pub fn bins(&self) -> impl ExactSizeIterator<Item = HistogramBin> {
        self.counts.iter().map(|&(bin, count)| {
            let (low, high) = bin.edges();
            HistogramBin { low, high, count }
        })
    }

    /// The least observation that at least that share of all do not exceed, to within its bin: 0.5 gives
    /// the median, and 0 and 1 the exact extremes. `None` without observations, or for another share.
    pub fn quantile(&self, share: f64) -> Option<f64> {
        let (least, most) = self.extremes.0.filter(|_| (0.0..=1.0).contains(&share))?;
        let count = self.count();
        // The factor keeps a rounded product, as that of 0.07 and 100, from passing a whole number.
        let mut rank = libm::ceil(share * count as f64 * (1.0 - f64::EPSILON)) as u64;
        if rank <= 1 || rank >= count {
            return Some(if rank <= 1 { least } else { most });
        }
        self.counts.iter().find_map(|&(bin, count)| {
            if rank > count {
                rank -= count;
                return None;
            }
            let (low, high) = (bin.edges().0.max(least), bin.edges().1.min(most));
            let within = (rank as f64 - 0.5) / count as f64;
            Some(if low < high { low + (high - low) * within } else { low })
        })
    }
}
