//! The pending set: all unprocessed events of one worker's LPs, in key order.

mod calendar;
mod chunks;
mod entry;
mod skew_heap;
mod sort;
#[cfg(test)]
mod tests;

pub use entry::{Entry, Keyed};
pub use skew_heap::SkewHeap;

use crate::config::Queue;
use crate::types::{ExpectOwned, LocalLp, Ordinal, Time};
use calendar::Calendar;
use valleywarp_arena::{Footprint, Handle, Memory, Pool, TooSmall};

/// A calendar queue in fixed memory, and a skew heap that needs none. The heap takes whatever the
/// calendar has no room or no cheap place for, so a push never fails.
pub struct PendingSet<'a, T> {
    calendar: Calendar<'a, T>,
    heap: SkewHeap,
    queue: Queue,
    heap_pushes_when_sized: usize,
    len: usize,
}

impl<'a, T: Time> PendingSet<'a, T> {
    /// The memory for a worker that has `share` of the arena's buffers.
    pub const fn footprint(share: u64) -> Footprint {
        Calendar::<T>::footprint(share)
    }

    /// An empty set.
    pub fn new(memory: &mut Memory<'a>, queue: Queue, share: usize) -> Result<Self, TooSmall> {
        let share = if queue == Queue::Calendar { share } else { 0 };
        let mut calendar = Calendar::new(memory, share)?;
        if queue != Queue::Calendar {
            calendar.disable();
        }
        Ok(Self { calendar, heap: SkewHeap::default(), queue, heap_pushes_when_sized: 0, len: 0 })
    }

    /// How many events it holds, cancelled ones included.
    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether it holds none.
    #[cfg(feature = "internals")]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Adds an event.
    #[inline(always)]
    pub fn push<E: Keyed>(&mut self, entry: Entry, pool: &Pool<'_, E>) {
        self.len += 1;
        if !self.calendar.can_stage(entry.time) {
            self.push_early(entry.time, entry.handle, entry.lp, pool);
        } else if self.calendar.add_to_stage(entry) {
            self.insert_staged(pool);
        }
    }

    /// Whether an event at that time would be after all that are sorted already.
    #[inline(always)]
    pub fn can_stage(&self, time: Ordinal) -> bool {
        self.calendar.can_stage(time)
    }

    /// The first event.
    #[inline(always)]
    pub fn peek<E: Keyed>(&mut self, pool: &Pool<'_, E>) -> Option<Entry> {
        match self.calendar.front() {
            Some(front) if front.time < self.heap.top_time() => Some(front),
            _ => self.peek_both(pool),
        }
    }

    /// Removes the event that `peek` has just returned.
    #[inline(always)]
    pub fn remove_first<E: Keyed>(&mut self, first: Entry, pool: &Pool<'_, E>) {
        self.len -= 1;
        if self.heap.top() == Some(first.handle) {
            self.heap.pop(pool);
        } else {
            self.calendar.remove_front();
        }
    }

    /// Removes the first event, if its time is before `until`.
    #[inline(always)]
    pub fn pop_before<E: Keyed>(&mut self, until: Ordinal, pool: &Pool<'_, E>) -> Option<Entry> {
        match self.calendar.front() {
            Some(front) if front.time < until && front.time < self.heap.top_time() => {
                self.len -= 1;
                self.calendar.remove_front();
                Some(front)
            }
            _ => {
                let first = self.peek_both(pool).filter(|first| first.time < until)?;
                self.remove_first(first, pool);
                Some(first)
            }
        }
    }

    /// An event that will come up soon, if one is known.
    #[inline(always)]
    pub fn upcoming(&self) -> Option<&Entry> {
        self.calendar.upcoming()
    }

    /// Releases all cancelled events, and says how many there were.
    pub fn purge<E: Keyed>(&mut self, pool: &mut Pool<'_, E>) -> usize {
        let mut dropped = 0;
        if self.queue == Queue::Calendar {
            self.calendar.gather(&mut self.heap, pool);
            dropped = self.calendar.purge_gathered(&mut self.heap, pool);
        }
        dropped += self.heap.purge(pool);
        self.heap_pushes_when_sized = self.heap.pushes();
        self.len -= dropped;
        dropped
    }

    /// Visits every event, in no order.
    #[cfg(any(test, feature = "internals"))]
    pub fn for_each<E: Keyed>(&mut self, pool: &Pool<'_, E>, mut visit: impl FnMut(Handle)) {
        self.calendar.for_each(|entry| visit(entry.handle));
        self.heap.for_each(pool, visit);
    }

    #[inline(never)]
    fn peek_both<E: Keyed>(&mut self, pool: &Pool<'_, E>) -> Option<Entry> {
        if self.calendar.front().is_none() {
            self.calendar.advance(&mut self.heap, pool);
        }
        let top = self.heap.top().map(|handle| pool.get(handle).expect_owned().entry(handle));
        match (self.calendar.front(), top) {
            (Some(front), Some(top)) if top.precedes(&front, pool) => Some(top),
            (front, top) => front.or(top),
        }
    }

    #[inline(never)]
    fn push_early<E: Keyed>(
        &mut self,
        time: Ordinal,
        handle: Handle,
        lp: LocalLp,
        pool: &Pool<'_, E>,
    ) {
        if !(self.queue == Queue::Calendar && self.calendar.try_insert(time, handle, lp, pool)) {
            self.heap.push(handle, pool);
            self.review_width(pool);
        }
    }

    #[inline(never)]
    fn insert_staged<E: Keyed>(&mut self, pool: &Pool<'_, E>) {
        self.calendar.insert_staged(&mut self.heap, pool);
        self.review_width(pool);
    }

    /// Many entries in the heap mean that the buckets are too wide. Waiting for a number in proportion
    /// to the size keeps the cost of resizing constant for each push.
    #[inline]
    fn review_width<E: Keyed>(&mut self, pool: &Pool<'_, E>) {
        const TOLERATED: usize = 32;
        let misfits = self.heap.pushes().wrapping_sub(self.heap_pushes_when_sized);
        if self.queue == Queue::Calendar && misfits > TOLERATED + self.len / 2 {
            self.resize(pool);
        }
    }

    #[cold]
    fn resize<E: Keyed>(&mut self, pool: &Pool<'_, E>) {
        self.calendar.gather(&mut self.heap, pool);
        let mut misfits = core::mem::take(&mut self.heap).into_handles();
        while let Some(handle) = misfits.next(pool) {
            self.calendar.stage(
                pool.get(handle).expect_owned().entry(handle),
                &mut self.heap,
                pool,
            );
        }
        self.heap_pushes_when_sized = self.heap.pushes();
    }
}
