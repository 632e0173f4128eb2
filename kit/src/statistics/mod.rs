//! Statistics that live in states.
//!
//! Each has a start, which is the end of a warm-up, and leaves out what comes before it. Its default
//! starts at time zero. Those of several LPs merge to the same bits in any order and grouping, and the result
//! has the last of their starts.

mod counter;
mod estimate;
mod fine_sum;
#[cfg(feature = "alloc")]
mod histogram;
mod rounding;
mod start;
mod sum;
mod tally;
mod time_weighted;
mod wide_sum;

pub use counter::Counter;
pub use estimate::Estimate;
#[cfg(feature = "alloc")]
pub use histogram::{Histogram, HistogramBin};
pub use tally::Tally;
pub use time_weighted::TimeWeighted;

use serde::{Deserialize, Serialize};
use start::Start;

/// The least and the greatest of some values, of which a NaN is neither.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Extremes(Option<(f64, f64)>);

impl Extremes {
    #[inline]
    fn add(&mut self, value: f64) {
        if !value.is_nan() {
            // Which of two zeros is the lesser would depend on their order.
            let value = value + 0.0;
            let (least, most) = self.0.unwrap_or((value, value));
            self.0 = Some((least.min(value), most.max(value)));
        }
    }

    fn merge(&mut self, other: Self) {
        other.0.into_iter().flat_map(<[f64; 2]>::from).for_each(|value| self.add(value));
    }
}
