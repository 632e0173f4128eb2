//! One worker's part in a finished run.

use serde::Serialize;
use valleywarp::{Counters, LpId, Statistics};

#[derive(Clone, Debug, Serialize)]
pub(crate) struct WorkerMetrics {
    pub(crate) committed_events: u64,
    #[serde(flatten)]
    pub(crate) counters: Counters,
    /// The wall time for which it was not parked.
    pub(crate) seconds_in_use: f64,
    pub(crate) hot_lp: Option<HotLpMetrics>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct HotLpMetrics {
    pub(crate) lp: LpId,
    /// Of its worker's events.
    pub(crate) share: f64,
}

impl WorkerMetrics {
    pub(super) fn new(statistics: &Statistics, index: usize) -> Self {
        let worker = &statistics.workers[index];
        Self {
            committed_events: worker.counters.committed_events(),
            counters: worker.counters,
            seconds_in_use: statistics.time_in_use(index).as_secs_f64(),
            hot_lp: worker.hot_lp.map(|hot| HotLpMetrics { lp: hot.lp, share: hot.share }),
        }
    }
}
