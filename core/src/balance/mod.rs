//! Automatic placement: how many workers pay, and whether LPs are better spread round robin.
//!
//! A run goes in *stretches*. Each worker's [`Meter`] says when one is over, and the run then pauses
//! for a *review*. The [policy] looks at what the stretch achieved and chooses the next one. Now and
//! then that is a trial of another number of workers, or of round robin. This module only decides: the
//! engine moves the LPs.

mod assignment;
#[cfg(feature = "internals")]
mod forced;
mod meter;
mod observation;
mod policy;

pub(crate) use meter::{Meter, Stretch, Work};
pub(crate) use observation::Observation;

use crate::config::Config;
use crate::layout::MovingRoom;
use crate::placement::Directory;
use assignment::Assignment;
use core::time::Duration;
use policy::{Action, Policy};
use valleywarp_arena::{Footprint, Memory, TooSmall};

const MOST_LPS_TO_START_ALONE: u32 = 1024;

pub(crate) struct Balancer<'a> {
    policy: Policy,
    assignment: Assignment<'a>,
    starts_alone: bool,
    #[cfg(feature = "internals")]
    forced: Option<forced::RandomPolicy>,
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
            .and(Assignment::footprint(room, workers))
            .and(Meter::FOOTPRINT.times(workers))
    }

    pub(crate) fn new<T>(
        memory: &mut Memory<'a>,
        room: &MovingRoom,
        config: &Config<'_, T>,
    ) -> Result<&'a mut Self, TooSmall> {
        let most = config.workers;
        let fewest = if config.parks { room.fewest_workers().min(most) } else { most };
        let is_small = room.lps <= MOST_LPS_TO_START_ALONE;
        let is_chosen =
            config.forced_moves.every().map_or(is_small, |_| config.seed.is_multiple_of(2));
        let assignment = Assignment::new(memory, room, most)?;
        memory.place(Self {
            policy: Policy::new(fewest..=most, room.granules),
            assignment,
            starts_alone: fewest == 1 && is_chosen,
            #[cfg(feature = "internals")]
            forced: forced::RandomPolicy::new(config, fewest..=most),
        })
    }

    /// The directory for the placement that the last review has chosen.
    pub(crate) fn rearrange<'d>(&mut self, directory: Directory<'d>) -> Directory<'d> {
        self.assignment.rearrange(directory)
    }

    /// The move that followed this observation has taken that long.
    pub(crate) fn on_moved(&mut self, seen: &Observation, took: Duration) {
        self.policy.on_moved(seen, took.as_secs_f64() * 1e9);
    }

    /// Whether the run is to begin on one worker. A small model often makes a short run, which threads
    /// would only slow, and its LPs are soon moved if it does not.
    pub(crate) fn starts_alone(&self) -> bool {
        self.starts_alone
    }

    /// The review of a run that has been alone so far. To move is to take the initial placement.
    pub(crate) fn review_start(&mut self, seen: &Observation) -> Decision {
        let alone = self.policy.review_start(seen);
        #[cfg(feature = "internals")]
        let alone = alone.filter(|_| self.forced.is_none());
        match alone {
            Some(next) => Decision { moves: false, workers: 1, next },
            None => {
                Decision { moves: true, workers: self.policy.most_workers(), next: Stretch::FIRST }
            }
        }
    }

    pub(crate) fn review(&mut self, seen: &Observation, directory: &Directory<'_>) -> Decision {
        let is_in_stripes =
            seen.workers > 1 && self.assignment.is_in_stripes(directory, seen.workers);
        let (action, next) = self.policy.review(&Observation { is_in_stripes, ..*seen });
        #[cfg(feature = "internals")]
        let (action, next) = self.forced.as_mut().map_or((action, next), |it| it.review());
        if let Action::Use { workers, spread } = action {
            self.assignment.start_from(directory);
            if self.assignment.spread_over(workers, seen.workers, spread) {
                return Decision { moves: true, workers, next };
            }
        }
        Decision { moves: false, workers: seen.workers, next }
    }
}
