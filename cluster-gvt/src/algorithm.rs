//! The algorithms' names, and the memory that each needs.

use core::fmt;
use core::str::FromStr;

use super::{Bound, acknowledgements, wire};

/// A message-passing GVT algorithm. Its name is that of the variant in lower case.
///
/// ```
/// use valleywarp_core::cluster::gvt::Algorithm;
///
/// assert_eq!("snapshot1".parse(), Ok(Algorithm::Snapshot1));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Algorithm {
    /// Vector counters on a ring.
    Mattern,
    /// A scalar counter on a ring. The initiator is elected, and kept while its load is high.
    Snapshot1,
    /// A scalar counter on a ring. The initiator is elected anew in every round.
    Snapshot2,
    /// A matrix of counters, combined over a butterfly.
    Matrix,
    /// Marked acknowledgements and a central manager.
    Samadi,
    /// Acknowledgements and two joined trees.
    Bellenot,
}

impl Algorithm {
    /// The one that a `Cluster` uses unless told otherwise.
    pub const DEFAULT: Self = Self::Samadi;

    /// Every algorithm, for listing the choices or comparing them.
    pub const ALL: &[Self] = &[
        Self::Mattern,
        Self::Snapshot1,
        Self::Snapshot2,
        Self::Matrix,
        Self::Samadi,
        Self::Bellenot,
    ];

    /// The name that `Display` prints and `FromStr` reads.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Mattern => "mattern",
            Self::Snapshot1 => "snapshot1",
            Self::Snapshot2 => "snapshot2",
            Self::Matrix => "matrix",
            Self::Samadi => "samadi",
            Self::Bellenot => "bellenot",
        }
    }

    /// How many `u64` words each of `nodes` nodes needs for its tables.
    #[doc(hidden)]
    pub const fn words(self, nodes: u32) -> usize {
        let per_node = match self {
            Self::Snapshot1 | Self::Snapshot2 => 0,
            Self::Mattern | Self::Matrix => 2,
            Self::Samadi | Self::Bellenot => acknowledgements::WORDS_PER_NODE,
        };
        (nodes as usize).saturating_mul(per_node)
    }

    /// The longest that a control message can be among `nodes` nodes.
    #[doc(hidden)]
    pub const fn max_control_bytes<V: Bound>(self, nodes: u32) -> usize {
        let counts = match self {
            Self::Mattern | Self::Matrix => nodes as usize,
            Self::Snapshot1 | Self::Snapshot2 | Self::Samadi | Self::Bellenot => 0,
        };
        counts
            .saturating_mul(wire::MAX_COUNT_BYTES)
            .saturating_add(wire::MAX_HEADER_BYTES + V::MAX_ENCODED_BYTES)
    }
}

impl fmt::Display for Algorithm {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl FromStr for Algorithm {
    type Err = UnknownAlgorithm;

    fn from_str(name: &str) -> Result<Self, UnknownAlgorithm> {
        Self::ALL.iter().copied().find(|known| known.name() == name).ok_or(UnknownAlgorithm)
    }
}

/// A name that no [`Algorithm`] has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UnknownAlgorithm;

impl fmt::Display for UnknownAlgorithm {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("unknown message-passing GVT algorithm; choose one of:")?;
        Algorithm::ALL.iter().try_for_each(|known| write!(formatter, " {known}"))
    }
}

impl core::error::Error for UnknownAlgorithm {}
