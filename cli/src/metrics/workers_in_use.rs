//! How many workers were not parked, over a finished run.

use serde::Serialize;
use valleywarp::{Statistics, WorkersInUse};

/// An element of the JSON's `workers_in_use`. It holds until the next.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct WorkersInUseMetrics {
    pub(crate) from_seconds: f64,
    pub(crate) workers: usize,
}

impl WorkersInUseMetrics {
    pub(super) fn list(statistics: &Statistics) -> Vec<Self> {
        let of_change = |change: &WorkersInUse| Self {
            from_seconds: change.from.as_secs_f64(),
            workers: change.workers,
        };
        statistics.workers_in_use.iter().map(of_change).collect()
    }
}
