//! Lists of buffers that take no memory of their own.

use crate::model::{EventPool, Model};
use crate::pending::Keyed;
use crate::types::{ExpectOwned, Key};
use valleywarp_arena::{Handle, Link};

/// First in, first out, through [`Link::Next`]. A sender still follows [`Link::Sibling`].
#[derive(Default)]
pub(super) struct BufferList {
    ends: Option<(Handle, Handle)>,
}

impl BufferList {
    #[inline]
    pub(super) fn front(&self) -> Option<Handle> {
        self.ends.map(|(front, _)| front)
    }

    #[inline]
    pub(super) fn push<M: Model>(&mut self, handle: Handle, pool: &EventPool<'_, M>) {
        pool.set_link(handle, Link::Next, None);
        let (front, back) = self.ends.unzip();
        if let Some(back) = back {
            pool.set_link(back, Link::Next, Some(handle));
        }
        self.ends = Some((front.unwrap_or(handle), handle));
    }

    #[inline]
    pub(super) fn pop<M: Model>(&mut self, pool: &EventPool<'_, M>) -> Option<Handle> {
        let (front, back) = self.ends?;
        self.ends = pool.link(front, Link::Next).map(|next| (next, back));
        Some(front)
    }

    pub(super) fn iter<M: Model>(&self, pool: &EventPool<'_, M>) -> impl Iterator<Item = Handle> {
        core::iter::successors(self.front(), |&handle| pool.link(handle, Link::Next))
    }

    /// Releases the cancelled messages, and returns the lowest key of the others.
    pub(super) fn purge<M: Model>(&mut self, pool: &mut EventPool<'_, M>) -> Key {
        let (mut all, mut lowest) = (core::mem::take(self), Key::INFINITY);
        while let Some(handle) = all.pop(pool) {
            let event = pool.get(handle).expect_owned();
            if event.is_cancelled() {
                pool.release(handle).expect_owned();
            } else {
                lowest = lowest.min(event.key);
                self.push(handle, pool);
            }
        }
        lowest
    }
}
