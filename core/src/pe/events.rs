//! A PE's pending events: queueing, taking and cancelling them.

use super::Pe;
use crate::model::Model;
use crate::pending::{Entry, Keyed};
use crate::types::{ExpectOwned, Key, LocalLp, Ordinal};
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
        if !self.queues.events().can_stage(entry.time) {
            // It may be next, with no time to come up in the usual prefetch.
            self.lps.prefetch(entry.lp.index());
        }
        self.queues.push_event(entry, &self.pool);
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
        self.first_event().map_or(Key::INFINITY, |first| self.key_of(first.handle))
    }

    /// Takes out the first pending event, if it is before `until`, and starts to fetch what one soon
    /// to come will need.
    #[inline(always)]
    pub(crate) fn pop_event_before(&mut self, until: Ordinal) -> Option<Entry> {
        let entry = self.queues.pop_event_before(until, &self.pool)?;
        if let Some(upcoming) = self.queues.events().upcoming() {
            self.pool.prefetch_value(upcoming.handle);
            self.lps.prefetch(upcoming.lp.index());
        }
        Some(entry)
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

    /// Releases the cancelled events without waiting for them to come up.
    pub(crate) fn purge_cancelled(&mut self) {
        self.queues.purge(&mut self.pool);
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
        audit.minimum = self.next_to_init().map_or(Key::INFINITY, Key::init);
        self.queues.for_each(&self.pool, |handle| audit.count_queued(handle, &self.pool));
        audit
    }
}
