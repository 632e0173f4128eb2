//! All that is known of a finished run. It serialises to the object that `--json` prints.

use crate::advice::advise;
use crate::cluster::ClusterRecord;
use crate::flags::RunFlags;
use serde::{Serialize, Serializer};
use std::time::Duration;
use valleywarp::{
    Counters, Digest, LpId, Statistics, StopReason, Summary, Time, TimeValue, WorkerStatistics,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Executor {
    TimeWarp,
    Sequential,
    Checking,
}

#[derive(Debug, Serialize)]
pub(crate) struct RunRecord {
    pub(crate) executor: Executor,
    pub(crate) threads: usize,
    pub(crate) lps: u32,
    pub(crate) seed: u64,
    pub(crate) wall_seconds: f64,
    pub(crate) events_per_second: f64,
    pub(crate) efficiency: f64,
    pub(crate) blocked_seconds: f64,
    #[serde(flatten)]
    pub(crate) ending: Ending,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) cluster: Option<ClusterRecord>,
    pub(crate) advice: Option<String>,
    pub(crate) workers: Vec<WorkerRecord>,
}

/// The engine's [`Summary`], and what was read from the states.
#[derive(Debug, Serialize)]
pub(crate) struct Ending {
    pub(crate) stop_reason: StopReason,
    #[serde(serialize_with = "time_as_number")]
    pub(crate) committed_time: TimeValue,
    pub(crate) includes_committed_time: bool,
    pub(crate) digest: String,
    pub(crate) model: serde_json::Value,
    pub(crate) committed_events: u64,
    #[serde(flatten)]
    pub(crate) counters: Counters,
    pub(crate) arena_bytes: u64,
    pub(crate) buffers: u64,
    pub(crate) sequential_peak_buffers: Option<u64>,
}

#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct WorkerRecord {
    pub(crate) committed_events: u64,
    #[serde(flatten)]
    pub(crate) counters: Counters,
    pub(crate) hot_lp: Option<HotLpRecord>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct HotLpRecord {
    pub(crate) lp: LpId,
    /// Of its worker's events.
    pub(crate) share: f64,
}

pub(crate) fn time_as_number<S: Serializer>(time: &TimeValue, to: S) -> Result<S::Ok, S::Error> {
    match *time {
        TimeValue::Ticks(ticks) => to.serialize_u64(ticks),
        time => to.serialize_f64(time.to_f64()),
    }
}

/// The share of the handled events that were not undone.
pub(crate) fn efficiency(counters: &Counters) -> f64 {
    1.0 - counters.rolled_back_events as f64 / counters.processed_events.max(1) as f64
}

pub(crate) fn blocked_seconds(counters: &Counters) -> f64 {
    Duration::from_nanos(counters.blocked_nanoseconds).as_secs_f64()
}

impl Ending {
    pub(crate) fn new<T: Time>(
        summary: &Summary<T>,
        digest: Digest,
        model: serde_json::Value,
    ) -> Self {
        Self {
            stop_reason: summary.stop_reason,
            committed_time: summary.committed_time.value(),
            includes_committed_time: summary.includes_committed_time,
            digest: digest.to_string(),
            model,
            committed_events: summary.counters.committed_events(),
            counters: summary.counters,
            arena_bytes: summary.arena_bytes,
            buffers: summary.buffers,
            sequential_peak_buffers: summary.sequential_peak_buffers,
        }
    }
}

impl RunRecord {
    pub(crate) fn new(
        flags: &RunFlags,
        lps: u32,
        ending: Ending,
        statistics: &Statistics,
        wall_time: Duration,
    ) -> Self {
        let workers: Vec<_> = statistics.workers.iter().map(WorkerRecord::new).collect();
        let executor = match (flags.check, flags.sequential) {
            (true, _) => Executor::Checking,
            (_, true) => Executor::Sequential,
            _ => Executor::TimeWarp,
        };
        Self {
            executor,
            threads: workers.len(),
            lps,
            seed: flags.common.seed,
            wall_seconds: wall_time.as_secs_f64(),
            events_per_second: ending.committed_events as f64 / wall_time.as_secs_f64(),
            efficiency: efficiency(&ending.counters),
            blocked_seconds: blocked_seconds(&ending.counters),
            advice: advise(&workers, wall_time, valleywarp::default_threads()),
            ending,
            cluster: None,
            workers,
        }
    }
}

impl WorkerRecord {
    fn new(worker: &WorkerStatistics) -> Self {
        Self {
            committed_events: worker.counters.committed_events(),
            counters: worker.counters,
            hot_lp: worker.hot_lp.map(|hot| HotLpRecord { lp: hot.lp, share: hot.share }),
        }
    }
}
