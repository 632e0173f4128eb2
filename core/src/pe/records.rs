//! GTW's I/O queue: the records of output that wait for their turn, in key order.

use crate::model::{Body, EventPool, Model};
use crate::pending::SkewHeap;
use crate::types::{ExpectOwned, Key, Ordinal};
use valleywarp_arena::{Handle, Link};

/// A PE runs its events nearly in order, so most records only join the end of a list. The others go
/// to a heap: those of stragglers, of `emit_after` and from other nodes.
pub(super) struct RecordQueue {
    /// Through `Link::Next`.
    ends: Option<(Handle, Handle)>,
    front_time: Ordinal,
    /// Of the list and the heap together. The sequential executor reads it before every event.
    first_time: Ordinal,
    back_key: Key,
    heap: SkewHeap,
    len: usize,
}

impl RecordQueue {
    pub(super) fn new() -> Self {
        Self {
            ends: None,
            front_time: Ordinal::MAX,
            first_time: Ordinal::MAX,
            back_key: Key::ZERO,
            heap: SkewHeap::default(),
            len: 0,
        }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(super) fn first_time(&self) -> Ordinal {
        self.first_time
    }

    #[inline]
    pub(super) fn push<M: Model>(&mut self, handle: Handle, pool: &EventPool<'_, M>) {
        self.len += 1;
        let event = pool.get(handle).expect_owned();
        self.first_time = self.first_time.min(event.key.time);
        let is_prompt = matches!(event.body, Body::Output { is_prompt: true, .. });
        // The records of one event come in the order of their ranks.
        if !is_prompt || (self.ends.is_some() && event.key < self.back_key) {
            return self.heap.push(handle, pool);
        }
        self.back_key = event.key;
        pool.set_link(handle, Link::Next, None);
        if let Some((_, back)) = &mut self.ends {
            pool.set_link(core::mem::replace(back, handle), Link::Next, Some(handle));
        } else {
            self.ends = Some((handle, handle));
            self.front_time = event.key.time;
        }
    }

    /// Takes out the first record, if it is before `bound`.
    #[inline]
    pub(super) fn pop_before<M: Model>(
        &mut self,
        bound: &Key,
        pool: &EventPool<'_, M>,
    ) -> Option<Handle> {
        let is_in_list = self.is_first_in_list(pool);
        let first = if is_in_list { self.ends?.0 } else { self.heap.top()? };
        let time = self.first_time();
        if time > bound.time || (time == bound.time && pool.get(first).expect_owned().key >= *bound)
        {
            return None;
        }
        self.len -= 1;
        if is_in_list {
            self.pop_list(pool)
        } else {
            self.heap.pop(pool)
        };
        self.first_time = self.front_time.min(self.heap.top_time());
        Some(first)
    }

    #[inline(always)]
    fn is_first_in_list<M: Model>(&self, pool: &EventPool<'_, M>) -> bool {
        if self.front_time != self.heap.top_time() {
            return self.front_time < self.heap.top_time();
        }
        let (Some((front, _)), Some(top)) = (self.ends, self.heap.top()) else { return false };
        !crate::pending::buffer_precedes(top, front, pool)
    }

    #[inline(always)]
    fn pop_list<M: Model>(&mut self, pool: &EventPool<'_, M>) -> Option<Handle> {
        let (front, back) = self.ends?;
        let next = pool.link(front, Link::Next);
        self.ends = next.map(|next| (next, back));
        self.front_time = next.map_or(Ordinal::MAX, |next| pool.get(next).expect_owned().key.time);
        Some(front)
    }

    /// Releases the records that are not wanted, and says how many there were.
    pub(super) fn retain<M: Model>(
        &mut self,
        pool: &mut EventPool<'_, M>,
        is_wanted: impl Fn(Handle, &EventPool<'_, M>) -> bool,
    ) -> usize {
        let mut all = core::mem::replace(self, Self::new());
        let before = all.len;
        while let Some(record) = all.pop_before(&Key::INFINITY, pool) {
            if is_wanted(record, pool) {
                self.push(record, pool);
            } else {
                pool.release(record).expect_owned();
            }
        }
        before - self.len
    }

    pub(super) fn for_each<M: Model>(
        &mut self,
        pool: &EventPool<'_, M>,
        mut visit: impl FnMut(Handle),
    ) {
        let front = self.ends.map(|(front, _)| front);
        core::iter::successors(front, |&handle| pool.link(handle, Link::Next)).for_each(&mut visit);
        self.heap.for_each(pool, visit);
    }
}
