//! Virtual time.

use crate::error::Misuse;
use core::fmt::{self, Debug, Display};
use core::str::FromStr;
use serde::{Deserialize, Serialize};

/// Virtual time: `u64` ticks or `f64`. It starts at zero.
pub trait Time:
    Ordinal + Copy + PartialOrd + Debug + Display + FromStr + Serialize + Send + Sync + 'static
{
    /// The start of every run.
    const ZERO: Self;
    /// Later than any event: `u64::MAX` or infinity.
    const NEVER: Self;

    /// The time without its type, for messages and charts.
    fn value(self) -> TimeValue;
}

/// What the kernel needs of a time. It keeps one as its *ordinal*: a `u64` that sorts the same way.
/// It is no part of the interface.
pub trait Ordinal: Sized {
    /// `None` for NaN and negative times.
    #[doc(hidden)]
    fn to_ordinal(self) -> Option<u64>;
    /// The inverse; ordinals beyond the last time give `NEVER`.
    #[doc(hidden)]
    fn from_ordinal(ordinal: u64) -> Self;
    /// The ordinal of the time `self` after `now`.
    #[doc(hidden)]
    fn after(self, now: u64) -> Result<u64, Misuse>;
    /// The time from one ordinal to another. It never falls as `to` rises, and is not above zero
    /// for an earlier `to`.
    #[doc(hidden)]
    fn distance(from: u64, to: u64) -> f64;
}

impl Time for u64 {
    const ZERO: Self = 0;
    const NEVER: Self = u64::MAX;

    fn value(self) -> TimeValue {
        TimeValue::Ticks(self)
    }
}

impl Ordinal for u64 {
    #[inline]
    fn to_ordinal(self) -> Option<u64> {
        Some(self)
    }

    #[inline]
    fn from_ordinal(ordinal: u64) -> Self {
        ordinal
    }

    #[inline]
    fn after(self, now: u64) -> Result<u64, Misuse> {
        Some(now.saturating_add(self)).filter(|&time| time < u64::NEVER).ok_or(Misuse::TimeOverflow)
    }

    #[inline]
    fn distance(from: u64, to: u64) -> f64 {
        // The signed conversion is a single instruction.
        to.saturating_sub(from).min(i64::MAX as u64) as i64 as f64
    }
}

impl Time for f64 {
    const ZERO: Self = 0.0;
    const NEVER: Self = f64::INFINITY;

    fn value(self) -> TimeValue {
        TimeValue::Real(self)
    }
}

impl Ordinal for f64 {
    #[inline]
    fn to_ordinal(self) -> Option<u64> {
        // Adding zero turns -0.0 into 0.0.
        (self >= 0.0).then_some((self + 0.0).to_bits())
    }

    #[inline]
    fn from_ordinal(ordinal: u64) -> Self {
        f64::from_bits(ordinal.min(f64::NEVER.to_bits()))
    }

    #[inline]
    fn after(self, now: u64) -> Result<u64, Misuse> {
        let time = f64::from_bits(now) + self;
        if self >= 0.0 && time < f64::NEVER {
            Ok(time.to_bits())
        } else if self.is_nan() {
            Err(Misuse::NotANumber)
        } else if self < 0.0 {
            Err(Misuse::NegativeDelay(self.value()))
        } else {
            Err(Misuse::TimeOverflow)
        }
    }

    #[inline]
    fn distance(from: u64, to: u64) -> f64 {
        f64::from_bits(to) - f64::from_bits(from)
    }
}

/// A virtual time of either type.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum TimeValue {
    /// A `u64` time.
    Ticks(u64),
    /// An `f64` time.
    Real(f64),
}

impl TimeValue {
    /// The nearest `f64`.
    pub fn to_f64(self) -> f64 {
        match self {
            Self::Ticks(ticks) => ticks as f64,
            Self::Real(time) => time,
        }
    }
}

impl Display for TimeValue {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ticks(ticks) => Display::fmt(ticks, formatter),
            Self::Real(time) => Display::fmt(time, formatter),
        }
    }
}
