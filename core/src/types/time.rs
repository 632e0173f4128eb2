//! Virtual time.

use super::misuse::Misuse;
use super::time_value::TimeValue;
use core::fmt::{Debug, Display};
use core::str::FromStr;
use serde::{Deserialize, Serialize};

/// Virtual time: `u64` ticks or `f64`. It starts at zero.
pub trait Time:
    AsOrdinal + Copy + PartialOrd + Debug + Display + FromStr + Serialize + Send + Sync + 'static
{
    /// The start of every run.
    const ZERO: Self;
    /// Later than any event: `u64::MAX` or infinity.
    const NEVER: Self;

    /// The time without its type, for messages and charts.
    fn value(self) -> TimeValue;

    /// That many times a span, or [`NEVER`](Self::NEVER) beyond the last time. A short decimal counts as
    /// it is written: three times 0.1 is 0.3.
    #[must_use]
    fn multiple(self, count: u64) -> Self;
}

/// A virtual time as the kernel keeps it: a number that sorts as the time does, whatever its type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Ordinal(pub u64);

impl Ordinal {
    /// Time zero.
    pub const ZERO: Self = Self(0);
    /// After every event.
    pub const MAX: Self = Self(u64::MAX);

    /// The first time after this one.
    #[inline]
    #[must_use]
    pub const fn next(self) -> Self {
        Self(self.0.saturating_add(1))
    }

    /// That of `time`, or zero for a NaN or a negative time.
    pub(crate) fn or_zero(time: impl AsOrdinal) -> Self {
        time.to_ordinal().unwrap_or(Self::ZERO)
    }

    pub(crate) fn value<T: Time>(self) -> TimeValue {
        T::from_ordinal(self).value()
    }
}

/// What the kernel needs of a time. It is no part of the interface.
pub trait AsOrdinal: Sized {
    /// Whether a sum can be rounded.
    #[doc(hidden)]
    const ROUNDS: bool;

    /// `None` for NaN and negative times.
    #[doc(hidden)]
    fn to_ordinal(self) -> Option<Ordinal>;
    /// The inverse; ordinals beyond the last time give `NEVER`.
    #[doc(hidden)]
    fn from_ordinal(ordinal: Ordinal) -> Self;
    /// The ordinal of the time `self` after `now`.
    #[doc(hidden)]
    fn after(self, now: Ordinal) -> Result<Ordinal, Misuse>;
    /// The time from one ordinal to another. It never falls as `to` rises, and is not above zero
    /// for an earlier `to`.
    #[doc(hidden)]
    fn distance(from: Ordinal, to: Ordinal) -> f64;
    /// The delay from `now` to `self`, which is not before it.
    #[doc(hidden)]
    fn since(self, now: Ordinal) -> Self;
    /// The least delay that is not below a distance.
    #[doc(hidden)]
    fn from_distance(distance: f64) -> Self;
}

impl Time for u64 {
    const ZERO: Self = 0;
    const NEVER: Self = u64::MAX;

    fn value(self) -> TimeValue {
        TimeValue::Ticks(self)
    }

    fn multiple(self, count: u64) -> Self {
        self.saturating_mul(count)
    }
}

impl AsOrdinal for u64 {
    const ROUNDS: bool = false;

    #[inline]
    fn to_ordinal(self) -> Option<Ordinal> {
        Some(Ordinal(self))
    }

    #[inline]
    fn from_ordinal(ordinal: Ordinal) -> Self {
        ordinal.0
    }

    #[inline]
    fn after(self, now: Ordinal) -> Result<Ordinal, Misuse> {
        let time = now.0.saturating_add(self);
        if time < u64::NEVER { Ok(Ordinal(time)) } else { Err(Misuse::TimeOverflow) }
    }

    #[inline]
    fn distance(from: Ordinal, to: Ordinal) -> f64 {
        // The signed conversion is a single instruction.
        to.0.saturating_sub(from.0).min(i64::MAX as u64) as i64 as f64
    }

    fn since(self, now: Ordinal) -> Self {
        self - now.0
    }

    fn from_distance(distance: f64) -> Self {
        let whole = distance as u64;
        whole.saturating_add(u64::from((whole as f64) < distance))
    }
}

impl Time for f64 {
    const ZERO: Self = 0.0;
    const NEVER: Self = f64::INFINITY;

    fn value(self) -> TimeValue {
        TimeValue::Real(self)
    }

    fn multiple(self, count: u64) -> Self {
        let mut scales = [1.0, 1e3, 1e6, 1e9, 1e12].into_iter();
        let decimal = scales.find_map(|scale| {
            let digits = (self * scale + 0.5) as u32;
            (f64::from(digits) / scale == self).then_some((f64::from(digits), scale))
        });
        let (digits, scale) = decimal.unwrap_or((self, 1.0));
        if count == 0 { 0.0 } else { count as f64 * digits / scale }
    }
}

impl AsOrdinal for f64 {
    const ROUNDS: bool = true;

    #[inline]
    fn to_ordinal(self) -> Option<Ordinal> {
        // Adding zero turns -0.0 into 0.0.
        (self >= 0.0).then_some(Ordinal((self + 0.0).to_bits()))
    }

    #[inline]
    fn from_ordinal(ordinal: Ordinal) -> Self {
        f64::from_bits(ordinal.0.min(f64::NEVER.to_bits()))
    }

    #[inline]
    fn after(self, now: Ordinal) -> Result<Ordinal, Misuse> {
        let time = f64::from_bits(now.0) + self;
        if self >= 0.0 && time < f64::NEVER {
            Ok(Ordinal(time.to_bits()))
        } else if self.is_nan() {
            Err(Misuse::NotANumber)
        } else if self < 0.0 {
            Err(Misuse::NegativeDelay(self.value()))
        } else {
            Err(Misuse::TimeOverflow)
        }
    }

    #[inline]
    fn distance(from: Ordinal, to: Ordinal) -> f64 {
        f64::from_bits(to.0) - f64::from_bits(from.0)
    }

    fn since(self, now: Ordinal) -> Self {
        self - f64::from_bits(now.0)
    }

    fn from_distance(distance: f64) -> Self {
        distance
    }
}
