//! The pending set: all unprocessed events of one worker's LPs, in key order.

mod calendar;
mod chunks;
mod entry;
mod rank;
mod skew_heap;
mod sort;
#[cfg(test)]
mod tests;
mod waves;

pub(crate) use entry::buffer_precedes;
pub use entry::{Entry, Keyed};
pub use skew_heap::SkewHeap;

use crate::config::Queue;
use crate::types::{ExpectOwned, Key, LocalLp, Ordinal, Time};
use calendar::Calendar;
use valleywarp_arena::{Footprint, Handle, Memory, Pool, TooSmall};
use waves::Waves;

/// A calendar queue and a table of waves in fixed memory, and a skew heap that needs none. The heap
/// takes whatever the others have no room or no cheap place for, so a push never fails.
///
/// Events leave from the calendar's current bucket, into which each wave is merged when it is due,
/// or from the heap.
pub struct PendingSet<'a, T> {
    calendar: Calendar<'a, T>,
    waves: Waves<'a>,
    heap: SkewHeap,
    /// The limit on `pop`.
    until: Key,
    /// Not after that, nor after any event of the waves or the heap.
    others_from: Ordinal,
    /// Among ties the time does not tell which comes first. The current bucket's entries from this
    /// index on are before all those, and none of them is after `cleared_to`.
    cleared_from: usize,
    cleared_to: Key,
    queue: Queue,
    heap_pushes_when_sized: usize,
    len: usize,
    merged_waves: u64,
}

/// Whether an event that was added will be seen coming.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Arrival {
    /// It will be sorted later, and then be [upcoming](PendingSet::upcoming) for a while.
    Later,
    /// It may be the very next.
    Soon,
}

impl<'a, T: Time> PendingSet<'a, T> {
    /// The memory for a worker that has `share` of the arena's buffers.
    pub const fn footprint(share: u64) -> Footprint {
        Calendar::<T>::footprint(share).and(Waves::footprint(share))
    }

    /// An empty set.
    pub fn new(memory: &mut Memory<'a>, queue: Queue, share: usize) -> Result<Self, TooSmall> {
        let share = if queue == Queue::Calendar { share } else { 0 };
        let mut calendar = Calendar::new(memory, share)?;
        if queue != Queue::Calendar {
            calendar.disable();
        }
        Ok(Self {
            calendar,
            waves: Waves::new(memory, share as u64)?,
            heap: SkewHeap::default(),
            until: Key::INFINITY,
            others_from: Ordinal::MAX,
            cleared_from: usize::MAX,
            cleared_to: Key::ZERO,
            queue,
            heap_pushes_when_sized: 0,
            len: 0,
            merged_waves: 0,
        })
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

    /// How many waves it has sorted.
    pub fn merged_waves(&self) -> u64 {
        self.merged_waves
    }

    /// Adds an event.
    #[inline(always)]
    pub fn push<E: Keyed>(&mut self, entry: Entry, pool: &Pool<'_, E>) -> Arrival {
        self.len += 1;
        if self.waves.is_on() {
            let key = pool.get(entry.handle).expect_owned().key();
            if self.waves.try_append(entry, key, self.calendar.chunks())
                || self.try_push_to_wave(entry.handle, entry.lp, key)
            {
                return Arrival::Later;
            }
        }
        if !self.calendar.can_stage(entry.time) {
            self.push_early(entry.time, entry.handle, entry.lp, pool);
            return Arrival::Soon;
        }
        if self.calendar.add_to_stage(entry) {
            self.insert_staged(pool);
        }
        Arrival::Later
    }

    /// The first event.
    #[inline(always)]
    pub fn peek<E: Keyed>(&mut self, pool: &Pool<'_, E>) -> Option<Entry> {
        if let current @ [.., front] = self.calendar.current()
            && (front.time < self.others_from || current.len() > self.cleared_from)
        {
            return Some(*front);
        }
        self.find_first(pool, &Key::INFINITY)
    }

    /// The key of the first event, or [`Key::INFINITY`]. Unlike `peek`, it leaves a wave open for
    /// more.
    pub fn first_key<E: Keyed>(&mut self, pool: &Pool<'_, E>) -> Key {
        let key_of = |entry: Entry| *pool.get(entry.handle).expect_owned().key();
        let wave = self.waves.first().map_or(Key::INFINITY, |wave| wave.lowest_key());
        if wave.sequence >= u32::MAX.into() {
            // There is no wave, or its rank is too short for the whole key.
            return self.peek(pool).map_or(Key::INFINITY, key_of);
        }
        self.find_first(pool, &Key::ZERO).map_or(wave, |first| key_of(first).min(wave))
    }

    /// From now on, `pop` gives only events before this key.
    #[inline]
    pub fn limit_pops(&mut self, until: &Key) {
        if *until <= self.cleared_to {
            self.cleared_from = usize::MAX;
        }
        self.until = *until;
        self.others_from = self.first_time_of_others();
    }

    /// Removes the first event, if it is before the limit.
    #[inline(always)]
    pub fn pop<E: Keyed>(&mut self, pool: &Pool<'_, E>) -> Option<Entry> {
        let current = self.calendar.current();
        let is_plain = match current.last() {
            Some(front) => front.time < self.others_from || current.len() > self.cleared_from,
            None => false,
        };
        if !is_plain && !self.bring_first_to_front(pool) {
            return None;
        }
        self.len -= 1;
        self.calendar.pop_front()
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
            while let Some(wave) = self.waves.pop() {
                dropped += self.calendar.stage_live(wave.list, &mut self.heap, pool);
            }
        }
        dropped += self.heap.purge(pool);
        self.heap_pushes_when_sized = self.heap.pushes();
        self.len -= dropped;
        self.forget_clearance();
        dropped
    }

    /// Visits every event, in no order.
    pub fn for_each<E: Keyed>(&mut self, pool: &Pool<'_, E>, mut visit: impl FnMut(Handle)) {
        self.calendar.for_each(|entry| visit(entry.handle));
        for wave in self.waves.iter() {
            self.calendar.chunks().iter(wave.list).flatten().for_each(|entry| visit(entry.handle));
        }
        self.heap.for_each(pool, visit);
    }

    /// For the first event of a wave, or a new lowest one. The entry comes in pieces: whole, it
    /// would go through the stack in every push.
    #[inline(never)]
    fn try_push_to_wave(&mut self, handle: Handle, lp: LocalLp, key: &Key) -> bool {
        self.others_from = self.others_from.min(key.time);
        if *key <= self.cleared_to || key.is_tied_with(&self.cleared_to) {
            self.cleared_from = usize::MAX;
        }
        self.waves.try_push(Entry { time: key.time, handle, lp }, key, self.calendar.chunks())
    }

    #[inline]
    fn first_time_of_others(&self) -> Ordinal {
        let wave = self.waves.first().map_or(Ordinal::MAX, |wave| wave.time);
        self.heap.top_time().min(wave).min(self.until.time)
    }

    /// To be called after the current bucket or the heap has got new entries.
    #[inline]
    fn forget_clearance(&mut self) {
        self.others_from = self.first_time_of_others();
        self.cleared_from = usize::MAX;
    }

    /// False unless the first event is before the limit. It has to be popped next.
    #[inline(never)]
    fn bring_first_to_front<E: Keyed>(&mut self, pool: &Pool<'_, E>) -> bool {
        let until = self.until;
        let Some(first) =
            self.find_first(pool, &until).filter(|first| first.is_before(&until, pool))
        else {
            return false;
        };
        if self.heap.top() == Some(first.handle) {
            self.heap.pop(pool);
            if let Some(displaced) = self.calendar.push_front(first) {
                self.heap.push(displaced.handle, pool);
            }
            self.forget_clearance();
        }
        true
    }

    /// The first event, leaving out the waves from `until` on.
    #[inline(never)]
    fn find_first<E: Keyed>(&mut self, pool: &Pool<'_, E>, until: &Key) -> Option<Entry> {
        if self.calendar.front().is_none() {
            self.calendar.advance(&mut self.heap, pool);
            self.waves.note_ties(self.calendar.take_sorted_ties());
        }
        loop {
            let top = self.heap.top().map(|handle| pool.get(handle).expect_owned().entry(handle));
            let first = match (self.calendar.front(), top) {
                (Some(front), Some(top)) if top.precedes(&front, pool) => Some(top),
                (front, top) => front.or(top),
            };
            let is_due = |wave: Key| {
                wave < *until && !first.is_some_and(|first| first.is_before(&wave, pool))
            };
            if self.waves.first().is_some_and(|wave| is_due(wave.lowest_key()))
                && let Some(wave) = self.waves.pop()
            {
                let len = self.calendar.merge_wave(wave, &mut self.heap, pool);
                self.waves.review(len);
                self.merged_waves += 1;
                continue;
            }
            self.forget_clearance();
            if first != top && first.is_some_and(|first| first.time == self.others_from) {
                self.clear_ties(pool);
            }
            return first;
        }
    }

    /// Finds how many of the current bucket's first entries come before the waves, the heap and the
    /// limit.
    fn clear_ties<E: Keyed>(&mut self, pool: &Pool<'_, E>) {
        let key_of = |handle| *pool.get(handle).expect_owned().key();
        let top = self.heap.top().map_or(Key::INFINITY, key_of).min(self.until);
        let bound = self.waves.first().map_or(top, |wave| wave.lowest_key().min(top));
        let current = self.calendar.current();
        let is_clear = |entry: &Entry| entry.is_before(&bound, pool);
        // Mostly all of this time are, which needs no search through their buffers.
        let tied_from = current.partition_point(|entry| entry.time > bound.time);
        let tied = &current[tied_from..];
        let unclear = if tied.first().is_some_and(is_clear) {
            0
        } else {
            tied.partition_point(|entry| !is_clear(entry))
        };
        if let Some(last) = tied.get(unclear) {
            self.cleared_from = tied_from + unclear;
            self.cleared_to = key_of(last.handle);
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
        self.cleared_from = usize::MAX;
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

    /// Many entries in the heap mean that the buckets are too wide. Waiting for a number in
    /// proportion to the size keeps the cost of resizing constant for each push.
    #[inline]
    fn review_width<E: Keyed>(&mut self, pool: &Pool<'_, E>) {
        const TOLERATED: usize = 32;
        let misfits = self.heap.pushes().wrapping_sub(self.heap_pushes_when_sized);
        if self.queue == Queue::Calendar && misfits > TOLERATED + self.len / 2 {
            self.calendar.narrow_for(misfits);
            self.resize(pool);
        }
        self.forget_clearance();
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
