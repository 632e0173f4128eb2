//! Counts, sums and means.

use core::ops::Add;
use serde::{Deserialize, Serialize};
use valleywarp_core::ModelError;

/// `total / count`, or zero if there is nothing to divide by.
pub(crate) fn mean(total: f64, count: f64) -> f64 {
    if count > 0.0 { total / count } else { 0.0 }
}

/// Changes a count. An LP that runs ahead may see events that cannot both happen, so a count out of
/// range is an error, which the engine drops with the rollback, and not a panic.
#[inline]
pub(crate) fn adjust(count: &mut u32, change: i32, what: &str) -> Result<(), ModelError> {
    *count = count
        .checked_add_signed(change)
        .ok_or_else(|| ModelError::new(format_args!("the count of {what} is out of range")))?;
    Ok(())
}

/// A fixed-point number. Unlike sums of floats, its sums do not depend on their order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Fixed(i128);

impl Fixed {
    const ONE: f64 = (1u64 << 48) as f64;

    pub(crate) fn new(value: f64) -> Self {
        Self((value * Self::ONE) as i128)
    }

    pub(crate) fn to_f64(self) -> f64 {
        self.0 as f64 / Self::ONE
    }
}

impl Add for Fixed {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0.wrapping_add(other.0))
    }
}

/// How many channels, runways or servers are busy, and have been over time.
///
/// The integral of that count up to `t` is `busy * t + offset`, where `offset` is the sum of the
/// times of all releases less those of all seizures. So a state need not know when the run ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Occupancy {
    pub(crate) busy: u64,
    offset: Fixed,
}

impl Occupancy {
    pub(crate) fn new(busy: u32, offset: f64) -> Self {
        Self { busy: busy.into(), offset: Fixed::new(offset) }
    }

    /// The busy fraction of `capacity` units, from time zero to `end`.
    pub(crate) fn utilization(self, capacity: f64, end: f64) -> f64 {
        if end > 0.0 { mean(self.busy as f64 + self.offset.to_f64() / end, capacity) } else { 0.0 }
    }
}

impl Add for Occupancy {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { busy: self.busy + other.busy, offset: self.offset + other.offset }
    }
}

/// The time from which a model's statistics count.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct WarmUp(pub(crate) f64);

impl WarmUp {
    /// What something that happens now adds to a count.
    #[inline]
    pub(crate) fn weight(self, now: f64) -> u64 {
        (now >= self.0).into()
    }

    /// Whether there is one, and no time has passed after it.
    pub(crate) fn lasts_until(self, now: f64) -> bool {
        self.0 > 0.0 && now <= self.0
    }

    /// The time since it has ended.
    #[inline]
    pub(crate) fn elapsed(self, now: f64) -> f64 {
        if now > self.0 { now - self.0 } else { 0.0 }
    }
}
