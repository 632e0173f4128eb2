//! All that is known of a finished run. It serialises to the object that `--json` prints.

use super::checkpoints::CheckpointMetrics;
use super::cluster::ClusterMetrics;
use super::series::Sample;
use super::worker::WorkerMetrics;
use super::workers_in_use::WorkersInUseMetrics;
use super::{blocked_seconds, time_as_number};
use crate::flags::{Executor, RunFlags};
use crate::input::record::EdgeListReading;
use serde::Serialize;
use std::collections::BTreeMap;
use std::time::Duration;
use valleywarp::{Counters, Statistics, StopReason, Summary, Time, TimeValue};

#[derive(Debug, Serialize)]
pub(crate) struct RunMetrics {
    pub(crate) executor: Executor,
    pub(crate) threads: usize,
    pub(crate) lps: u32,
    pub(crate) seed: u64,
    pub(crate) wall_seconds: f64,
    /// Two parts of the wall time. The rest went on the digest and the results.
    pub(crate) setup_seconds: f64,
    pub(crate) run_seconds: f64,
    pub(crate) events_per_second: f64,
    pub(crate) efficiency: f64,
    pub(crate) blocked_seconds: f64,
    #[serde(flatten)]
    pub(crate) at_end: FinalMetrics,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) series: Option<Vec<Sample>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) cluster: Option<ClusterMetrics>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) checkpoints: Option<CheckpointMetrics>,
    /// By flag.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) edge_lists: BTreeMap<String, EdgeListReading>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) within_warm_up: bool,
    pub(crate) advice: Option<String>,
    pub(crate) mean_workers_in_use: f64,
    pub(crate) workers_in_use: Vec<WorkersInUseMetrics>,
    pub(crate) workers: Vec<WorkerMetrics>,
}

/// The engine's [`Summary`], and what was read from the states.
#[derive(Debug, Serialize)]
pub(crate) struct FinalMetrics {
    pub(crate) stop_reason: StopReason,
    #[serde(serialize_with = "time_as_number")]
    pub(crate) committed_time: TimeValue,
    pub(crate) includes_committed_time: bool,
    pub(crate) digest: String,
    pub(crate) model: serde_json::Value,
    pub(crate) committed_events: u64,
    pub(crate) pending_events: u64,
    #[serde(flatten)]
    pub(crate) counters: Counters,
    pub(crate) arena_bytes: u64,
    pub(crate) buffers: u64,
    pub(crate) sequential_peak_buffers: Option<u64>,
}

impl FinalMetrics {
    /// With no digest and no results yet.
    pub(crate) fn new<T: Time>(summary: &Summary<T>) -> Self {
        Self {
            stop_reason: summary.stop_reason,
            committed_time: summary.committed_time.value(),
            includes_committed_time: summary.includes_committed_time,
            digest: String::new(),
            model: serde_json::Value::Null,
            committed_events: summary.counters.committed_events(),
            pending_events: summary.pending_events,
            counters: summary.counters,
            arena_bytes: summary.arena_bytes,
            buffers: summary.buffers,
            sequential_peak_buffers: summary.sequential_peak_buffers,
        }
    }
}

impl RunMetrics {
    /// Beyond its last sample those at its end, as a run with that `--end` would give.
    pub(crate) fn results_at_sample(&self, at: usize) -> serde_json::Value {
        let sample = self.series.as_ref().and_then(|series| series.get(at));
        sample.map_or_else(|| self.at_end.model.clone(), Sample::results)
    }

    pub(crate) fn new(
        flags: &RunFlags,
        lps: u32,
        at_end: FinalMetrics,
        statistics: &Statistics,
        wall_time: Duration,
    ) -> Self {
        let workers: Vec<_> = (0..statistics.workers.len())
            .map(|index| WorkerMetrics::new(statistics, index))
            .collect();
        // With one core and no --threads, the engine itself takes the sequential executor.
        let executor = match flags.executor() {
            Executor::TimeWarp if at_end.sequential_peak_buffers.is_some() => Executor::Sequential,
            executor => executor,
        };
        let own_events = at_end.committed_events - at_end.counters.restored_events;
        Self {
            executor,
            threads: workers.len(),
            lps,
            seed: flags.common.seed,
            wall_seconds: wall_time.as_secs_f64(),
            setup_seconds: statistics.setup_time.as_secs_f64(),
            run_seconds: statistics.wall_time.saturating_sub(statistics.setup_time).as_secs_f64(),
            events_per_second: own_events as f64 / wall_time.as_secs_f64(),
            efficiency: at_end.counters.efficiency(),
            blocked_seconds: blocked_seconds(&at_end.counters),
            at_end,
            series: None,
            cluster: None,
            checkpoints: None,
            edge_lists: BTreeMap::new(),
            within_warm_up: false,
            advice: None,
            mean_workers_in_use: statistics.mean_workers_in_use(),
            workers_in_use: WorkersInUseMetrics::list(statistics),
            workers,
        }
    }
}
