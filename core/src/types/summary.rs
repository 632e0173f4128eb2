//! How a run ended.

use super::counters::Counters;
use serde::{Deserialize, Serialize};

/// Why a run stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum StopReason {
    /// Events are left, and none is before the end time.
    EndTime,
    /// No event is left.
    Drained,
    /// The model asked to stop.
    Requested,
    /// The host asked to stop.
    Interrupted,
}

/// How a run ended or paused.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary<T> {
    /// Why it stopped.
    pub stop_reason: StopReason,
    /// The end time or the time of the interruption, before which all events were handled. For a
    /// run that drained or was asked to stop by the model, the time of the last event.
    pub committed_time: T,
    /// Whether events at `committed_time` itself may have been handled: true when the run drained,
    /// was stopped by the model, or was interrupted [at once](crate::Interrupt::AtOnce).
    pub includes_committed_time: bool,
    /// How many events are left, with the records of `emit_after` that have yet to come.
    pub pending_events: u64,
    /// All workers' counters together.
    pub counters: Counters,
    /// The size of the arena. Only what was used of it took memory.
    pub arena_bytes: u64,
    /// How many buffers it holds.
    pub buffers: u64,
    /// For a sequential run, the most buffers that it needed at once: the figure that sizes an
    /// arena.
    pub sequential_peak_buffers: Option<u64>,
}
