//! Finding the arena size, quota and batch for a model.

pub(crate) mod describe;
pub(crate) mod search;
mod trials;
pub(crate) mod tuner;

use crate::metrics::time_as_number;
use serde::Serialize;
use valleywarp::{StopReason, TimeValue};

/// What a [`Tuner`](tuner::Tuner) found. It displays as `tune` prints it, and serialises as
/// `tune --json` does.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Tuning {
    /// The smallest arena in which the run is sure to finish, with or without output: on this
    /// many threads, with this seed, up to `committed_time`.
    pub minimum_bytes: u64,
    /// The size past which more memory did not help.
    pub recommended_bytes: u64,
    /// The free buffers that each worker's pool keeps, at that size: the first argument of
    /// [`Config::quota`](valleywarp::Config::quota).
    pub quota: u32,
    /// How far a pool may fall below its quota before it refills: the second argument.
    pub delta: u32,
    /// The events between two looks at a worker's queues, for
    /// [`Config::batch`](valleywarp::Config::batch).
    pub batch: u32,
    /// The workers that the trials ran on. The sizes hold for this number only.
    pub threads: usize,
    /// The most buffers that the sequential run needed at once.
    pub sequential_peak_buffers: u64,
    /// The speed of the sequential run, set-up included.
    pub sequential_events_per_second: f64,
    /// Why the sequential run stopped. After `Interrupted`, the whole run may need more than the
    /// minimum.
    pub stop_reason: StopReason,
    /// The virtual time up to which the sequential run was committed.
    #[serde(serialize_with = "time_as_number")]
    pub committed_time: TimeValue,
    /// Whether all trials were made. If the tuning was stopped, only the minimum can be relied on.
    pub trials_complete: bool,
    /// The trials of arena sizes, from the smallest.
    pub sizes: Vec<Trial>,
    /// The trials of batch and quota, at the recommended size.
    pub settings: Vec<Trial>,
}

/// One parallel run of a tuning: its settings and its speed. The clock may have cut it short.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Trial {
    /// The memory that it was given, for all workers together.
    pub arena_bytes: u64,
    /// Its speed in committed events, set-up left out.
    pub events_per_second: f64,
    /// The share of its events that were not undone.
    pub efficiency: f64,
    /// How often it rolled back to free memory.
    pub cancelbacks: u64,
    /// The batch size that it was given, or settled on.
    pub batch: u32,
    /// The free buffers that each pool kept, as given or as settled on.
    pub quota: u32,
    /// How far a pool could fall below that before it refilled.
    pub delta: u32,
}
