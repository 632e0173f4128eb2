//! What the queues hold, and how it is ordered.

use crate::types::{ExpectOwned, Key, LocalLp, Ordinal};
use valleywarp_arena::{Handle, Pool};

/// An event as queues hold it: enough to sort it and to prefetch for it without touching its
/// buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry {
    /// Its virtual time.
    pub time: Ordinal,
    /// Its buffer.
    pub handle: Handle,
    /// Its LP, or [`LocalLp::OUTPUT`].
    pub lp: LocalLp,
}

impl Entry {
    pub(crate) const BLANK: Self =
        Self { time: Ordinal::ZERO, handle: Handle::from_index(0), lp: LocalLp(0) };

    #[inline(always)]
    pub(super) fn is_before<E: Keyed>(&self, key: &Key, pool: &Pool<'_, E>) -> bool {
        self.time < key.time
            || (self.time == key.time && pool.get(self.handle).expect_owned().key() < key)
    }

    /// Only a tie looks into the buffers.
    #[inline(always)]
    pub(super) fn precedes<E: Keyed>(&self, other: &Self, pool: &Pool<'_, E>) -> bool {
        self.time < other.time
            || (self.time == other.time && buffer_precedes(self.handle, other.handle, pool))
    }
}

/// By their times alone. All callers share this one instance of the library's sort, which is large and
/// slow to compile, so they put whatever they sort by in the place of the time.
#[inline(never)]
pub(super) fn sort_latest_first(entries: &mut [Entry]) {
    entries.sort_unstable_by_key(|entry| core::cmp::Reverse(entry.time));
}

#[inline(always)]
pub(crate) fn buffer_precedes<E: Keyed>(one: Handle, other: Handle, pool: &Pool<'_, E>) -> bool {
    let (one, other) = (pool.get(one).expect_owned(), pool.get(other).expect_owned());
    if one.key().time != other.key().time {
        return one.key().time < other.key().time;
    }
    (one.key(), one.rank()) < (other.key(), other.rank())
}

/// What the queues need to know of a buffer's contents.
pub trait Keyed {
    /// Its place in the order.
    fn key(&self) -> &Key;
    /// Its place among equal keys.
    fn rank(&self) -> u32;
    /// Its entry.
    fn entry(&self, handle: Handle) -> Entry;
    /// Whether a purge may drop it.
    fn is_cancelled(&self) -> bool;
}
