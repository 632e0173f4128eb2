//! What a seed picks beside the model.

use valleywarp_core::cluster::Cluster;
use valleywarp_core::cluster::gvt::Algorithm;
use valleywarp_core::{Config, OutputMode};
use valleywarp_tests::{Dice, FromUnits, pick_config};

pub const NODE_COUNTS: [u32; 5] = [1, 2, 3, 5, 8];

/// The size of each node's arena.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Arena {
    /// For this many buffers above the sequential peak.
    Above(u64),
    /// For this fraction of the sequential peak and the reserve: the run may fail for lack of
    /// memory.
    Part(f64),
}

/// How unfair the schedule and the network are. The fractions are chances.
#[derive(Clone, Copy, Debug)]
pub struct Disturbances {
    /// All take turns in order, so that equal nodes ask for a round at once.
    pub is_lockstep: bool,
    pub stall: f64,
    pub longest_stall: u32,
    pub preemption: f64,
    pub longest_delay: u32,
    pub busy_link: f64,
    pub audit: f64,
    pub interrupt: f64,
    /// How far the time barrier moves at once.
    pub barrier_stride: Option<f64>,
}

/// How a run goes on from a pause.
#[derive(Clone, Copy, Debug)]
pub enum Continuation {
    Resume,
    /// From a checkpoint, on that many nodes with arenas of the guaranteed size.
    Restore(u32),
}

#[derive(Clone, Debug)]
pub struct Plan<T> {
    pub cluster: Cluster,
    pub config: Config<'static, T>,
    pub workers: usize,
    pub end: T,
    pub model_seed: u64,
    pub schedule_seed: u64,
    pub output: OutputMode,
    pub sink_capacity: usize,
    pub arena: Arena,
    pub disturbances: Disturbances,
    /// Each is at that time, or at an interrupt before it.
    pub pauses: Vec<(T, Continuation)>,
}

/// Consecutive seeds go through every algorithm on every number of nodes.
pub fn shape_of(seed: u64) -> (Algorithm, u32) {
    let (seed, algorithms) = (seed as usize, Algorithm::ALL.len());
    (Algorithm::ALL[seed % algorithms], NODE_COUNTS[seed / algorithms % NODE_COUNTS.len()])
}

impl<T: FromUnits> Plan<T> {
    /// For a model that is busy for `span`, and may or may not drain.
    pub fn pick(seed: u64, dice: &mut Dice, span: f64, drains: bool) -> Self {
        let ((algorithm, nodes), workers) = (shape_of(seed), dice.pick(&[1, 1, 2, 3]));
        let (model_seed, schedule_seed) = (dice.bits(), dice.bits());
        let output = if dice.chance(0.9) { OutputMode::Deliver } else { OutputMode::Discard };
        let end = T::from_units((span * (0.3 + dice.fraction())).ceil());
        let end = if drains && dice.chance(0.5) { T::NEVER } else { end };
        Self {
            cluster: Cluster::new(nodes)
                .gvt_algorithm(algorithm)
                .packet_bytes(dice.pick(&[128, 128, 300, 4000])),
            config: pick_config(dice, span)
                .workers(workers)
                .seed(model_seed)
                .output_mode(output)
                .end(end),
            workers,
            end,
            model_seed,
            schedule_seed,
            output,
            sink_capacity: dice.maybe(0.04, &[0, 1, 10, 100]).unwrap_or(usize::MAX),
            arena: match dice.within(0..=9) {
                0..=2 => Arena::Above(0),
                3..=6 => Arena::Part(dice.fraction()),
                _ => Arena::Above(dice.pick(&[20, 200, 2000])),
            },
            disturbances: Disturbances {
                is_lockstep: dice.chance(0.25),
                stall: dice.pick(&[0.0, 0.01, 0.05]),
                longest_stall: dice.pick(&[10, 100, 400]),
                preemption: dice.pick(&[0.0, 0.03, 0.1]),
                longest_delay: dice.pick(&[0, 1, 3, 3, 12]),
                busy_link: dice.pick(&[0.0, 0.0, 0.1, 0.6]),
                audit: dice.pick(&[0.01, 0.03, 0.2]),
                interrupt: dice.maybe(0.15, &[0.0005, 0.005]).unwrap_or(0.0),
                barrier_stride: dice.maybe(0.1, &[span / 20.0, span / 3.0]),
            },
            pauses: pick_pauses(dice, span),
        }
    }
}

/// All before the earliest end time.
fn pick_pauses<T: FromUnits>(dice: &mut Dice, span: f64) -> Vec<(T, Continuation)> {
    let count = dice.pick(&[0, 0, 0, 1, 1, 3]);
    let pause = |turn| {
        let time = T::from_units((0.3 * span * f64::from(turn) / f64::from(count)).floor());
        let nodes = dice.maybe(0.5, &NODE_COUNTS);
        (time, nodes.map_or(Continuation::Resume, Continuation::Restore))
    };
    (1..=count).map(pause).collect()
}
