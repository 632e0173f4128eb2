//! The simulation that the firmware and the host both run.
#![no_std]
#![forbid(unsafe_code)]

use valleywarp_core::{Config, OutputMode};
use valleywarp_models::phold::{Parameters, Phold};

/// The processors, each with one worker.
pub const HARTS: usize = 4;
const LPS: u32 = 32;
const START_EVENTS: u32 = 2;

/// The settings of both runs, so that their digests can be compared.
pub const CONFIG: Config<f64> =
    Config::new().workers(HARTS).seed(2024).end(200.0).output_mode(OutputMode::Discard);

/// PHOLD's population is fixed, and an event sends its successor before its own buffer is free.
pub const PEAK_BUFFERS: u64 = (LPS * START_EVENTS) as u64 + 1;

/// An arena in which the run is sure to finish.
pub const ARENA_BYTES: usize =
    CONFIG.demand(LPS).peak_buffers(PEAK_BUFFERS).bytes::<Phold>() as usize;
const _: () = assert!(ARENA_BYTES <= 64 << 10);

/// A PHOLD that is small enough for the arena.
///
/// # Panics
///
/// If this file's constants are changed to values that PHOLD refuses.
pub fn model() -> Phold {
    let mut parameters = Parameters::default();
    parameters.lps = LPS;
    parameters.start_events = START_EVENTS;
    parameters.remote = 0.5;
    Phold::new(parameters).expect("the parameters are in range")
}
