//! When to look for a better placement, and when to try another number of workers.
//!
//! Either is done only if what it may gain over the rest of the run is some times what it costs. After
//! one that gained nothing, the wait for the next doubles. All times here are nanoseconds of wall time.

use super::meter::Stretch;
use core::ops::RangeInclusive;

/// What a message to another worker costs both, beyond one that stays.
pub(super) const REMOTE_MESSAGE_NANOSECONDS: f64 = 100.0;
/// Stopping the workers and starting them again.
const PAUSE_NANOSECONDS: f64 = 2e5;
const PAUSE_NANOSECONDS_PER_WORKER: f64 = 5e4;
const MOVE_NANOSECONDS_PER_EVENT: f64 = 60.0;
const PLAN_NANOSECONDS_PER_GRANULE: f64 = 100.0;
const PLAN_NANOSECONDS_PER_SAMPLE: f64 = 100.0;
/// A stretch lasts for at least this many pauses, and grows up to the second number or a second.
const STRETCH_PAUSES: RangeInclusive<f64> = 40.0..=200.0;
/// Cores differ in speed by this much from moment to moment.
const NOISE: f64 = 0.05;
/// A trace takes at most this part of what may be gained, and if it can, of the rest of the run.
const TRACE_OF_GAIN: f64 = 1.0 / 24.0;
const TRACE_OF_HORIZON: f64 = 1.0 / 64.0;
const SHORTEST_TRACE_NANOSECONDS: f64 = 1e6;
const FEWEST_TRACED_EVENTS: f64 = 500.0;
const TRIAL_NANOSECONDS: RangeInclusive<f64> = 2e6..=2e7;
/// Where events take longer, workers that seldom wait or undo nearly always pay.
const SLOW_EVENT_NANOSECONDS: f64 = 1000.0;
const MOST_PATIENCE: f64 = 16.0;

/// A stretch that has ended, over all workers that were in use.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Observation {
    pub(crate) workers: usize,
    pub(crate) nanoseconds: f64,
    pub(crate) committed: u64,
    /// The sum over the workers, whose stretches differ a little.
    pub(crate) events_per_nanosecond: f64,
    pub(crate) remote_messages: u64,
    /// The time spent on events that stand: by all workers, and by the one that spent most.
    pub(crate) useful_nanoseconds: f64,
    pub(crate) busiest_nanoseconds: f64,
    /// What the pause has cost in undone events and in copies of states.
    pub(crate) lost_nanoseconds: f64,
    pub(crate) queued: usize,
    pub(crate) state_bytes: u64,
    /// The virtual time that is left, over that which has passed. `None` if there is no end time.
    pub(crate) time_left: Option<f64>,
    pub(crate) has_clock: bool,
}

impl Observation {
    pub(super) fn event_nanoseconds(&self) -> f64 {
        self.useful_nanoseconds / self.committed.max(1) as f64
    }

    fn pause_cost(&self) -> f64 {
        PAUSE_NANOSECONDS
            + self.workers as f64 * PAUSE_NANOSECONDS_PER_WORKER
            + self.lost_nanoseconds
    }

    /// States move at about a byte in a nanosecond, with the pages that they touch first.
    fn guessed_move_cost(&self) -> f64 {
        self.queued as f64 * MOVE_NANOSECONDS_PER_EVENT + self.state_bytes as f64
    }

    /// The part of the time that an even load and no remote messages would save.
    fn placement_gain(&self) -> f64 {
        let useful = self.useful_nanoseconds.max(1.0);
        let imbalance = 1.0 - useful / self.workers as f64 / self.busiest_nanoseconds.max(1.0);
        let traffic = self.remote_messages as f64 * REMOTE_MESSAGE_NANOSECONDS / useful;
        (imbalance - NOISE).max(0.0) + traffic.min(0.5)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Action {
    Stay,
    /// Move LPs, if the trace shows a placement that saves this part of the time.
    Plan {
        least_gain: f64,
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
    changed_at: f64,
    /// The last stretch that was for progress, and so is a fair measure.
    steady: Observation,
    traces: BackOff,
    trace_nanoseconds: f64,
    /// What a placement seemed able to gain when none was found. Much more is a reason to look at once.
    vain_gain: f64,
    trials: BackOff,
    /// Trials go in turn to half the workers, to twice as many, to the fewest and to all.
    trials_lost: usize,
    /// How many in a row were lost with more workers, perhaps only for their placement.
    widenings_lost: usize,
}

impl Policy {
    pub(super) fn new(workers: RangeInclusive<usize>, granules: u32) -> Self {
        Self {
            workers,
            granules: granules.into(),
            move_factor: 1.0,
            purpose: Purpose::Progress,
            elapsed: 0.0,
            changed_at: 0.0,
            steady: Observation::default(),
            traces: BackOff::NONE,
            trace_nanoseconds: 0.0,
            vain_gain: 0.0,
            trials: BackOff::NONE,
            trials_lost: 0,
            widenings_lost: 0,
        }
    }

    /// What to do now, and the stretch after that.
    pub(super) fn review(&mut self, seen: &Observation) -> (Action, Stretch) {
        let is_timed = matches!(self.purpose, Purpose::Baseline { .. } | Purpose::Trial { .. });
        self.elapsed += seen.nanoseconds + if is_timed { self.trial_length() / 2.0 } else { 0.0 };
        match core::mem::replace(&mut self.purpose, Purpose::Progress) {
            Purpose::Progress => {
                self.steady = *seen;
                let next = self.start_trace().or_else(|| self.start_trial());
                (Action::Stay, next.unwrap_or_else(|| self.progress()))
            }
            Purpose::Trace => {
                self.trace_nanoseconds = seen.nanoseconds;
                let least_gain = NOISE.max(2.0 * self.move_cost() / self.horizon());
                (Action::Plan { least_gain }, self.shortest_progress())
            }
            Purpose::Baseline { workers } => {
                self.purpose = Purpose::Trial {
                    workers_before: seen.workers,
                    rate_before: seen.events_per_nanosecond,
                };
                let turn = if workers > seen.workers { self.widenings_lost % 3 } else { 0 };
                let spread = [Spread::AsBefore, Spread::Stripes, Spread::Together][turn];
                (Action::Use { workers, spread }, Stretch::timed(self.trial_length()))
            }
            Purpose::Trial { workers_before, rate_before } => {
                self.end_trial(seen, workers_before, seen.events_per_nanosecond / rate_before)
            }
        }
    }

    /// What an event takes when it is not traced.
    pub(super) fn event_nanoseconds(&self) -> f64 {
        self.steady.event_nanoseconds()
    }

    /// The planner has looked at that many samples.
    pub(super) fn on_planned(&mut self, has_moved: bool, samples: usize) {
        let planning = self.granules * PLAN_NANOSECONDS_PER_GRANULE
            + samples as f64 * PLAN_NANOSECONDS_PER_SAMPLE;
        let cost = self.trace_nanoseconds + planning + self.steady.pause_cost();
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
        self.elapsed * time_left.map_or(2.0, |left| left.clamp(0.5, 100.0))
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
        let grown = 2.0 * (self.elapsed - self.changed_at);
        Stretch::plain(grown.min(longest).max(self.shortest_progress().nanoseconds))
    }

    fn start_trace(&mut self) -> Option<Stretch> {
        let (steady, horizon) = (&self.steady, self.horizon());
        let gain = steady.placement_gain();
        let is_due = self.elapsed >= self.traces.due_at || gain > self.vain_gain + 0.25;
        let nanoseconds = horizon * (gain * TRACE_OF_GAIN).min(TRACE_OF_HORIZON);
        let shortest = SHORTEST_TRACE_NANOSECONDS
            .max(steady.pause_cost())
            .max(self.granules * PLAN_NANOSECONDS_PER_GRANULE)
            .max(FEWEST_TRACED_EVENTS * steady.event_nanoseconds() / steady.workers as f64);
        let may_pay =
            shortest <= horizon * gain * TRACE_OF_GAIN && gain * horizon >= 4.0 * self.move_cost();
        if steady.workers == 1 || !is_due || !may_pay {
            return None;
        }
        self.purpose = Purpose::Trace;
        Some(Stretch { is_traced: true, ..Stretch::plain(nanoseconds.max(shortest)) })
    }

    /// Long enough for the caches to fill again after the move.
    fn trial_length(&self) -> f64 {
        let steady = &self.steady;
        let usual =
            (self.horizon() / 100.0).clamp(*TRIAL_NANOSECONDS.start(), *TRIAL_NANOSECONDS.end());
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
        let lost = 1.0 - steady.useful_nanoseconds / (steady.nanoseconds * steady.workers as f64);
        let likely_gain = |workers| match steady.event_nanoseconds() {
            _ if workers > steady.workers => 0.3,
            _ if lost > 0.3 => 0.5,
            ..SLOW_EVENT_NANOSECONDS => 0.1,
            _ => 0.02,
        };
        let may_pay = |&workers: &usize| {
            workers != steady.workers
                && likely_gain(workers) * self.horizon() >= 4.0 * self.trial_cost()
        };
        let turns = (0..choices.len()).map(|turn| (self.trials_lost + turn) % choices.len());
        let workers = turns.map(|turn| choices[turn].clamp(fewest, most)).find(may_pay)?;
        if !steady.has_clock || self.elapsed < self.trials.due_at {
            return None;
        }
        self.purpose = Purpose::Baseline { workers };
        Some(Stretch::timed(self.trial_length()))
    }

    /// One timing can mislead, so a change is soon checked by
    /// another trial, and so is a close result.
    fn end_trial(&mut self, seen: &Observation, before: usize, speed: f64) -> (Action, Stretch) {
        if seen.workers != before && speed > 1.0 + NOISE / 2.0 {
            self.changed_at = self.elapsed;
            self.widenings_lost = 0;
            self.trials.on_success(self.elapsed, 2.0 * self.trial_cost());
            return (Action::Stay, self.shortest_progress());
        }
        let costs = if speed > 0.8 { 12.0 } else { 48.0 };
        self.trials.on_failure(self.elapsed, costs * self.trial_cost());
        self.trials_lost += 1;
        self.widenings_lost += usize::from(seen.workers > before);
        let action = if seen.workers == before {
            Action::Stay
        } else {
            Action::Use { workers: before, spread: Spread::AsBefore }
        };
        (action, self.progress())
    }

    /// For tests: any action that is allowed, by these random bits.
    pub(super) fn review_at_random(&mut self, seen: &Observation, bits: u64) -> (Action, Stretch) {
        self.steady = *seen;
        let choices = self.workers.end() - self.workers.start() + 1;
        let workers = self.workers.start() + (bits >> 32) as usize % choices;
        let action = match bits % 4 {
            0 => Action::Stay,
            1 => Action::Plan { least_gain: -1.0 },
            2 if bits & 8 == 0 => Action::Use { workers, spread: Spread::AsBefore },
            2 => Action::Use { workers, spread: Spread::Stripes },
            _ => Action::Scatter { workers, seed: bits },
        };
        (action, Stretch { is_traced: bits & 4 == 0, ..Stretch::FIRST })
    }
}

#[cfg(test)]
mod tests;
