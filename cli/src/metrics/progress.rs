//! A run under way.

use std::time::Duration;
use valleywarp::{Counters, LpId, Snapshot, Time, TimeValue, WorkerSnapshot};

pub(crate) type Observer<'a> = &'a mut (dyn FnMut(&UntypedProgress<'_>) + Send);

/// A [`Snapshot`] without the type of its time.
pub(crate) struct UntypedProgress<'s> {
    pub(crate) elapsed: Duration,
    pub(crate) gvt: TimeValue,
    pub(crate) sender: Option<LpId>,
    pub(crate) counters: Counters,
    pub(crate) workers: &'s [WorkerSnapshot],
}

impl<'s> UntypedProgress<'s> {
    pub(crate) fn of<T: Time>(snapshot: &'s Snapshot<T>) -> Self {
        Self {
            elapsed: snapshot.elapsed,
            gvt: snapshot.gvt.value(),
            sender: snapshot.sender,
            counters: snapshot.counters(),
            workers: &snapshot.workers,
        }
    }
}
