//! Seeded choices.

use std::ops::RangeInclusive;
use valleywarp_core::{LpId, LpRng};

/// A source of choices that a seed reproduces.
#[derive(Clone, Debug)]
pub struct Dice(LpRng);

impl Dice {
    /// The choices of this seed.
    pub fn new(seed: u64) -> Self {
        Self(LpRng::new(seed, LpId(u32::MAX)))
    }

    /// 64 random bits.
    pub fn bits(&mut self) -> u64 {
        self.0.bits()
    }

    /// True with that probability.
    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.chance(probability)
    }

    /// Uniform in `[0, 1)`.
    pub fn fraction(&mut self) -> f64 {
        self.0.uniform()
    }

    /// Uniform in a range.
    pub fn within(&mut self, range: RangeInclusive<u32>) -> u32 {
        range.start() + self.0.below(range.end() - range.start() + 1)
    }

    /// One of the options.
    pub fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.0.below(options.len() as u32) as usize]
    }

    /// One of the options with that probability.
    pub fn maybe<T: Copy>(&mut self, probability: f64, options: &[T]) -> Option<T> {
        self.chance(probability).then(|| self.pick(options))
    }
}
