//! A PE's pending events and records, and the count of those that are cancelled.

use super::records::RecordQueue;
use crate::config::Queue;
use crate::model::{Event, EventPool, Model, Status};
use crate::pending::{Arrival, Entry, Keyed, PendingSet};
use crate::policies::Policies;
use crate::types::{ExpectOwned, Key, LocalLp, Ordinal};
use valleywarp_arena::{Handle, Memory, TooSmall};

/// A cancelled event is only marked, and dropped when it comes up. Every mark is set and every marked
/// buffer is released here, which keeps the count right.
pub(super) struct Queues<'a, M: Model> {
    events: PendingSet<'a, M::Time, Event<M>>,
    records: RecordQueue,
    /// It includes marked messages that have yet to arrive.
    cancelled: usize,
}

impl<'a, M: Model> Queues<'a, M> {
    pub(super) fn new<P: Policies>(
        memory: &mut Memory<'a>,
        queue: Queue,
        share: u64,
    ) -> Result<Self, TooSmall> {
        let events = if P::HAS_CALENDAR {
            PendingSet::new(memory, queue, share as usize)
        } else {
            PendingSet::heap_alone(memory)
        }?;
        Ok(Self { events, records: RecordQueue::new(), cancelled: 0 })
    }

    #[inline(always)]
    pub(super) fn events(&self) -> &PendingSet<'a, M::Time, Event<M>> {
        &self.events
    }

    /// Events and records, cancelled ones included.
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.events.len() + self.records.len()
    }

    #[inline]
    pub(super) fn cancelled(&self) -> usize {
        self.cancelled
    }

    #[inline(always)]
    pub(super) fn push_event(&mut self, entry: Entry, pool: &EventPool<'_, M>) -> Arrival {
        debug_assert!(entry.lp != LocalLp::OUTPUT);
        self.events.push(entry, pool)
    }

    #[inline]
    pub(super) fn push_record(&mut self, handle: Handle, pool: &EventPool<'_, M>) {
        self.records.push(handle, pool);
    }

    #[inline(always)]
    pub(super) fn first_event(&mut self, pool: &EventPool<'_, M>) -> Option<Entry> {
        self.events.peek(pool)
    }

    #[inline]
    pub(super) fn first_key(&mut self, pool: &EventPool<'_, M>) -> Key {
        self.events.first_key(pool)
    }

    #[inline(always)]
    pub(super) fn limit_pops(&mut self, until: &Key) {
        self.events.limit_pops(until);
    }

    #[inline(always)]
    pub(super) fn pop_event(&mut self, pool: &EventPool<'_, M>) -> Option<Entry> {
        self.events.pop(pool)
    }

    #[inline]
    pub(super) fn first_record_time(&self) -> Ordinal {
        self.records.first_time()
    }

    pub(super) fn pop_record(&mut self, pool: &EventPool<'_, M>) -> Option<Handle> {
        self.records.pop_before(&Key::INFINITY, pool)
    }

    /// Takes out the first live record, if it is before `bound`.
    #[inline]
    pub(super) fn pop_record_before(
        &mut self,
        bound: &Key,
        pool: &mut EventPool<'_, M>,
    ) -> Option<Event<M>> {
        loop {
            let handle = self.records.pop_before(bound, pool)?;
            let event = pool.release(handle).expect_owned();
            if !event.is_cancelled() {
                return Some(event);
            }
            self.cancelled -= 1;
        }
    }

    /// Marks a message or record that is queued here, or is on its way.
    #[inline]
    pub(super) fn cancel(&mut self, handle: Handle, pool: &mut EventPool<'_, M>) {
        pool.get_mut(handle).expect_owned().set_status(Status::Cancelled);
        self.cancelled += 1;
    }

    /// Releases a cancelled event that has been popped.
    #[inline]
    pub(super) fn drop_cancelled(&mut self, handle: Handle, pool: &mut EventPool<'_, M>) {
        self.cancelled -= 1;
        pool.release(handle).expect_owned();
    }

    /// Releases the cancelled events without waiting for them to come up.
    #[cold]
    pub(super) fn purge(&mut self, pool: &mut EventPool<'_, M>) {
        if self.cancelled > 0 {
            let is_live =
                |record, pool: &EventPool<'_, M>| !pool.get(record).expect_owned().is_cancelled();
            self.cancelled -= self.records.retain(pool, is_live) + self.events.purge(pool);
        }
    }

    pub(super) fn retain_records(
        &mut self,
        pool: &mut EventPool<'_, M>,
        is_wanted: impl Fn(Handle, &EventPool<'_, M>) -> bool,
    ) {
        self.records.retain(pool, is_wanted);
    }

    pub(super) fn for_each_event(&mut self, pool: &EventPool<'_, M>, visit: impl FnMut(Handle)) {
        self.events.for_each(pool, visit);
    }

    pub(super) fn for_each_record(&mut self, pool: &EventPool<'_, M>, visit: impl FnMut(Handle)) {
        self.records.for_each(pool, visit);
    }
}
