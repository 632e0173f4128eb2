//! For tests: a random stream in the policy's place.

use super::meter::Stretch;
use super::policy::{Action, Spread};
use crate::config::Config;
use crate::types::mix;
use core::ops::RangeInclusive;

pub(super) struct RandomPolicy {
    state: u64,
    workers: RangeInclusive<usize>,
}

impl RandomPolicy {
    pub(super) fn new<T>(config: &Config<'_, T>, workers: RangeInclusive<usize>) -> Option<Self> {
        config.forced_moves.every().map(|_| Self { state: config.seed, workers })
    }

    /// Any action that is allowed.
    pub(super) fn review(&mut self) -> (Action, Stretch) {
        self.state = self.state.wrapping_add(1);
        let (bits, choices) = (mix(self.state), self.workers.clone().count());
        let workers = self.workers.start() + (bits >> 32) as usize % choices;
        let spread = match bits % 8 {
            0 | 1 => return (Action::Stay, Stretch::plain(0.0)),
            2 => Spread::AsBefore,
            3 => Spread::Together,
            4 => Spread::Stripes,
            5 if workers == *self.workers.end() => Spread::Initial,
            _ => Spread::AtRandom(bits),
        };
        (Action::Use { workers, spread }, Stretch::plain(0.0))
    }
}
