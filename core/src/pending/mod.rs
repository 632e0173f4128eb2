//! The pending set: all unprocessed events of one worker's LPs, in key order.

mod calendar;
mod chunks;
mod entry;
mod rank;
mod skew_heap;
mod sort;
mod structure;
#[cfg(test)]
mod tests;
mod waves;

pub(crate) use entry::buffer_precedes;
pub use entry::{Entry, Keyed};
pub use skew_heap::SkewHeap;

use crate::config::Queue;
use crate::types::{ExpectOwned, Key, Ordinal, Time};
use calendar::Calendar;
use structure::{CalendarQueue, HeapAlone, Structure};
use valleywarp_arena::{Footprint, Handle, Memory, Pool, TooSmall};
use waves::Waves;

/// A calendar queue and a table of waves in fixed memory, and a skew heap that needs none. The heap
/// takes whatever the others have no room or no cheap place for, so a push never fails.
///
/// Events leave from the calendar's current bucket, into which each wave is merged when it is due,
/// or from the heap.
pub struct PendingSet<'a, T, E> {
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
    structure: &'a dyn Structure<T, E>,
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

impl<'a, T: Time, E: Keyed> PendingSet<'a, T, E> {
    /// The memory for a worker that has `share` of the arena's buffers.
    pub const fn footprint(share: u64) -> Footprint {
        Calendar::<T>::footprint(share).and(Waves::footprint(share))
    }

    /// An empty set.
    pub fn new(memory: &mut Memory<'a>, queue: Queue, share: usize) -> Result<Self, TooSmall> {
        match queue {
            Queue::Calendar => Self::with_structure(memory, &CalendarQueue, share),
            Queue::SkewHeap => Self::heap_alone(memory),
        }
    }

    /// An empty set that has only the skew heap. A program that makes no other has no code for the calendar.
    pub fn heap_alone(memory: &mut Memory<'a>) -> Result<Self, TooSmall> {
        let mut set = Self::with_structure(memory, &HeapAlone, 0)?;
        set.calendar.disable();
        Ok(set)
    }

    fn with_structure(
        memory: &mut Memory<'a>,
        structure: &'a dyn Structure<T, E>,
        share: usize,
    ) -> Result<Self, TooSmall> {
        Ok(Self {
            calendar: Calendar::new(memory, share)?,
            waves: Waves::new(memory, share as u64)?,
            heap: SkewHeap::default(),
            until: Key::INFINITY,
            others_from: Ordinal::MAX,
            cleared_from: usize::MAX,
            cleared_to: Key::ZERO,
            structure,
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
    pub fn push(&mut self, entry: Entry, pool: &Pool<'_, E>) -> Arrival {
        self.len += 1;
        if self.waves.is_on() {
            let key = pool.get(entry.handle).expect_owned().key();
            if self.waves.try_append(entry, key, self.calendar.chunks())
                || self.structure.try_push_to_wave(self, entry.handle, entry.lp, key)
            {
                return Arrival::Later;
            }
        }
        if !self.calendar.can_stage(entry.time) {
            self.structure.push_early(self, entry.time, entry.handle, entry.lp, pool);
            return Arrival::Soon;
        }
        if self.calendar.add_to_stage(entry) {
            self.structure.insert_staged(self, pool);
        }
        Arrival::Later
    }

    /// The first event.
    #[inline(always)]
    pub fn peek(&mut self, pool: &Pool<'_, E>) -> Option<Entry> {
        if let current @ [.., front] = self.calendar.current()
            && (front.time < self.others_from || current.len() > self.cleared_from)
        {
            return Some(*front);
        }
        self.structure.find_first(self, pool, &Key::INFINITY)
    }

    /// The key of the first event, or [`Key::INFINITY`]. Unlike `peek`, it leaves a wave open for
    /// more.
    pub fn first_key(&mut self, pool: &Pool<'_, E>) -> Key {
        let key_of = |entry: Entry| *pool.get(entry.handle).expect_owned().key();
        let wave = self.waves.first().map_or(Key::INFINITY, |wave| wave.lowest_key());
        if wave.sequence >= u32::MAX.into() {
            // There is no wave, or its rank is too short for the whole key.
            return self.peek(pool).map_or(Key::INFINITY, key_of);
        }
        self.structure
            .find_first(self, pool, &Key::ZERO)
            .map_or(wave, |first| key_of(first).min(wave))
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
    pub fn pop(&mut self, pool: &Pool<'_, E>) -> Option<Entry> {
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
    pub fn purge(&mut self, pool: &mut Pool<'_, E>) -> usize {
        let dropped = self.structure.purge(self, pool) + self.heap.purge(pool);
        self.heap_pushes_when_sized = self.heap.pushes();
        self.len -= dropped;
        self.forget_clearance();
        dropped
    }

    /// Visits every event, in no order.
    pub fn for_each(&mut self, pool: &Pool<'_, E>, mut visit: impl FnMut(Handle)) {
        self.calendar.for_each(|entry| visit(entry.handle));
        for wave in self.waves.iter() {
            self.calendar.chunks().iter(wave.list).flatten().for_each(|entry| visit(entry.handle));
        }
        self.heap.for_each(pool, visit);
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
    fn bring_first_to_front(&mut self, pool: &Pool<'_, E>) -> bool {
        let until = self.until;
        let Some(first) = self
            .structure
            .find_first(self, pool, &until)
            .filter(|first| first.is_before(&until, pool))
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
}
