//! The end of a warm-up, and the time since then.

use super::rounding::{corrected, exact_sum};
use serde::{Deserialize, Serialize};
use valleywarp_core::{Time, TimeValue};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Start(f64);

impl Start {
    /// Ticks that no float has are rounded down, so that what happens at that very time counts.
    pub(super) fn at(time: impl Time) -> Self {
        let [time, rest] = parts_of(time);
        let time = if rest < 0.0 { time.next_down() } else { time };
        // The sum makes a negative zero positive.
        Self(time.max(0.0) + 0.0)
    }

    #[inline]
    pub(super) fn has_come(self, now: impl Time) -> bool {
        parts_of(now) >= [self.0, 0.0]
    }

    /// A float and what that rounds away. Both are zero until it has come.
    #[inline]
    pub(super) fn elapsed(self, now: impl Time) -> [f64; 2] {
        if !self.has_come(now) {
            return [0.0; 2];
        }
        let [now, rest] = parts_of(now);
        let [span, error] = exact_sum(now, -self.0);
        [span.max(0.0), error + rest]
    }

    /// `total` for each unit of time up to `end`.
    pub(super) fn rate(self, total: f64, end: impl Time) -> Option<f64> {
        let [span, rest] = self.elapsed(end);
        let span = corrected(span, span + rest);
        (span > 0.0).then(|| total / span)
    }

    pub(super) fn merge(&mut self, other: Self) {
        self.0 = self.0.max(other.0);
    }
}

/// The nearest float, and the rest, which ticks have beyond 2^53.
#[inline]
fn parts_of(time: impl Time) -> [f64; 2] {
    match time.value() {
        TimeValue::Ticks(ticks) if ticks >> f64::MANTISSA_DIGITS != 0 => {
            let low = ticks as u32;
            exact_sum((ticks - u64::from(low)) as f64, low.into())
        }
        time => [time.to_f64(), 0.0],
    }
}
