//! The global overflow pool: a lock-free stack of blocks of free buffers.
//!
//! A block is a list through [`Link::Next`]; its first buffer names the next block in
//! [`Link::Branch`].

use crate::buffers::Access;
use crate::handle::{Handle, Link};
use crate::sync::{AtomicWide, Ordering, Wide};

pub(crate) struct Overflow {
    /// The top block's handle in the low bits, and above them a count of changes, which makes a
    /// pop fail if the same block has left and come back meanwhile. Without 64-bit atomics the
    /// count has 16 bits or more for up to 4 MiB of buffers.
    top: AtomicWide,
    handle_mask: Wide,
}

impl Overflow {
    pub(crate) fn new(buffers: u32) -> Self {
        let handle_mask = (u32::MAX >> (buffers | 1).leading_zeros()) as Wide;
        Self { top: AtomicWide::new(0), handle_mask }
    }

    fn block(&self, top: Wide) -> Option<Handle> {
        Handle::decode((top & self.handle_mask) as u32)
    }

    fn replaced(&self, top: Wide, block: Option<Handle>) -> Wide {
        (top | self.handle_mask).wrapping_add(1)
            | (Handle::encode(block) as Wide & self.handle_mask)
    }

    pub(crate) fn top(&self) -> Option<Handle> {
        // Acquire: pairs with the Release in `push`.
        self.block(self.top.load(Ordering::Acquire))
    }

    pub(crate) fn push<T>(&self, access: &Access<'_, T>, block: Handle) {
        let Some(first) = access.buffer(block) else { return };
        // Release: pairs with the Acquire in `pop`, and publishes the block's links and tags.
        let _ = self.top.fetch_update(Ordering::Release, Ordering::Relaxed, |top| {
            first.set_link(Link::Branch, self.block(top));
            Some(self.replaced(top, Some(block)))
        });
    }

    pub(crate) fn pop<T>(&self, access: &Access<'_, T>) -> Option<Handle> {
        // Acquire: pairs with the Release in `push`.
        let popped = self.top.fetch_update(Ordering::Acquire, Ordering::Acquire, |top| {
            let below = access.buffer(self.block(top)?)?.link(Link::Branch);
            Some(self.replaced(top, below))
        });
        self.block(popped.ok()?)
    }
}
