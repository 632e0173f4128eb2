//! A PE's pending events: queueing, taking and cancelling them.

use super::Pe;
use crate::model::{EventPool, Model, Status};
use crate::pending::{Arrival, Entry, Keyed};
use crate::types::{ExpectOwned, Key, LocalLp};
use valleywarp_arena::Handle;

impl<M: Model> Pe<'_, M> {
    /// Queues a message or a record.
    #[inline(always)]
    pub(crate) fn enqueue(&mut self, entry: Entry) {
        if entry.lp == LocalLp::OUTPUT {
            self.queues.push_record(entry.handle, &self.pool);
        } else {
            self.enqueue_event(entry);
        }
    }

    /// Queues a message.
    #[inline(always)]
    pub(crate) fn enqueue_event(&mut self, entry: Entry) {
        self.index_if_timer(entry.handle);
        if self.queues.push_event(entry, &self.pool) == Arrival::Soon {
            self.lps.prefetch(entry.lp.index());
        }
    }

    /// The same, away from the hot paths.
    #[inline(never)]
    pub(crate) fn requeue(&mut self, entry: Entry) {
        self.enqueue_event(entry);
    }

    /// The first pending event, which may be a cancelled one.
    #[inline(always)]
    pub(crate) fn first_event(&mut self) -> Option<Entry> {
        self.queues.first_event(&self.pool)
    }

    /// The key of the next `init`, or else of the first pending event.
    pub(crate) fn next_key(&mut self) -> Key {
        if let Some(lp) = self.next_to_init() {
            return Key::init(lp);
        }
        self.first_key()
    }

    /// The key of the first pending event.
    #[inline(never)]
    pub(crate) fn first_key(&mut self) -> Key {
        self.queues.first_key(&self.pool)
    }

    /// From now on, `pop_event` gives only events before this key.
    #[inline]
    pub(crate) fn limit_pops(&mut self, until: &Key) {
        self.queues.limit_pops(until);
    }

    /// Takes out the first pending event, if it is before the limit, and starts to fetch what one soon
    /// to come will need.
    #[inline(always)]
    pub(crate) fn pop_event(&mut self) -> Option<Entry> {
        let entry = self.queues.pop_event(&self.pool)?;
        if let Some(upcoming) = self.queues.events().upcoming() {
            self.pool.prefetch_value(upcoming.handle);
            self.lps.prefetch(upcoming.lp.index());
        }
        Some(entry)
    }

    /// The same, away from the hot paths.
    #[inline(never)]
    pub(crate) fn pop_event_cold(&mut self) -> Option<Entry> {
        self.pop_event()
    }

    /// Takes out all pending events.
    pub(crate) fn drain_events(&mut self, mut take: impl FnMut(&mut Self, Entry)) {
        self.limit_pops(&Key::INFINITY);
        while let Some(entry) = self.queues.pop_event(&self.pool) {
            take(self, entry);
        }
    }

    /// Takes out the first record, and leaves it in its buffer.
    pub(crate) fn pop_record(&mut self) -> Option<Handle> {
        self.queues.pop_record(&self.pool)
    }

    /// Visits the queued events and records, in no order.
    pub(crate) fn for_each_queued(&mut self, mut visit: impl FnMut(Handle, &EventPool<'_, M>)) {
        self.queues.for_each_event(&self.pool, |handle| visit(handle, &self.pool));
        self.queues.for_each_record(&self.pool, |handle| visit(handle, &self.pool));
    }

    /// Releases the queued records that are not wanted. None may be cancelled.
    pub(crate) fn retain_records(&mut self, is_wanted: impl Fn(Handle, &EventPool<'_, M>) -> bool) {
        self.queues.retain_records(&mut self.pool, is_wanted);
    }

    /// The LP of an event that will come up soon, if one is known.
    #[inline(always)]
    pub(crate) fn upcoming_lp(&self) -> Option<LocalLp> {
        self.queues.events().upcoming().map(|upcoming| upcoming.lp)
    }

    #[inline]
    pub(crate) fn key_of(&self, handle: Handle) -> Key {
        self.pool.get(handle).expect_owned().key
    }

    pub(crate) fn entry_of(&self, handle: Handle) -> Entry {
        self.pool.get(handle).expect_owned().entry(handle)
    }

    /// Marks a message or record that is queued here, or is on its way.
    #[inline]
    pub(crate) fn cancel(&mut self, handle: Handle) {
        self.queues.cancel(handle, &mut self.pool);
    }

    /// Releases a cancelled event that has been popped.
    #[inline]
    pub(crate) fn drop_cancelled(&mut self, handle: Handle) {
        self.queues.drop_cancelled(handle, &mut self.pool);
    }

    /// Releases those that are before all live events, which would otherwise hold GVT back.
    pub(crate) fn drop_leading_cancelled(&mut self) {
        self.limit_pops(&Key::INFINITY);
        while self
            .first_event()
            .is_some_and(|it| self.pool.get(it.handle).expect_owned().is_cancelled())
            && let Some(first) = self.pop_event()
        {
            self.drop_cancelled(first.handle);
        }
    }

    /// Releases the cancelled events without waiting for them to come up.
    pub(crate) fn purge_cancelled(&mut self) {
        self.queues.purge(&mut self.pool);
    }

    /// Drops a cancelled event that has been popped, or sets aside a timer that an uncommitted event has
    /// cancelled. False for any other event.
    #[inline(never)]
    pub(crate) fn pass_over(&mut self, handle: Handle) -> bool {
        let event = self.pool.get_mut(handle).expect_owned();
        match event.status() {
            Status::Cancelled => self.drop_cancelled(handle),
            Status::Withdrawn if M::HAS_TIMERS => {
                event.set_status(Status::Parked);
                #[cfg(feature = "internals")]
                self.log(|log| log.parked_timers += 1);
            }
            _ => return false,
        }
        true
    }

    /// Gives the global pool all buffers that hold nothing of use.
    pub(crate) fn give_up_buffers(&mut self) {
        self.purge_cancelled();
        self.pool.surrender();
    }

    /// How many events are pending, cancelled ones included.
    #[inline]
    pub(crate) fn pending_events(&self) -> usize {
        self.queues.events().len()
    }

    /// How many events and records are queued, cancelled ones included.
    #[inline]
    pub(crate) fn queued(&self) -> usize {
        self.queues.len()
    }

    #[inline]
    pub(crate) fn cancelled(&self) -> usize {
        self.queues.cancelled()
    }

    /// How many events and records are queued and not cancelled.
    #[inline]
    pub(crate) fn live(&self) -> usize {
        self.queued().saturating_sub(self.cancelled())
    }

    #[cfg(feature = "internals")]
    pub(crate) fn audit(&mut self, gvt: Key) -> crate::audit::Audit {
        let mut audit = crate::audit::Audit::new(&self.pool, gvt);
        audit.log = self.incidents;
        audit.minimum = self.next_to_init().map_or(Key::INFINITY, Key::init);
        self.queues.for_each_record(&self.pool, |_| audit.records += 1);
        audit.held_buffers += audit.records as usize;
        self.audit_withdrawals(&mut audit);
        audit.cancelled = self.cancelled() as u64;
        self.queues.for_each_event(&self.pool, |handle| {
            let status = self.pool.get(handle).expect_owned().status();
            audit.blocking += u64::from(status == Status::Blocking);
            audit.timers += u64::from(self.pool.get(handle).expect_owned().is_armed_timer());
            audit.count_queued(handle, &self.pool);
        });
        audit
    }
}
