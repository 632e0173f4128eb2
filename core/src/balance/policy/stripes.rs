//! When to leave the initial placement for stripes, that is for round robin.

use super::{Action, Policy, Purpose, Spread};
use crate::balance::meter::Stretch;
use crate::balance::observation::{NOISE, Observation};

/// A move without a trial may gain nothing, so it takes at most this long, or this part of the rest of the run.
const UNTRIED_NANOSECONDS: f64 = 1e6;
const UNTRIED_OF_HORIZON: f64 = 1.0 / 256.0;
/// Without a clock no trial can be timed, and only an imbalance of this much moves LPs.
const GROSS_IMBALANCE: f64 = 0.2;
/// After a trial, the next waits for this many times its cost.
const COSTS_TO_WAIT: f64 = 64.0;

impl Policy {
    /// The move to stripes or back from them, if one is due.
    pub(super) fn turn_to_stripes(&mut self) -> Option<(Action, Stretch)> {
        let (steady, workers) = (self.steady, self.steady.workers);
        if workers == 1 || self.granules <= workers as f64 {
            return None;
        }
        if !steady.is_in_stripes && !self.has_chosen_stripes && self.are_stripes_no_worse() {
            self.has_chosen_stripes = true;
            return Some((Action::Use { workers, spread: Spread::Stripes }, self.progress()));
        }
        let (spread, gain) = if !steady.is_in_stripes {
            (Spread::Stripes, steady.imbalance())
        } else if self.have_stripes_won && workers == self.most_workers() {
            // One timing can mislead, and the load can change.
            (Spread::Initial, steady.traffic())
        } else {
            return None;
        };
        if !steady.has_clock || self.elapsed < self.stripe_trials.due_at || !self.may_pay(gain) {
            return None;
        }
        self.purpose = Purpose::Stripes { rate_before: steady.events_per_nanosecond };
        Some((Action::Use { workers, spread }, Stretch::timed(self.trial_length())))
    }

    /// Blocks that do not keep neighbours together have nothing over stripes, which stay even wherever
    /// the load goes.
    fn are_stripes_no_worse(&self) -> bool {
        let steady = &self.steady;
        let affordable = (UNTRIED_OF_HORIZON * self.horizon()).max(UNTRIED_NANOSECONDS);
        (steady.is_in_blocks && steady.lacks_locality() && self.move_cost() <= affordable)
            || (!steady.has_clock && steady.imbalance() > GROSS_IMBALANCE)
    }

    /// `speed` is that in the trial, over that before.
    pub(super) fn end_trial_of_stripes(
        &mut self,
        seen: &Observation,
        speed: f64,
    ) -> (Action, Stretch) {
        self.stripe_trials.lengthen(self.elapsed, COSTS_TO_WAIT * self.trial_cost());
        // The workers may have had no room for the move.
        if seen.is_in_stripes != self.steady.is_in_stripes && speed <= 1.0 + NOISE {
            return (
                Action::Use { workers: seen.workers, spread: Spread::AsBefore },
                self.progress(),
            );
        }
        self.have_stripes_won = seen.is_in_stripes;
        self.steady = *seen;
        (Action::Stay, self.progress())
    }
}
