//! The names of LPs.

use core::fmt;
use serde::{Deserialize, Serialize};

/// The name of a logical process (LP): a number below [`Model::lp_count`](crate::Model::lp_count).
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(transparent)]
pub struct LpId(pub u32);

impl LpId {
    /// The number, as an index.
    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

impl From<u32> for LpId {
    #[inline]
    fn from(number: u32) -> Self {
        Self(number)
    }
}

impl From<&u32> for LpId {
    #[inline]
    fn from(&number: &u32) -> Self {
        Self(number)
    }
}

impl From<&Self> for LpId {
    #[inline]
    fn from(&lp: &Self) -> Self {
        lp
    }
}

impl fmt::Display for LpId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

/// An LP's place among those of its worker.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LocalLp(pub u32);

impl LocalLp {
    /// Stands for no LP: the event is a record of output.
    pub const OUTPUT: Self = Self(u32::MAX);

    /// The place, as an index.
    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

/// Where and when something happens: a record is emitted, blocking I/O runs or an LP finishes.
#[doc(alias("timestamp", "event info"))]
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Moment<T> {
    /// The LP at which it happens.
    pub lp: LpId,
    /// Its virtual time. For `finish`, the time at which the run stopped.
    pub time: T,
}

impl<T> Moment<T> {
    /// That LP at that time.
    pub const fn new(lp: LpId, time: T) -> Self {
        Self { lp, time }
    }
}
