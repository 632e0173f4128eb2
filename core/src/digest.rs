//! Fingerprints of states.

mod serializer;
#[cfg(test)]
mod tests;

use crate::types::{LpId, mix};
use core::fmt;
use postcard::ser_flavors::Flavor;
use serde::{Deserialize, Serialize};
use serializer::Hashing;

/// A 64-bit hash of LP states, the same on every platform. It shows a difference between two runs;
/// it is no defence against someone who wants a collision.
///
/// Each state is hashed with its LP's id, so the digests of parts of a model can be
/// [merged](Self::merged) in any order.
///
/// It takes a collection in the order in which that is serialised. So equal `HashMap`s have different
/// digests, which the checking mode reports.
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
    /// A newtype struct of this name is not hashed. So a released type can store more, and keep its digest.
    #[doc(hidden)]
    pub const LEFT_OUT: &'static str = "$valleywarp::LeftOut";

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
        Self::hashed::<false>(lp, state).map(|(digest, _)| digest)
    }

    /// The same, or `None` if the state has a collection whose order differs from run to run.
    pub(crate) fn unless_random<S: Serialize>(
        lp: LpId,
        state: &S,
    ) -> Result<Option<Self>, Unserializable> {
        let (digest, has_random_order) = Self::hashed::<true>(lp, state)?;
        Ok((!has_random_order).then_some(digest))
    }

    #[inline]
    fn hashed<const INSPECTS: bool>(
        lp: LpId,
        state: &(impl Serialize + ?Sized),
    ) -> Result<(Self, bool), Unserializable> {
        let postcard = postcard::Serializer { output: Hasher::new(lp) };
        let mut hashing = Hashing::<INSPECTS> { postcard, has_random_order: false };
        let hash = state.serialize(&mut hashing).and_then(|()| hashing.postcard.output.finalize());
        Ok((Self(hash.map_err(|_| Unserializable)?), hashing.has_random_order))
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

impl Hasher {
    #[inline]
    fn new(lp: LpId) -> Self {
        Self { hash: mix(!u64::from(lp.0)), word: 1 }
    }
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
