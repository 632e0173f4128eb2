//! Sleator and Tarjan's skew heap, threaded through the buffers.

use super::entry::{Keyed, buffer_precedes};
use crate::types::{ExpectOwned, Ordinal};
use valleywarp_arena::{Handle, Link, Pool};

const LEFT: Link = Link::Next;
const RIGHT: Link = Link::Branch;

/// A priority queue that needs no memory of its own, and no recursion.
pub struct SkewHeap {
    root: Option<Handle>,
    root_time: Ordinal,
    /// The buffer of the last push, until it is popped.
    newest: Option<Handle>,
    len: usize,
    pushes: usize,
}

impl Default for SkewHeap {
    fn default() -> Self {
        Self { root: None, root_time: Ordinal::MAX, newest: None, len: 0, pushes: 0 }
    }
}

impl SkewHeap {
    /// How many buffers it holds.
    #[cfg(feature = "internals")]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether it holds none.
    #[cfg(feature = "internals")]
    pub fn is_empty(&self) -> bool {
        self.root.is_none()
    }

    /// The first buffer.
    #[inline]
    pub fn top(&self) -> Option<Handle> {
        self.root
    }

    /// Its time, or `Ordinal::MAX`.
    #[inline]
    pub fn top_time(&self) -> Ordinal {
        self.root_time
    }

    /// Adds a buffer.
    pub fn push<E: Keyed>(&mut self, handle: Handle, pool: &Pool<'_, E>) {
        pool.set_link(handle, LEFT, None);
        pool.set_link(handle, RIGHT, None);
        self.len += 1;
        self.pushes = self.pushes.wrapping_add(1);
        // Buffers that come in order, as those of a broadcast do, form a list that needs no merging.
        if let Some(previous) = self.newest.replace(handle)
            && pool.link(previous, LEFT).is_none()
            && buffer_precedes(previous, handle, pool)
        {
            pool.set_link(previous, LEFT, Some(handle));
        } else {
            self.set_root(merge(self.root, Some(handle), pool), pool);
        }
    }

    /// Removes the first buffer.
    #[inline(never)]
    pub fn pop<E: Keyed>(&mut self, pool: &Pool<'_, E>) -> Option<Handle> {
        let top = self.root?;
        self.len -= 1;
        self.newest = self.newest.filter(|&newest| newest != top);
        self.set_root(merge(pool.link(top, LEFT), pool.link(top, RIGHT), pool), pool);
        Some(top)
    }

    /// Releases all cancelled buffers, and says how many there were.
    pub fn purge<E: Keyed>(&mut self, pool: &mut Pool<'_, E>) -> usize {
        let before = self.len;
        let mut handles = core::mem::take(self).into_handles();
        while let Some(handle) = handles.next(pool) {
            if pool.get(handle).expect_owned().is_cancelled() {
                pool.release(handle).expect_owned();
            } else {
                self.push(handle, pool);
            }
        }
        before - self.len
    }

    /// Visits every buffer, in no order.
    pub fn for_each<E: Keyed>(&mut self, pool: &Pool<'_, E>, mut visit: impl FnMut(Handle)) {
        let pushes = self.pushes;
        let mut handles = core::mem::take(self).into_handles();
        while let Some(handle) = handles.next(pool) {
            visit(handle);
            self.push(handle, pool);
        }
        self.pushes = pushes;
    }

    /// A wrapping count of pushes.
    pub(super) fn pushes(&self) -> usize {
        self.pushes
    }

    pub(super) fn into_handles(self) -> Handles {
        Handles(self.root)
    }

    fn set_root<E: Keyed>(&mut self, root: Option<Handle>, pool: &Pool<'_, E>) {
        self.root = root;
        self.root_time = root.map_or(Ordinal::MAX, |root| pool.get(root).expect_owned().key().time);
    }
}

#[inline(always)]
fn merge<E: Keyed>(
    one: Option<Handle>,
    other: Option<Handle>,
    pool: &Pool<'_, E>,
) -> Option<Handle> {
    if one.is_some() && other.is_some() { merge_both(one, other, pool) } else { one.or(other) }
}

/// Merges top-down along the right spines, and swaps the children of each node on the way.
#[inline(never)]
fn merge_both<E: Keyed>(
    mut one: Option<Handle>,
    mut other: Option<Handle>,
    pool: &Pool<'_, E>,
) -> Option<Handle> {
    let (mut root, mut parent) = (None, None);
    let mut attach = |parent: Option<Handle>, child| match parent {
        Some(parent) => pool.set_link(parent, LEFT, child),
        None => root = child,
    };
    while let (Some(mut first), Some(mut second)) = (one, other) {
        if buffer_precedes(second, first, pool) {
            (first, second) = (second, first);
        }
        one = pool.link(first, RIGHT);
        other = Some(second);
        pool.set_link(first, RIGHT, pool.link(first, LEFT));
        attach(parent.replace(first), Some(first));
    }
    attach(parent, one.or(other));
    root
}

/// Takes a heap apart in linear time, by rotations. A buffer's links are free once it is returned.
pub(super) struct Handles(Option<Handle>);

impl Handles {
    pub(super) fn next<E>(&mut self, pool: &Pool<'_, E>) -> Option<Handle> {
        let mut node = self.0?;
        while let Some(left) = pool.link(node, LEFT) {
            pool.set_link(node, LEFT, pool.link(left, RIGHT));
            pool.set_link(left, RIGHT, Some(node));
            node = left;
        }
        self.0 = pool.link(node, RIGHT);
        Some(node)
    }
}
