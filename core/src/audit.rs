//! Stock-taking, for tests.

use crate::model::Abort;
use crate::pending::Keyed;
use crate::types::{ExpectOwned, Key};
use valleywarp_arena::{Handle, Pool};

/// What one worker holds, found by walking its structures while no worker is inside a step.
///
/// Over all workers, `held_buffers` and `spare_buffers`, with any one's `unowned_buffers`, add up
/// to `capacity`; and no worker's `gvt` is above any worker's `minimum`.
#[derive(Clone, Copy, Debug)]
pub struct Audit {
    /// Filled buffers: pending, in MsgQ, in the I/O queue or processed.
    pub held_buffers: usize,
    /// Of these, the processed events with their inverses.
    pub processed_buffers: usize,
    /// Messages and anti-messages in its MsgQ and CanQ.
    pub unread_mail: usize,
    /// Queued events and records that are cancelled.
    pub cancelled: u64,
    /// Pending events whose blocking I/O has yet to run.
    pub blocking: u64,
    /// Records that wait for their turn.
    pub records: u64,
    /// Its armed timers.
    pub timers: u64,
    /// Free buffers in its pool.
    pub spare_buffers: usize,
    /// Buffers in the global pool, or never used.
    pub unowned_buffers: usize,
    /// All buffers.
    pub capacity: usize,
    /// The lowest key of a live unprocessed message, an `init` or an anti-message.
    pub minimum: Key,
    /// The GVT that it knows.
    pub gvt: Key,
    /// The same, except during a replay, when GVT has gone back to a recovery line and this has
    /// not.
    pub committed: Key,
    /// The rare things that have happened so far.
    pub log: IncidentLog,
}

/// How often a worker has met each of the rare cases that no counter tells of.
#[derive(Clone, Copy, Debug, Default)]
pub struct IncidentLog {
    /// A rollback has undone the cancelling of a timer.
    pub undone_withdrawals: u32,
    /// A timer has come up while the event that cancelled it was uncommitted.
    pub parked_timers: u32,
    /// The buffers of a batch have been freed as one list.
    pub batches_freed_at_once: u32,
    /// They would have been, but a rollback had taken an event out of the batch.
    pub broken_batches: u32,
    /// A straggler or a blocking I/O event has come up after the first event of a reservation.
    pub interrupted_batches: u32,
    /// An event has found no room for another batch.
    pub too_many_batches: u32,
    /// What has happened in safe events.
    pub in_safe_events: Incidents,
    /// In events that shared a copy of the state with earlier ones.
    pub in_segments: Incidents,
    /// In events that only a recovery can undo.
    pub in_unsaved_events: Incidents,
    /// How often an event that needs many buffers was left for GVT to reach.
    pub put_off: u32,
    /// Rounds after which it did not speculate, so that a cascade would end.
    pub rounds_held_by_cascades: u32,
}

/// How often a handler did something that only the event at GVT may do for good.
#[derive(Clone, Copy, Debug, Default)]
pub struct Incidents {
    /// It asked to stop.
    pub stops: u32,
    /// It failed.
    pub failures: u32,
    /// It found no buffer.
    pub allocation_failures: u32,
    /// It was a blocking I/O event.
    pub blocking: u32,
    /// It came after a later event had run.
    pub stragglers: u32,
}

impl Incidents {
    pub(crate) fn count(&mut self, abort: Option<Abort>) {
        match abort {
            None => self.stops += 1,
            Some(Abort::Failed) => self.failures += 1,
            Some(Abort::NoBuffer) => self.allocation_failures += 1,
        }
    }
}

impl Audit {
    /// With the free buffers counted, and nothing else yet.
    pub(crate) fn new<E>(pool: &Pool<'_, E>, gvt: Key) -> Self {
        Self {
            held_buffers: 0,
            processed_buffers: 0,
            unread_mail: 0,
            cancelled: 0,
            blocking: 0,
            records: 0,
            timers: 0,
            spare_buffers: pool.count_spare(),
            unowned_buffers: pool.count_global() + pool.unclaimed() as usize,
            capacity: pool.capacity() as usize,
            minimum: Key::INFINITY,
            gvt,
            committed: gvt,
            log: IncidentLog::default(),
        }
    }

    pub(crate) fn count_queued<E: Keyed>(&mut self, handle: Handle, pool: &Pool<'_, E>) {
        let event = pool.get(handle).expect_owned();
        self.held_buffers += 1;
        if !event.is_cancelled() {
            self.minimum = self.minimum.min(*event.key());
        }
    }

    pub(crate) fn count_anti_message<E: Keyed>(&mut self, handle: Handle, pool: &Pool<'_, E>) {
        self.minimum = self.minimum.min(*pool.get(handle).expect_owned().key());
    }

    pub(crate) fn count_processed(&mut self, buffers: usize) {
        self.held_buffers += buffers;
        self.processed_buffers += buffers;
    }
}
