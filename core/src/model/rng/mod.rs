//! Each LP's own random stream.

mod ziggurat;

use crate::types::{LpId, mix};
use core::convert::Infallible;
use rand_core::{Rng, SeedableRng, TryRng};
use rand_xoshiro::Xoroshiro128PlusPlus;

/// An LP's random stream: xoroshiro128++, seeded from the run's seed and the LP's id, and saved and
/// restored with the LP's state.
///
/// Its own methods give the same numbers on every platform and in every release. It implements
/// [`rand_core::Rng`], so `rand` and `rand_distr` work with it too.
///
/// ```
/// # use valleywarp_core::{LpId, LpRng};
/// let mut rng = LpRng::new(1, LpId(0));
/// assert!(rng.below(6) < 6);
/// assert!(rng.exponential(2.5) >= 0.0);
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LpRng(Xoroshiro128PlusPlus);

impl LpRng {
    /// The stream that an LP starts with in a run with this seed.
    #[inline]
    pub fn new(seed: u64, lp: LpId) -> Self {
        // A Feistel network, so that no two pairs of seed and LP start alike.
        let first = mix(seed).wrapping_add(0x9e37_79b9_7f4a_7c15);
        let low = mix(first) ^ u64::from(lp.0);
        let high = first ^ mix(low);
        let state = u128::from(high) << 64 | u128::from(low ^ mix(high));
        Self(Xoroshiro128PlusPlus::from_seed(state.to_le_bytes()))
    }

    pub(crate) fn to_bytes(&self) -> [u8; 16] {
        self.0.state()
    }

    pub(crate) fn from_bytes(bytes: [u8; 16]) -> Self {
        Self(Xoroshiro128PlusPlus::from_seed(bytes))
    }

    /// 64 random bits.
    #[inline]
    pub fn bits(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// Uniform in `[0, 1)`.
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        unit_interval(self.bits())
    }

    /// True with that probability.
    #[inline]
    pub fn chance(&mut self, probability: f64) -> bool {
        self.uniform() < probability
    }

    /// Uniform in `0..bound`, to within 2^-64; 0 if `bound` is.
    #[inline]
    pub fn below(&mut self, bound: u32) -> u32 {
        ((u128::from(self.bits()) * u128::from(bound)) >> 64) as u32
    }

    /// Exponentially distributed with that mean.
    #[inline]
    pub fn exponential(&mut self, mean: f64) -> f64 {
        ziggurat::exponential(self) * mean
    }
}

#[inline]
fn unit_interval(bits: u64) -> f64 {
    (bits >> 11) as f64 * (1.0 / (1u64 << 53) as f64)
}

impl TryRng for LpRng {
    type Error = Infallible;

    #[inline]
    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        self.0.try_next_u32()
    }

    #[inline]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        self.0.try_next_u64()
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        self.0.try_fill_bytes(bytes)
    }
}
