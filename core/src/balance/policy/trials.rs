//! Trials with another number of workers.

use super::back_off::BackOff;
use super::{Action, FEWEST_MEASURED_EVENTS, FIRST_TRIAL_NANOSECONDS, Policy, Purpose, Spread};
use crate::balance::meter::Stretch;
use crate::balance::observation::{NOISE, Observation};
use core::ops::RangeInclusive;

const TRIAL_NANOSECONDS: RangeInclusive<f64> = 2e6..=2e7;
const LONGEST_WAKING_NANOSECONDS: f64 = 6e7;
const DOUBTFUL_LOSS: f64 = 0.35;

/// The part of the time that a trial is expected to save.
const LIKELY_GAIN: f64 = 0.3;
const UNLIKELY_GAIN: f64 = 0.02;
/// What a trial needs against the likelier winner. That is the more workers, which a short stretch
/// understates, unless events are few.
const CLEAR_OF_NOISE: f64 = 1.1;
const CLEAR_WIN: f64 = 1.5;
const MOST_CONTRAST: f64 = 8.0;
/// With fewer pending events than this each, workers are bound to get in each other's way.
const FEW_EVENTS_PER_WORKER: usize = 256;

impl Policy {
    /// Threads are slow at first in any model. In one with so few events they stay so.
    pub(super) fn is_plainly_faster_alone(&self) -> bool {
        let steady = &self.steady;
        steady.events_per_nanosecond < self.rate_alone / CLEAR_OF_NOISE
            && self.has_few_events_for(steady.workers)
            && steady.has_clock
            && self.may_pay(LIKELY_GAIN)
    }

    pub(super) fn has_few_events_for(&self, workers: usize) -> bool {
        self.steady.queued < FEW_EVENTS_PER_WORKER * workers
    }

    /// Whether to try fewer workers without the usual wait, and without a baseline.
    pub(super) fn may_park_soon(&self) -> bool {
        let steady = &self.steady;
        let is_due = self.elapsed + FIRST_TRIAL_NANOSECONDS >= self.trials.due_at;
        steady.is_wasteful() && steady.has_clock && is_due && self.may_use(steady.workers - 1)
    }

    pub(super) fn may_afford_parking(&self) -> bool {
        self.horizon() >= 3.0 * self.trial_length_after(0.0)
    }

    pub(super) fn begin_trial(&mut self, workers: usize, rate_before: f64) -> (Action, Stretch) {
        self.purpose = Purpose::Trial { workers_before: self.steady.workers, rate_before };
        let mut turn = 0;
        if workers > self.steady.workers {
            self.woken_at = self.elapsed;
            turn = self.widenings_lost % 3;
        }
        let spread = [Spread::AsBefore, Spread::Stripes, Spread::Together][turn];
        // One worker has no copies to make first.
        let pause_cost = if workers == 1 { 0.0 } else { self.parallel_pause_cost };
        (Action::Use { workers, spread }, Stretch::timed(self.trial_length_after(pause_cost)))
    }

    /// A virtual core that has been idle can take tens of milliseconds to run beside the others. A
    /// stretch in that time says nothing, and is repeated. Beside a busy process that has to end.
    pub(super) fn wait_for_cores(&mut self, seen: &Observation) -> Option<Stretch> {
        let patience = LONGEST_WAKING_NANOSECONDS.min(self.horizon() / 12.0);
        let is_waking = self.elapsed - self.woken_at < patience;
        (is_waking && seen.workers > 1 && seen.is_stalled()).then(|| Stretch::timed(patience / 4.0))
    }

    /// Long enough for the caches to fill again after the move.
    pub(super) fn trial_length(&self) -> f64 {
        self.trial_length_after(self.parallel_pause_cost)
    }

    fn trial_length_after(&self, pause_cost: f64) -> f64 {
        let steady = &self.steady;
        let usual = (self.horizon() / 100.0 / self.last_contrast)
            .clamp(*TRIAL_NANOSECONDS.start(), *TRIAL_NANOSECONDS.end());
        // Copies are counted in the pause. Among a run's first events they can be all of the time.
        usual
            .max(3.0 * (self.move_cost() + pause_cost))
            .max(FEWEST_MEASURED_EVENTS * steady.handler_nanoseconds())
    }

    pub(super) fn may_pay(&self, gain: f64) -> bool {
        gain * self.horizon() >= 4.0 * self.trial_cost()
    }

    pub(super) fn trial_cost(&self) -> f64 {
        self.trial_length() + 2.0 * self.move_cost() + 3.0 * self.parallel_pause_cost
    }

    pub(super) fn start_trial(&mut self) -> Option<Stretch> {
        let (steady, fewest, most) = (&self.steady, *self.workers.start(), *self.workers.end());
        let choices = [steady.workers.div_ceil(2), 2 * steady.workers, fewest, most];
        // Workers that have many events, and seldom wait, undo or send to each other, nearly always pay.
        let is_doubtful = steady.waste() + steady.traffic() > DOUBTFUL_LOSS
            || self.has_few_events_for(steady.workers);
        let likely_gain = |workers| {
            if workers > steady.workers || is_doubtful { LIKELY_GAIN } else { UNLIKELY_GAIN }
        };
        let may_pay =
            |&workers: &usize| workers != steady.workers && self.may_pay(likely_gain(workers));
        let turns = (0..choices.len()).map(|turn| (self.trials_lost + turn) % choices.len());
        let workers = turns.map(|turn| choices[turn].clamp(fewest, most)).find(may_pay)?;
        if !steady.has_clock || self.elapsed < self.trials.due_at {
            return None;
        }
        self.purpose = Purpose::Baseline { workers };
        Some(Stretch::timed(self.trial_length_after(self.steady.pause_cost())))
    }

    /// One timing can mislead, so a change is soon checked by another trial. So is a close result, and
    /// one that may be due to the placement.
    pub(super) fn end_trial(
        &mut self,
        seen: &Observation,
        before: usize,
        speed: f64,
    ) -> (Action, Stretch) {
        let trial_cost = self.trial_cost();
        self.last_contrast =
            if speed > 0.0 { speed.max(1.0 / speed).min(MOST_CONTRAST) } else { 1.0 };
        let needed =
            match (seen.workers < before, self.has_few_events_for(seen.workers.max(before))) {
                (true, false) | (false, true) => CLEAR_OF_NOISE,
                (true, true) => 1.0,
                (false, false) => 1.0 + NOISE / 2.0,
            };
        if seen.workers != before && speed > needed {
            self.steady = *seen;
            self.changed_at = self.elapsed;
            self.widenings_lost = 0;
            // Where both are about as fast, it must not go back and forth all the time.
            let renew = if speed > CLEAR_WIN { BackOff::reset } else { BackOff::lengthen };
            let wait = 2.0 * self.last_contrast * trial_cost;
            renew(&mut self.trials, self.elapsed, wait);
            return (Action::Stay, self.shortest_progress());
        }
        let is_unfair = seen.workers > before && seen.imbalance() > 0.2 && self.widenings_lost == 0;
        let costs = match speed {
            _ if is_unfair => 2.0,
            0.8.. => 12.0,
            _ => 32.0,
        };
        self.trials.lengthen(self.elapsed, costs * trial_cost);
        self.trials_lost += 1;
        self.widenings_lost += usize::from(seen.workers > before);
        let action = if seen.workers == before {
            Action::Stay
        } else {
            Action::Use { workers: before, spread: Spread::AsBefore }
        };
        let wait = (self.trials.due_at - self.elapsed).max(self.shortest_progress().nanoseconds);
        (action, Stretch::plain(wait.min(self.progress().nanoseconds)))
    }
}
