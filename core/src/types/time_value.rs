//! A virtual time without its type.

use core::fmt::{self, Display};
use serde::{Deserialize, Serialize};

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
