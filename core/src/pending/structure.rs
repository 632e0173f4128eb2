//! The slow paths of a pending set, for each [`Queue`](crate::Queue). They are reached through a pointer,
//! so a program has the code of only those that it makes.

use super::{Entry, Keyed, PendingSet};
use crate::types::{ExpectOwned, Key, LocalLp, Ordinal, Time};
use valleywarp_arena::{Handle, Pool};

/// Entries come in pieces: whole, they would go through the stack in every push.
pub(super) trait Structure<T, E>: Sync {
    /// Adds an event that the calendar's stage does not take.
    fn push_early(
        &self,
        set: &mut PendingSet<'_, T, E>,
        time: Ordinal,
        handle: Handle,
        lp: LocalLp,
        pool: &Pool<'_, E>,
    );

    /// The first event, leaving out the waves from `until` on.
    fn find_first(
        &self,
        set: &mut PendingSet<'_, T, E>,
        pool: &Pool<'_, E>,
        until: &Key,
    ) -> Option<Entry>;

    /// For the first event of a wave, or a new lowest one.
    fn try_push_to_wave(
        &self,
        _: &mut PendingSet<'_, T, E>,
        _: Handle,
        _: LocalLp,
        _: &Key,
    ) -> bool {
        false
    }

    /// Empties the calendar's stage.
    fn insert_staged(&self, _: &mut PendingSet<'_, T, E>, _: &Pool<'_, E>) {}

    /// Releases the cancelled events that are not in the heap, and says how many there were.
    fn purge(&self, _: &mut PendingSet<'_, T, E>, _: &mut Pool<'_, E>) -> usize {
        0
    }
}

pub(super) struct HeapAlone;

impl<T: Time, E: Keyed> Structure<T, E> for HeapAlone {
    fn push_early(
        &self,
        set: &mut PendingSet<'_, T, E>,
        _: Ordinal,
        handle: Handle,
        _: LocalLp,
        pool: &Pool<'_, E>,
    ) {
        set.heap.push(handle, pool);
        set.forget_clearance();
    }

    fn find_first(
        &self,
        set: &mut PendingSet<'_, T, E>,
        pool: &Pool<'_, E>,
        _: &Key,
    ) -> Option<Entry> {
        set.heap_top(pool)
    }
}

pub(super) struct CalendarQueue;

impl<T: Time, E: Keyed> Structure<T, E> for CalendarQueue {
    fn push_early(
        &self,
        set: &mut PendingSet<'_, T, E>,
        time: Ordinal,
        handle: Handle,
        lp: LocalLp,
        pool: &Pool<'_, E>,
    ) {
        set.cleared_from = usize::MAX;
        if !set.calendar.try_insert(time, handle, lp, pool) {
            set.heap.push(handle, pool);
            set.review_width(pool);
        }
    }

    fn find_first(
        &self,
        set: &mut PendingSet<'_, T, E>,
        pool: &Pool<'_, E>,
        until: &Key,
    ) -> Option<Entry> {
        if set.calendar.front().is_none() {
            set.calendar.advance(&mut set.heap, pool);
            set.waves.note_ties(set.calendar.take_sorted_ties());
        }
        loop {
            let top = set.heap_top(pool);
            let first = match (set.calendar.front(), top) {
                (Some(front), Some(top)) if top.precedes(&front, pool) => Some(top),
                (front, top) => front.or(top),
            };
            let is_due = |wave: Key| {
                wave < *until && !first.is_some_and(|first| first.is_before(&wave, pool))
            };
            if set.waves.first().is_some_and(|wave| is_due(wave.lowest_key()))
                && let Some(wave) = set.waves.pop()
            {
                let len = set.calendar.merge_wave(wave, &mut set.heap, pool);
                set.waves.review(len);
                set.merged_waves += 1;
                continue;
            }
            set.forget_clearance();
            if first != top && first.is_some_and(|first| first.time == set.others_from) {
                set.clear_ties(pool);
            }
            return first;
        }
    }

    fn try_push_to_wave(
        &self,
        set: &mut PendingSet<'_, T, E>,
        handle: Handle,
        lp: LocalLp,
        key: &Key,
    ) -> bool {
        set.others_from = set.others_from.min(key.time);
        if *key <= set.cleared_to || key.is_tied_with(&set.cleared_to) {
            set.cleared_from = usize::MAX;
        }
        set.waves.try_push(Entry { time: key.time, handle, lp }, key, set.calendar.chunks())
    }

    fn insert_staged(&self, set: &mut PendingSet<'_, T, E>, pool: &Pool<'_, E>) {
        set.calendar.insert_staged(&mut set.heap, pool);
        set.review_width(pool);
    }

    fn purge(&self, set: &mut PendingSet<'_, T, E>, pool: &mut Pool<'_, E>) -> usize {
        set.calendar.gather(&mut set.heap, pool);
        let mut dropped = set.calendar.purge_gathered(&mut set.heap, pool);
        while let Some(wave) = set.waves.pop() {
            dropped += set.calendar.stage_live(wave.list, &mut set.heap, pool);
        }
        dropped
    }
}

impl<T: Time, E: Keyed> PendingSet<'_, T, E> {
    #[inline]
    fn heap_top(&self, pool: &Pool<'_, E>) -> Option<Entry> {
        self.heap.top().map(|handle| pool.get(handle).expect_owned().entry(handle))
    }

    /// Many entries in the heap mean that the buckets are too wide. Waiting for a number in
    /// proportion to the size keeps the cost of resizing constant for each push.
    #[inline]
    fn review_width(&mut self, pool: &Pool<'_, E>) {
        const TOLERATED: usize = 32;
        let misfits = self.heap.pushes().wrapping_sub(self.heap_pushes_when_sized);
        if misfits > TOLERATED + self.len / 2 {
            self.calendar.narrow_for(misfits);
            self.resize(pool);
        }
        self.forget_clearance();
    }

    #[cold]
    fn resize(&mut self, pool: &Pool<'_, E>) {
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

    /// Finds how many of the current bucket's first entries come before the waves, the heap and the
    /// limit.
    fn clear_ties(&mut self, pool: &Pool<'_, E>) {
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
}
