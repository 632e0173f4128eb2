//! When to look for a better placement, and when to try another number of workers.
//!
//! Either is done only if what it may gain over the rest of the run is some times what it costs. After
//! one that gained nothing, the wait for the next doubles. All times here are nanoseconds of wall time.

use super::meter::Stretch;
use super::observation::{NOISE, Observation};
use crate::layout::MOST_SAMPLES;
use core::ops::RangeInclusive;

const PLAN_NANOSECONDS_PER_GRANULE: f64 = 100.0;
const PLAN_NANOSECONDS_PER_SAMPLE: f64 = 100.0;
/// A stretch lasts for at least this many pauses, and grows up to the second number or a second.
const STRETCH_PAUSES: RangeInclusive<f64> = 40.0..=200.0;
/// A trace takes at most this part of the rest of the run, times the square of what may be gained: a
/// small gain is also an unlikely one. If it can, it keeps to the second part.
const TRACE_OF_GAIN: f64 = 1.0 / 8.0;
const TRACE_OF_HORIZON: f64 = 1.0 / 64.0;
const SHORTEST_TRACE_NANOSECONDS: f64 = 1e6;
const FEWEST_TRACED_EVENTS: f64 = 500.0;
const TRIAL_NANOSECONDS: RangeInclusive<f64> = 2e6..=2e7;
/// Threads are slow at first, while they touch new memory.
const FIRST_TRIAL_NANOSECONDS: f64 = 1e7;
const LONGEST_WAKING_NANOSECONDS: f64 = 6e7;
const DOUBTFUL_LOSS: f64 = 0.35;
const HOPELESS_LOSS: f64 = 0.7;
const CLEAR_WIN: f64 = 1.5;
const MOST_CONTRAST: f64 = 8.0;
const MOST_PATIENCE: f64 = 16.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Action {
    Stay,
    /// Move LPs, if the trace shows a placement that saves this part of the time.
    Plan {
        least_gain: Option<f64>,
    },
    Use {
        workers: usize,
        spread: Spread,
    },
    /// For tests.
    Scatter {
        workers: usize,
        seed: u64,
    },
}

/// How LPs go to another number of workers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Spread {
    /// As they were, if that was the number before; else together.
    AsBefore,
    /// Those that share a worker stay together as far as they can.
    Together,
    Stripes,
}

/// What the stretch under way is for.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Purpose {
    Progress,
    Trace,
    /// The speed just before a trial with that many workers.
    Baseline {
        workers: usize,
    },
    Trial {
        workers_before: usize,
        rate_before: f64,
    },
}

/// When something that may be in vain is due again.
#[derive(Clone, Copy)]
struct BackOff {
    due_at: f64,
    patience: f64,
}

impl BackOff {
    const NONE: Self = Self { due_at: 0.0, patience: 1.0 };

    fn on_success(&mut self, now: f64, wait: f64) {
        *self = Self { due_at: now + wait, ..Self::NONE };
    }

    fn on_failure(&mut self, now: f64, wait: f64) {
        self.due_at = now + self.patience * wait;
        self.patience = MOST_PATIENCE.min(2.0 * self.patience);
    }
}

pub(super) struct Policy {
    workers: RangeInclusive<usize>,
    granules: f64,
    /// What moves have taken, over what was guessed.
    move_factor: f64,
    purpose: Purpose,
    elapsed: f64,
    /// That of the stretch under way.
    warm_up: f64,
    changed_at: f64,
    /// When workers last came into use.
    woken_at: f64,
    /// The last stretch that was neither traced nor a trial.
    steady: Observation,
    traces: BackOff,
    trace_nanoseconds: f64,
    /// The last was too short to show all neighbours, so a longer one is due as soon as it can be had.
    was_trace_sparse: bool,
    /// What a placement seemed able to gain when none was found. Much more is a reason to look at once.
    vain_gain: f64,
    trials: BackOff,
    /// Trials go in turn to half the workers, to twice as many, to the fewest and to all.
    trials_lost: usize,
    /// How many in a row were lost with more workers, perhaps only for their placement.
    widenings_lost: usize,
    /// How many times faster the winner of the last trial was. A plain difference takes little timing.
    last_contrast: f64,
}

impl Policy {
    pub(super) fn new(workers: RangeInclusive<usize>, granules: u32) -> Self {
        Self {
            workers,
            granules: granules.into(),
            move_factor: 1.0,
            purpose: Purpose::Progress,
            elapsed: 0.0,
            warm_up: Stretch::FIRST.warm_up_nanoseconds,
            changed_at: 0.0,
            woken_at: 0.0,
            steady: Observation::default(),
            traces: BackOff::NONE,
            trace_nanoseconds: 0.0,
            was_trace_sparse: false,
            vain_gain: 0.0,
            trials: BackOff { due_at: FIRST_TRIAL_NANOSECONDS, ..BackOff::NONE },
            trials_lost: 0,
            widenings_lost: 0,
            last_contrast: 1.0,
        }
    }

    /// What to do now, and the stretch after that.
    pub(super) fn review(&mut self, seen: &Observation) -> (Action, Stretch) {
        self.elapsed += self.warm_up + seen.nanoseconds;
        if self.purpose == Purpose::Progress {
            self.steady = *seen;
        }
        let (action, next) = match self.wait_for_cores(seen) {
            Some(again) => (Action::Stay, again),
            None => self.decide(seen),
        };
        self.warm_up = next.warm_up_nanoseconds;
        (action, next)
    }

    /// A virtual core that has been idle can take tens of milliseconds to run beside the others. A
    /// stretch in that time says nothing, and is repeated. Beside a busy process that has to end.
    fn wait_for_cores(&mut self, seen: &Observation) -> Option<Stretch> {
        let patience = LONGEST_WAKING_NANOSECONDS.min(self.horizon() / 12.0);
        let is_waking = self.elapsed - self.woken_at < patience;
        (is_waking && seen.workers > 1 && seen.is_stalled() && self.purpose != Purpose::Trace)
            .then(|| Stretch::timed(patience / 4.0))
    }

    fn decide(&mut self, seen: &Observation) -> (Action, Stretch) {
        match core::mem::replace(&mut self.purpose, Purpose::Progress) {
            Purpose::Progress => {
                let next = self.start_trace().or_else(|| self.start_trial());
                (Action::Stay, next.unwrap_or_else(|| self.progress()))
            }
            Purpose::Trace => {
                self.trace_nanoseconds = seen.nanoseconds;
                let least_gain = NOISE.max(2.0 * self.move_cost() / self.horizon());
                (Action::Plan { least_gain: Some(least_gain) }, self.shortest_progress())
            }
            Purpose::Baseline { workers } => {
                let rates = [seen.events_per_nanosecond, self.steady.events_per_nanosecond];
                self.steady = *seen;
                if let Some(trace) = self.start_trace() {
                    return (Action::Stay, trace);
                }
                // A busy machine slows several workers more than one, so doubt counts for several.
                let pick = if workers > seen.workers { f64::min } else { f64::max };
                let rate_before = pick(rates[0], rates[1]);
                self.purpose = Purpose::Trial { workers_before: seen.workers, rate_before };
                let mut turn = 0;
                if workers > seen.workers {
                    self.woken_at = self.elapsed;
                    turn = self.widenings_lost % 3;
                }
                let spread = [Spread::AsBefore, Spread::Stripes, Spread::Together][turn];
                (Action::Use { workers, spread }, Stretch::timed(self.trial_length()))
            }
            Purpose::Trial { workers_before, rate_before } => {
                self.end_trial(seen, workers_before, seen.events_per_nanosecond / rate_before)
            }
        }
    }

    /// How the run goes when it is not traced.
    pub(super) fn steady(&self) -> &Observation {
        &self.steady
    }

    /// The planner has looked at that many samples.
    pub(super) fn on_planned(&mut self, has_moved: bool, samples: usize) {
        let planning = self.granules * PLAN_NANOSECONDS_PER_GRANULE
            + samples as f64 * PLAN_NANOSECONDS_PER_SAMPLE;
        let cost = self.trace_nanoseconds + planning + self.steady.pause_cost();
        self.was_trace_sparse = !has_moved
            && (samples as f64) < 8.0 * self.granules
            && samples < MOST_SAMPLES as usize / 2;
        if has_moved {
            self.changed_at = self.elapsed;
            self.vain_gain = f64::INFINITY;
            self.traces.on_success(self.elapsed, 8.0 * (cost + self.move_cost()));
        } else {
            self.vain_gain = self.steady.placement_gain();
            self.traces.on_failure(self.elapsed, 64.0 * cost);
        }
    }

    /// How long the run is likely to go on. It may be resumed after its end, or stop long before it.
    fn horizon(&self) -> f64 {
        let time_left = self.steady.time_left.filter(|left| left.is_finite());
        let left = time_left.map_or(2.0 * self.elapsed, |left| left * self.steady.nanoseconds);
        left.clamp(self.elapsed / 2.0, 100.0 * self.elapsed)
    }

    fn move_cost(&self) -> f64 {
        self.move_factor * self.steady.guessed_move_cost()
    }

    /// A move has taken that long.
    pub(super) fn on_moved(&mut self, seen: &Observation, nanoseconds: f64) {
        let factor = (nanoseconds / seen.guessed_move_cost().max(1.0)).clamp(0.25, 4.0);
        self.move_factor = self.move_factor.midpoint(factor);
    }

    fn shortest_progress(&self) -> Stretch {
        Stretch::plain(STRETCH_PAUSES.start() * self.steady.pause_cost())
    }

    fn progress(&self) -> Stretch {
        let longest = (STRETCH_PAUSES.end() * self.steady.pause_cost()).max(1e9);
        let grown = 3.0 * (self.elapsed - self.changed_at);
        Stretch::plain(grown.min(longest).max(self.shortest_progress().nanoseconds))
    }

    fn start_trace(&mut self) -> Option<Stretch> {
        let (steady, horizon) = (&self.steady, self.horizon());
        let gain = steady.placement_gain();
        let affordable = horizon * gain.min(0.5) * gain.min(0.5) * TRACE_OF_GAIN;
        let nanoseconds = affordable.min(horizon * TRACE_OF_HORIZON);
        let is_due = self.elapsed >= self.traces.due_at
            || gain > self.vain_gain + 0.25
            || (self.was_trace_sparse && nanoseconds > 2.0 * self.trace_nanoseconds);
        let shortest = SHORTEST_TRACE_NANOSECONDS
            .max(steady.pause_cost())
            .max(self.granules * PLAN_NANOSECONDS_PER_GRANULE)
            .max(FEWEST_TRACED_EVENTS * steady.event_nanoseconds() / steady.workers as f64);
        let may_pay = shortest <= affordable && gain * horizon >= 4.0 * self.move_cost();
        if steady.workers == 1 || !is_due || !may_pay {
            return None;
        }
        self.purpose = Purpose::Trace;
        Some(Stretch { is_traced: true, ..Stretch::plain(nanoseconds.max(shortest)) })
    }

    /// Long enough for the caches to fill again after the move.
    fn trial_length(&self) -> f64 {
        let steady = &self.steady;
        let usual = (self.horizon() / 100.0 / self.last_contrast)
            .clamp(*TRIAL_NANOSECONDS.start(), *TRIAL_NANOSECONDS.end());
        usual
            .max(3.0 * (self.move_cost() + steady.pause_cost()))
            .max(FEWEST_TRACED_EVENTS * steady.event_nanoseconds())
    }

    fn trial_cost(&self) -> f64 {
        self.trial_length() + 2.0 * self.move_cost() + 3.0 * self.steady.pause_cost()
    }

    fn start_trial(&mut self) -> Option<Stretch> {
        let (steady, fewest, most) = (&self.steady, *self.workers.start(), *self.workers.end());
        let choices = [steady.workers.div_ceil(2), 2 * steady.workers, fewest, most];
        // Workers that seldom wait, undo or send to each other nearly always pay.
        let is_doubtful = steady.waste() + steady.traffic() > DOUBTFUL_LOSS;
        let likely_gain =
            |workers| if workers > steady.workers || is_doubtful { 0.3 } else { 0.02 };
        let may_pay = |&workers: &usize| {
            workers != steady.workers
                && likely_gain(workers) * self.horizon() >= 4.0 * self.trial_cost()
        };
        let turns = (0..choices.len()).map(|turn| (self.trials_lost + turn) % choices.len());
        let workers = turns.map(|turn| choices[turn].clamp(fewest, most)).find(may_pay)?;
        if !steady.has_clock || self.elapsed < self.trials.due_at {
            return None;
        }
        // Workers that waste most of their time should not go on for long, even to be timed.
        let is_hopeless = workers < steady.workers && steady.waste() > HOPELESS_LOSS;
        self.purpose = Purpose::Baseline { workers };
        Some(Stretch::timed(if is_hopeless {
            *TRIAL_NANOSECONDS.start()
        } else {
            self.trial_length()
        }))
    }

    /// One timing can mislead, so a change is soon checked by another trial. So is a close result, and
    /// one that may be due to the placement.
    fn end_trial(&mut self, seen: &Observation, before: usize, speed: f64) -> (Action, Stretch) {
        let trial_cost = self.trial_cost();
        self.last_contrast =
            if speed > 0.0 { speed.max(1.0 / speed).min(MOST_CONTRAST) } else { 1.0 };
        if seen.workers != before && speed > 1.0 + NOISE / 2.0 {
            self.changed_at = self.elapsed;
            self.widenings_lost = 0;
            // Where both are about as fast, it must not go back and forth all the time.
            let renew = if speed > CLEAR_WIN { BackOff::on_success } else { BackOff::on_failure };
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
        self.trials.on_failure(self.elapsed, costs * trial_cost);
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

    /// For tests: any action that is allowed, by these random bits.
    pub(super) fn review_at_random(&mut self, seen: &Observation, bits: u64) -> (Action, Stretch) {
        self.steady = *seen;
        let choices = self.workers.end() - self.workers.start() + 1;
        let workers = self.workers.start() + (bits >> 32) as usize % choices;
        let action = match bits % 4 {
            0 => Action::Stay,
            1 => Action::Plan { least_gain: None },
            2 if bits & 8 == 0 => Action::Use { workers, spread: Spread::AsBefore },
            2 => Action::Use { workers, spread: Spread::Stripes },
            _ => Action::Scatter { workers, seed: bits },
        };
        (action, Stretch { is_traced: bits & 4 == 0, ..Stretch::plain(0.0) })
    }
}

#[cfg(test)]
mod tests;
