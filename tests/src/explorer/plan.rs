//! What a seed picks beside the model.

use crate::dice::Dice;
use crate::settings::{pick_config, pick_unlimited_config};
use crate::subject::FromUnits;
use std::time::Duration;
use valleywarp_core::{Config, OutputMode, Placement, internals};

/// The size of the arena.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Arena {
    /// This many buffers above the guaranteed size.
    Above(u64),
    /// This fraction of the reserve and the peak below it: the run may fail for lack of memory.
    Below(f64),
}

/// One stretch between two pauses.
#[derive(Clone, Debug)]
pub(super) struct Stage<T> {
    /// The LP is taken modulo their number.
    pub(super) injections: Vec<(u32, T, u64)>,
    pub(super) end: T,
}

/// An engine that takes the run over at some pause, through a checkpoint.
#[derive(Clone, Copy, Debug)]
pub(super) struct Successor<T> {
    /// How many pauses go by first.
    pub(super) pauses: u32,
    pub(super) config: Config<'static, T>,
    pub(super) is_sequential: bool,
    /// The buffers of its arena above the guaranteed size.
    pub(super) spare_buffers: u64,
    /// The size of the buffer in which the checkpoint is gathered.
    pub(super) frame_bytes: usize,
}

/// How unfair the schedule is. The fractions are chances.
#[derive(Clone, Copy, Debug)]
pub(super) struct Disturbances {
    pub(super) stall: f64,
    pub(super) longest_stall: u32,
    pub(super) longest_burst: u32,
    pub(super) preemption: f64,
    pub(super) audit: f64,
    pub(super) interrupt: f64,
    pub(super) clock_tick: Option<Duration>,
    /// How far the time barrier moves at once.
    pub(super) barrier_stride: Option<f64>,
}

/// The settings, pauses and faults of one trial.
#[derive(Clone, Debug)]
pub(super) struct Plan<T> {
    pub(super) config: Config<'static, T>,
    pub(super) workers: u64,
    pub(super) model_seed: u64,
    pub(super) schedule_seed: u64,
    pub(super) output: OutputMode,
    pub(super) sink_capacity: usize,
    pub(super) is_checked: bool,
    pub(super) arena: Arena,
    pub(super) stages: Vec<Stage<T>>,
    /// Whether the run goes on after a stop request or an interrupt.
    pub(super) resumes: bool,
    pub(super) disturbances: Disturbances,
    pub(super) successors: Vec<Successor<T>>,
}

impl<T: FromUnits> Plan<T> {
    /// For a model that is busy for `span`, and may or may not drain.
    pub(super) fn pick(dice: &mut Dice, span: f64, drains: bool) -> Self {
        let workers = dice.pick(&[1, 2, 2, 2, 3, 3, 4, 5, 8]);
        let (model_seed, schedule_seed) = (dice.bits(), dice.bits());
        let output = if dice.chance(0.9) { OutputMode::Deliver } else { OutputMode::Discard };
        let config = match dice.maybe(0.3, &[1, 5, 20, 100]) {
            Some(events) => internals::with_forced_lines(pick_unlimited_config(dice), events),
            None => pick_config(dice, span),
        };
        let config = config.workers(workers).seed(model_seed).output_mode(output);
        let moves = dice.maybe(0.3, &[1, 7, 30, 100]);
        let config = moves.map_or(config, |events| moving(config, workers, events, dice));
        let mut plan = Self {
            config: if dice.chance(0.8) { internals::audited(config) } else { config },
            workers: workers as u64,
            model_seed,
            schedule_seed,
            output,
            sink_capacity: dice.maybe(0.04, &[0, 1, 10, 100]).unwrap_or(usize::MAX),
            is_checked: dice.chance(0.05),
            arena: match dice.within(0..=9) {
                0..=3 => Arena::Above(0),
                4..=5 => Arena::Below(dice.fraction().sqrt()),
                _ => Arena::Above(dice.pick(&[20, 200, 1000, 8000])),
            },
            stages: pick_stages(dice, span, drains),
            resumes: dice.chance(0.7),
            disturbances: Disturbances {
                stall: dice.pick(&[0.0, 0.01, 0.05]),
                longest_stall: dice.pick(&[10, 40, 150]),
                longest_burst: dice.pick(&[1, 2, 4, 10]),
                preemption: dice.pick(&[0.0, 0.03, 0.1, 0.25]),
                audit: dice.pick(&[0.01, 0.01, 0.05, 0.3]),
                interrupt: dice.maybe(0.25, &[0.003, 0.02]).unwrap_or(0.0),
                clock_tick: dice.maybe(0.5, &[1, 50, 2000]).map(Duration::from_micros),
                barrier_stride: dice.maybe(0.2, &[span / 20.0, span / 3.0]),
            },
            successors: Vec::new(),
        };
        if dice.chance(0.25) {
            plan.successors = (0..dice.within(1..=3)).map(|_| plan.pick_successor(dice)).collect();
            plan.resumes = true;
            plan.disturbances.interrupt = dice.pick(&[0.0, 0.02, 0.1]);
        }
        plan
    }

    fn pick_successor(&self, dice: &mut Dice) -> Successor<T> {
        let workers = dice.pick(&[1, 2, 3, 8]);
        let config = match dice.within(0..=3) {
            0 => self.config.workers(workers).placement(Placement::Block),
            1 => self.config.workers(workers).placement(Placement::RoundRobin),
            2 => self.config.workers(workers),
            _ => moving(self.config.workers(workers), workers, 30, dice),
        };
        Successor {
            pauses: dice.pick(&[0, 0, 1, 3]),
            config,
            is_sequential: dice.chance(0.2),
            spare_buffers: dice.pick(&[0, 0, 1000]),
            frame_bytes: dice.pick(&[0, 20, 100, 4096]),
        }
    }
}

/// Automatic placement, with random moves after every so many events.
fn moving<T: FromUnits>(
    config: Config<'static, T>,
    workers: usize,
    events: u16,
    dice: &mut Dice,
) -> Config<'static, T> {
    let config = internals::with_forced_moves(config.placement(Placement::Auto), events);
    let config =
        if workers > 1 && dice.chance(0.7) { config.workers_up_to(workers) } else { config };
    if dice.chance(0.2) {
        config.initial_placement(&|lp, workers| lp.index() / 2 % workers)
    } else {
        config
    }
}

fn pick_stages<T: FromUnits>(dice: &mut Dice, span: f64, drains: bool) -> Vec<Stage<T>> {
    let count = dice.pick(&[1, 1, 1, 2, 4]);
    let (stride, mut start, mut stages) = (span / f64::from(count), 0.0, Vec::new());
    for _ in 0..count {
        let inject = |dice: &mut Dice| {
            let time = start + dice.pick(&[0.0, 0.0, 1.0, stride / 2.0, 2.0 * stride]);
            (dice.bits() as u32, T::from_units(time), dice.bits())
        };
        let injections = (0..dice.pick(&[0, 0, 1, 3])).map(|_| inject(dice)).collect();
        // Whole ends fall on tied events.
        start = (start + stride * (0.3 + dice.fraction())).ceil();
        stages.push(Stage { injections, end: T::from_units(start) });
    }
    if drains && dice.chance(0.5) {
        let endless = dice.within(1..=2) as usize;
        stages.iter_mut().rev().take(endless).for_each(|stage| stage.end = T::NEVER);
    }
    stages
}
