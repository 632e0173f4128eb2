//! The short way for safe events whose states are cheap to copy.
//!
//! No straggler or anti-message can meet a safe event, and a PE runs them in rising order. So they
//! need no place on the valley list, no key and no link to their LP: a ring is enough, from whose one
//! end they are committed. They leave by the other if they have just failed, or when the whole PE goes
//! back: the run stops before them, the time barrier has come back or memory is short.

use super::saving::StateCopy;
use crate::model::{EventPool, Model, Saving, is_cheap_to_save};
use crate::types::{ExpectOwned, Key, LocalLp, Ordinal};
use valleywarp_arena::{FixedVec, Footprint, Handle, Memory, TooSmall};

/// The ring is written round and round, and should stay in the cache.
const MOST_EVENTS: u64 = 2048;
/// The most that it takes for each buffer of the PE's share.
const BYTES_PER_BUFFER: u64 = 4;

pub(super) struct SafeEvent<M: Model> {
    pub(super) event: Handle,
    pub(super) lp: LocalLp,
    /// What it sent.
    pub(super) children: Option<Handle>,
    pub(super) before: StateCopy<M>,
}

pub(crate) struct SafeLog<'a, M: Model> {
    /// A power of two of places, or none. An event's place is its count, masked.
    ring: FixedVec<'a, Option<SafeEvent<M>>>,
    /// Counts of events, which wrap: those released, those known to be committed, and all.
    released: usize,
    committed: usize,
    pushed: usize,
}

impl<'a, M: Model> SafeLog<'a, M> {
    pub(super) const IS_USED: bool = is_cheap_to_save::<M>() && !M::State::IS_INCREMENTAL;

    const fn capacity(share: u64) -> u64 {
        match share * BYTES_PER_BUFFER / size_of::<Option<SafeEvent<M>>>() as u64 {
            _ if !Self::IS_USED => 0,
            0 => 0,
            events @ ..MOST_EVENTS => 1 << events.ilog2(),
            _ => MOST_EVENTS,
        }
    }

    pub(crate) const fn footprint(share: u64) -> Footprint {
        Footprint::of_whole::<Option<SafeEvent<M>>>(Self::capacity(share))
    }

    pub(super) fn new(memory: &mut Memory<'a>, share: u64) -> Result<Self, TooSmall> {
        let ring = FixedVec::new(memory, Self::capacity(share) as usize)?;
        Ok(Self { ring, released: 0, committed: 0, pushed: 0 })
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        if Self::IS_USED { self.pushed.wrapping_sub(self.released) } else { 0 }
    }

    /// Makes room for up to that many events, and says for how many.
    #[inline]
    pub(super) fn reserve(&mut self, events: usize) -> usize {
        let events = events.min(self.ring.capacity() - self.len());
        // The first time round, the places are touched only as they are needed.
        while self.ring.room() > 0 && self.ring.len() < self.pushed + events {
            let _ = self.ring.push(None);
        }
        events
    }

    #[inline(always)]
    fn index(&self, count: usize) -> usize {
        count & self.ring.capacity().wrapping_sub(1)
    }

    /// The place for the next event, which has to be reserved. The event counts from `confirm` on.
    #[inline(always)]
    pub(super) fn next_place(&mut self) -> &mut Option<SafeEvent<M>> {
        let index = self.index(self.pushed);
        &mut self.ring[index]
    }

    #[inline(always)]
    pub(super) fn confirm(&mut self) {
        self.pushed = self.pushed.wrapping_add(1);
    }

    #[inline]
    fn get(&self, count: usize) -> &SafeEvent<M> {
        self.ring[self.index(count)].as_ref().expect("kernel bug: a safe event is missing")
    }

    #[inline]
    pub(super) fn last(&self) -> Option<&SafeEvent<M>> {
        (self.len() > 0).then(|| self.get(self.pushed.wrapping_sub(1)))
    }

    /// [`Key::ZERO`] if it is empty.
    pub(super) fn highest_key(&self, pool: &EventPool<'_, M>) -> Key {
        self.last().map_or(Key::ZERO, |last| pool.get(last.event).expect_owned().key)
    }

    /// Takes out the last event, which must not be committed.
    pub(super) fn pop(&mut self) -> Option<SafeEvent<M>> {
        debug_assert!(self.pushed != self.committed);
        self.pushed = self.pushed.wrapping_sub(1);
        self.next_place().take()
    }

    /// Finds the events before `gvt`, and returns the time of the last, if any is new.
    pub(super) fn commit_before(&mut self, gvt: &Key, pool: &EventPool<'_, M>) -> Option<Ordinal> {
        let (mut undecided, mut latest) = (self.pushed.wrapping_sub(self.committed), None);
        while undecided > 0 {
            let half = undecided / 2;
            let key =
                &pool.get(self.get(self.committed.wrapping_add(half)).event).expect_owned().key;
            if key < gvt {
                latest = Some(key.time);
                self.committed = self.committed.wrapping_add(half + 1);
                undecided -= half + 1;
            } else {
                undecided = half;
            }
        }
        latest
    }

    /// Releases the buffers of up to `limit` committed events, and says how many.
    pub(super) fn release(&mut self, limit: usize, pool: &mut EventPool<'_, M>) -> usize {
        let count = self.committed.wrapping_sub(self.released).min(limit);
        let start = self.index(self.released);
        let first = &self.ring[start..(start + count).min(self.ring.len())];
        for part in [first, &self.ring[..count - first.len()]] {
            pool.release_each(part.iter().flatten().map(|safe| safe.event)).expect_owned();
        }
        self.released = self.released.wrapping_add(count);
        count
    }

    #[cfg(feature = "internals")]
    pub(super) fn iter(&self) -> impl Iterator<Item = &SafeEvent<M>> {
        (0..self.len()).map(|offset| self.get(self.released.wrapping_add(offset)))
    }
}
