//! When to try round robin, and when another number of workers.
//!
//! Either is done only if what it may gain over the rest of the run is some times what it costs. After
//! one that gained nothing, the wait for the next doubles. All times here are nanoseconds of wall time.

mod back_off;
mod stripes;
mod trials;

use super::meter::Stretch;
use super::observation::Observation;
use back_off::BackOff;
use core::ops::RangeInclusive;

/// A stretch lasts for at least this many pauses, and grows up to the second number or a second.
const STRETCH_PAUSES: RangeInclusive<f64> = 40.0..=200.0;
/// Threads are slow at first, while they touch new memory.
const FIRST_TRIAL_NANOSECONDS: f64 = 1e7;
/// A run that starts alone stays so while less than this seems to be left of it.
const SHORTEST_PARALLEL_RUN_NANOSECONDS: f64 = 2e7;
/// Workers that seem to waste their time get this long to show it, some turns of a scheduler.
const WASTEFUL_NANOSECONDS: f64 = 2e7;
/// A trial with fewer says too little.
const FEWEST_MEASURED_EVENTS: f64 = 500.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Action {
    Stay,
    Use { workers: usize, spread: Spread },
}

/// How LPs are spread over the workers of a move.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Spread {
    /// As they were, if that was the number before; else together.
    AsBefore,
    /// Those that share a worker stay together as far as they can.
    Together,
    Stripes,
    /// As at the start, and so on all workers.
    Initial,
    #[cfg(feature = "internals")]
    AtRandom(u64),
}

/// What the stretch under way is for.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Purpose {
    Progress,
    /// The speed just before a trial with that many workers.
    Baseline {
        workers: usize,
    },
    Trial {
        workers_before: usize,
        rate_before: f64,
    },
    /// A trial of stripes on the same workers, or of the initial placement in their place.
    Stripes {
        rate_before: f64,
    },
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
    /// The last stretch that was no trial.
    steady: Observation,
    /// Whether it has moved to stripes without a trial.
    has_chosen_stripes: bool,
    /// Whether they have won the last trial against the initial placement.
    have_stripes_won: bool,
    stripe_trials: BackOff,
    trials: BackOff,
    /// Trials go in turn to half the workers, to twice as many, to the fewest and to all.
    trials_lost: usize,
    /// How many in a row were lost with more workers, perhaps only for their placement.
    widenings_lost: usize,
    /// How many times faster the winner of the last trial was. A plain difference takes little timing.
    last_contrast: f64,
    /// The speed of a run that started alone, until its first stretch on all workers is over.
    rate_alone: f64,
    /// What a pause cost when several workers were last in use.
    parallel_pause_cost: f64,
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
            has_chosen_stripes: false,
            have_stripes_won: false,
            stripe_trials: BackOff::NONE,
            trials: BackOff { due_at: FIRST_TRIAL_NANOSECONDS, ..BackOff::NONE },
            trials_lost: 0,
            widenings_lost: 0,
            last_contrast: 1.0,
            rate_alone: 0.0,
            parallel_pause_cost: 0.0,
        }
    }

    fn may_use(&self, workers: usize) -> bool {
        self.workers.contains(&workers)
    }

    pub(super) fn most_workers(&self) -> usize {
        *self.workers.end()
    }

    /// The next stretch of a run that has been alone so far, or `None` if it is to use all workers.
    pub(super) fn review_start(&mut self, seen: &Observation) -> Option<Stretch> {
        self.elapsed += seen.nanoseconds;
        self.steady = *seen;
        let is_in_inits = seen.committed == 0;
        let is_short = self.horizon() < SHORTEST_PARALLEL_RUN_NANOSECONDS && !is_in_inits;
        if is_short || self.granules <= 1.0 {
            return Some(Stretch::plain(self.elapsed));
        }
        self.rate_alone = seen.events_per_nanosecond;
        self.woken_at = self.elapsed;
        self.trials.due_at += self.elapsed;
        None
    }

    /// What to do now, and the stretch after that.
    pub(super) fn review(&mut self, seen: &Observation) -> (Action, Stretch) {
        self.elapsed += self.warm_up + seen.nanoseconds;
        if seen.workers > 1 {
            self.parallel_pause_cost = seen.pause_cost();
        }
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

    fn decide(&mut self, seen: &Observation) -> (Action, Stretch) {
        match core::mem::replace(&mut self.purpose, Purpose::Progress) {
            Purpose::Progress => self.after_progress(seen),
            Purpose::Stripes { rate_before } => {
                self.end_trial_of_stripes(seen, seen.events_per_nanosecond / rate_before)
            }
            Purpose::Baseline { workers } => {
                let rates = [seen.events_per_nanosecond, self.steady.events_per_nanosecond];
                self.steady = *seen;
                // A busy machine slows several workers more than one, so doubt counts for several,
                // unless they are unlikely to pay.
                let favors_trial = workers > seen.workers && !self.has_few_events_for(workers);
                let pick = if favors_trial { f64::min } else { f64::max };
                self.begin_trial(workers, pick(rates[0], rates[1]))
            }
            Purpose::Trial { workers_before, rate_before } => {
                self.end_trial(seen, workers_before, seen.events_per_nanosecond / rate_before)
            }
        }
    }

    fn after_progress(&mut self, seen: &Observation) -> (Action, Stretch) {
        let rate = seen.events_per_nanosecond;
        let is_faster_alone = self.is_plainly_faster_alone();
        if !is_faster_alone && self.may_park_soon() && seen.nanoseconds < WASTEFUL_NANOSECONDS / 2.0
        {
            return (Action::Stay, Stretch::plain(WASTEFUL_NANOSECONDS.max(seen.pause_cost())));
        }
        let rate_alone = core::mem::take(&mut self.rate_alone);
        if is_faster_alone {
            self.last_contrast = rate_alone / rate;
            self.begin_trial(1, rate)
        } else if self.may_park_soon() && self.may_afford_parking() {
            self.begin_trial(seen.workers.div_ceil(2).max(*self.workers.start()), rate)
        } else if let Some(stripes) = self.turn_to_stripes() {
            stripes
        } else {
            (Action::Stay, self.start_trial().unwrap_or_else(|| self.progress()))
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
}

#[cfg(test)]
mod tests;
