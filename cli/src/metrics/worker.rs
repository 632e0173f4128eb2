//! One worker's part in a finished run.

use serde::Serialize;
use valleywarp::{Counters, LpId, WorkerStatistics};

#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct WorkerMetrics {
    pub(crate) committed_events: u64,
    #[serde(flatten)]
    pub(crate) counters: Counters,
    pub(crate) hot_lp: Option<HotLpMetrics>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct HotLpMetrics {
    pub(crate) lp: LpId,
    /// Of its worker's events.
    pub(crate) share: f64,
}

impl WorkerMetrics {
    pub(super) fn new(worker: &WorkerStatistics) -> Self {
        Self {
            committed_events: worker.counters.committed_events(),
            counters: worker.counters,
            hot_lp: worker.hot_lp.map(|hot| HotLpMetrics { lp: hot.lp, share: hot.share }),
        }
    }
}
