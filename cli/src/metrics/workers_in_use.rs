//! How many workers were not parked, over a finished run.

use serde::Serialize;
use valleywarp::Statistics;

/// An element of the JSON's `workers_in_use`. It holds until the next.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct WorkersInUseMetrics {
    pub(crate) from_seconds: f64,
    pub(crate) workers: usize,
}

impl WorkersInUseMetrics {
    pub(super) fn list(statistics: &Statistics) -> Vec<Self> {
        // All are in use at the start, also those of other ranks, which the first entry leaves out.
        let start = Self { from_seconds: 0.0, workers: statistics.workers.len() };
        let changes = statistics.workers_in_use.iter().skip(1).map(|change| Self {
            from_seconds: change.from.as_secs_f64(),
            workers: change.workers,
        });
        [start].into_iter().chain(changes).collect()
    }
}
