//! What a run has restored and saved.

use super::time_as_number;
use serde::{Serialize, Serializer};
use valleywarp::TimeValue;

#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(crate) struct CheckpointMetrics {
    /// The time of the checkpoint that the run has gone on from.
    #[serde(serialize_with = "time_or_null")]
    pub(crate) restored_time: Option<TimeValue>,
    pub(crate) restore_seconds: f64,
    pub(crate) written: u64,
    pub(crate) failed: u64,
    /// Of all together.
    pub(crate) save_seconds: f64,
    /// Of the last that was written.
    pub(crate) bytes: u64,
}

fn time_or_null<S: Serializer>(time: &Option<TimeValue>, serializer: S) -> Result<S::Ok, S::Error> {
    match time {
        Some(time) => time_as_number(time, serializer),
        None => serializer.serialize_none(),
    }
}
