//! What is known of a run, under way and finished, without the types of its model.

pub(crate) mod advice;
pub(crate) mod checkpoints;
pub(crate) mod cluster;
pub(crate) mod progress;
pub(crate) mod run;
pub(crate) mod series;
pub(crate) mod study;
pub(crate) mod worker;
pub(crate) mod workers_in_use;

use serde::Serializer;
use std::time::Duration;
use valleywarp::{Counters, TimeValue};

pub(crate) fn time_as_number<S: Serializer>(time: &TimeValue, to: S) -> Result<S::Ok, S::Error> {
    match *time {
        TimeValue::Ticks(ticks) => to.serialize_u64(ticks),
        time => to.serialize_f64(time.to_f64()),
    }
}

pub(crate) fn blocked_seconds(counters: &Counters) -> f64 {
    Duration::from_nanos(counters.blocked_nanoseconds).as_secs_f64()
}
