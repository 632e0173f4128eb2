//! Fingerprints of states.

use crate::types::{LpId, mix};
use core::fmt;
use postcard::ser_flavors::Flavor;
use serde::{Deserialize, Serialize};

/// A 64-bit hash of LP states, the same on every platform. It shows a difference between two runs;
/// it is no defence against someone who wants a collision.
///
/// Each state is hashed with its LP's id, so the digests of parts of a model can be
/// [merged](Self::merged) in any order.
///
/// ```
/// # use valleywarp_core::Digest;
/// assert_eq!(Digest::of(&[1.5, 2.5]), Digest::of(&[1.5, 2.5]));
/// assert_ne!(Digest::of(&[1.5, 2.5]), Digest::of(&[2.5, 1.5]));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Digest(u64);

/// A value's `Serialize` failed, or gave a sequence or map of unknown length.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "a value could not be serialised: its Serialize failed, or gave a sequence of unknown length"
)]
#[non_exhaustive]
pub struct Unserializable;

impl Digest {
    /// The digest of all states, given in LP order.
    ///
    /// # Errors
    /// A state could not be serialised.
    pub fn of<S: Serialize>(states: impl IntoIterator<Item = S>) -> Result<Self, Unserializable> {
        let mut states = states.into_iter().enumerate();
        states.try_fold(Self(0), |sum, (lp, state)| {
            Ok(sum.merged(Self::of_one(LpId(lp as u32), &state)?))
        })
    }

    /// The digest of one LP's state.
    ///
    /// # Errors
    /// The state could not be serialised.
    #[inline]
    pub fn of_one<S: Serialize + ?Sized>(lp: LpId, state: &S) -> Result<Self, Unserializable> {
        let hasher = Hasher { hash: mix(!u64::from(lp.0)), word: 1 };
        postcard::serialize_with_flavor(state, hasher).map(Self).map_err(|_| Unserializable)
    }

    pub(crate) fn bits(self) -> u64 {
        self.0
    }

    /// The digest of two sets of LPs together.
    #[must_use]
    pub fn merged(self, other: Self) -> Self {
        Self(self.0.wrapping_add(other.0))
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:016x}", self.0)
    }
}

struct Hasher {
    hash: u64,
    /// Up to seven bytes, under a leading one that tells how many.
    word: u64,
}

impl Flavor for Hasher {
    type Output = u64;

    #[inline]
    fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
        self.word = self.word << 8 | u64::from(byte);
        if self.word >> 56 != 0 {
            self.hash = mix(self.hash ^ self.word);
            self.word = 1;
        }
        Ok(())
    }

    #[inline]
    fn finalize(self) -> postcard::Result<u64> {
        Ok(mix(self.hash ^ self.word))
    }
}
