//! Names for buffers, pools and links.

use core::num::NonZeroU32;

/// The name of a buffer. A handle grants nothing: every use checks who owns the buffer, so a stale
/// handle, or one from another arena, is an error or names a buffer that the pool owns anyway.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Handle(NonZeroU32);

impl Handle {
    /// The most buffers that one arena can hold.
    pub const MAX_BUFFERS: u32 = u32::MAX - 1;

    /// The handle of the buffer at `index`, for filling arrays before their first use.
    #[inline]
    pub const fn from_index(index: u32) -> Self {
        Self(NonZeroU32::MIN.saturating_add(index))
    }

    /// The buffer's place in its arena.
    #[inline]
    pub const fn index(self) -> u32 {
        self.0.get() - 1
    }

    #[inline]
    pub(crate) fn encode(handle: Option<Self>) -> u32 {
        handle.map_or(0, |handle| handle.0.get())
    }

    #[inline]
    pub(crate) fn decode(bits: u32) -> Option<Self> {
        NonZeroU32::new(bits).map(Self)
    }
}

/// The name of a pool, and so of a buffer's owner. [`Pools`](crate::Pools) numbers them from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PoolId(pub u16);

impl PoolId {
    /// The number, for indexing a table that has an entry for each pool.
    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

/// The links that every buffer carries, so that lists and heaps need no memory of their own.
///
/// Any pool may read and write them. While a buffer is free, its pool uses `Next` and `Branch`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Link {
    /// The next in a list, or the left child in a heap.
    Next,
    /// The right child in a heap.
    Branch,
    /// The next in a second list, which a buffer can be on while it is also queued through `Next`
    /// and `Branch`. [`Pool::allocate`](crate::Pool::allocate) clears it. The kernel uses it for:
    ///
    /// - the messages and records that one event sent, in the order of sending;
    /// - marking a queued buffer as part of a recovery line;
    /// - the inverses of the changes that one event made to an incremental state, last first;
    /// - once their event is undone, the messages that wait to be cancelled: at the same worker, in
    ///   the overflow list of another worker's CanQ, or at a gateway for another node.
    Sibling,
}
