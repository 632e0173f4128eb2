//! Automatic placement: which worker is to have which LP, and how many workers pay.
//!
//! A run goes in *stretches*. Each worker's [`Meter`] says when one is over, and the run then pauses
//! for a *review*. The [policy](policy) looks at what the stretch achieved and chooses the next one.
//! Now and then that is a short one whose events are traced, for the [planner](planner), or a trial
//! with another number of workers. This module only decides: the engine moves the LPs.

mod graph;
mod meter;
mod observation;
mod planner;
mod policy;
mod traces;

pub(crate) use meter::{Meter, Sample, Stretch, Work};
pub(crate) use observation::Observation;
pub(crate) use traces::Traces;

use crate::layout::MovingRoom;
use crate::placement::Directory;
use crate::types::mix;
use core::time::Duration;
use planner::Planner;
use policy::{Action, Policy};
use valleywarp_arena::{Footprint, Memory, TooSmall};

const MOST_LPS_TO_START_ALONE: u32 = 1024;

pub(crate) struct Balancer<'a> {
    policy: Policy,
    planner: Planner<'a>,
    is_small: bool,
    /// For tests: the state of a random stream that takes the policy's place.
    forced: Option<u64>,
}

/// What a review has decided.
pub(crate) struct Decision {
    /// Whether the [placement](Balancer::rearrange) is new.
    pub(crate) moves: bool,
    pub(crate) workers: usize,
    pub(crate) next: Stretch,
}

impl<'a> Balancer<'a> {
    /// With each worker's meter.
    pub(crate) const fn footprint(room: &MovingRoom, workers: u64) -> Footprint {
        Footprint::of_whole::<Self>(1)
            .and(Planner::footprint(room, workers))
            .and(Meter::footprint(room.trace_len).times(workers))
    }

    /// It uses at least `fewest_workers`.
    pub(crate) fn new(
        memory: &mut Memory<'a>,
        room: &MovingRoom,
        workers: usize,
        fewest_workers: usize,
        forced_seed: Option<u64>,
    ) -> Result<&'a mut Self, TooSmall> {
        let planner = Planner::new(memory, room, workers)?;
        let policy = Policy::new(fewest_workers..=workers, room.granules);
        memory.place(Self {
            policy,
            planner,
            is_small: room.lps <= MOST_LPS_TO_START_ALONE,
            forced: forced_seed,
        })
    }

    /// The directory for the placement that the last review has chosen.
    pub(crate) fn rearrange<'d>(&mut self, directory: Directory<'d>) -> Directory<'d> {
        self.planner.rearrange(directory)
    }

    /// The move that followed this observation has taken that long.
    pub(crate) fn on_moved(&mut self, seen: &Observation, took: Duration) {
        self.policy.on_moved(seen, took.as_secs_f64() * 1e9);
    }

    /// Whether the run is to begin on one worker. A small model often makes a short run, which threads
    /// would only slow, and its LPs are soon moved if it does not.
    pub(crate) fn starts_alone(&self) -> bool {
        self.policy.may_use(1) && self.forced.map_or(self.is_small, |seed| seed % 2 == 0)
    }

    /// The review of a run that has been alone so far. To move is to take the initial placement.
    pub(crate) fn review_start(&mut self, seen: &Observation) -> Decision {
        match self.policy.review_start(seen) {
            Some(next) if self.forced.is_none() => Decision { moves: false, workers: 1, next },
            _ => {
                Decision { moves: true, workers: self.policy.most_workers(), next: Stretch::FIRST }
            }
        }
    }

    pub(crate) fn review(
        &mut self,
        seen: &Observation,
        directory: &Directory<'_>,
        traces: &Traces<'_>,
    ) -> Decision {
        let (action, next) = match &mut self.forced {
            None => self.policy.review(seen),
            Some(random) => self.policy.review_at_random(seen, next_random(random)),
        };
        if action != Action::Stay {
            self.planner.start_from(directory);
        }
        let (moves, workers) = match action {
            Action::Stay => (false, seen.workers),
            Action::Plan { least_gain } => {
                let moves = self.planner.improve(traces, self.policy.steady(), least_gain);
                self.policy.on_planned(moves, traces.len());
                (moves, seen.workers)
            }
            Action::Use { workers, spread } => {
                (self.planner.spread_over(workers, seen.workers, spread), workers)
            }
            Action::Scatter { workers, seed } => (self.planner.scatter(workers, seed), workers),
        };
        Decision { moves, workers: if moves { workers } else { seen.workers }, next }
    }
}

fn next_random(state: &mut u64) -> u64 {
    *state = state.wrapping_add(1);
    mix(*state)
}
