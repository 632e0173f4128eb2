//! The times that each PE publishes, which others can read without a round of GVT.

use crate::sync::{Atomic, Ordering};
use crate::types::Ordinal;
use valleywarp_arena::{CachePadded, PoolId};

/// A time in two words, since not every target has atomics of 64 bits. It is written low word first
/// and read high word first. So while it only rises, a reading is never above the value whose low word
/// it has (Lamport, *Concurrent Reading and Writing*).
struct SharedTime {
    low: Atomic<u32>,
    high: Atomic<u32>,
}

impl SharedTime {
    fn new() -> Self {
        Self { low: Atomic::new(0), high: Atomic::new(0) }
    }

    #[inline]
    fn store(&self, Ordinal(time): Ordinal) {
        // Release: each pairs with the Acquire of its word in `load`.
        self.low.store(time as u32, Ordering::Release);
        self.high.store((time >> 32) as u32, Ordering::Release);
    }

    #[inline]
    fn load(&self) -> Ordinal {
        // Acquire: see `store`. The reader then sees all mail that was posted before the store.
        let high = self.high.load(Ordering::Acquire);
        Ordinal(u64::from(high) << 32 | u64::from(self.low.load(Ordering::Acquire)))
    }
}

pub(crate) struct PublishedTimes {
    /// Its local virtual time. It also falls, so a reading may be anything: it decides only when to ask
    /// for a round.
    lvt: SharedTime,
    /// While events run unsaved: it will post no more messages for a time before this.
    promise: SharedTime,
}

impl PublishedTimes {
    /// The local virtual time of a PE that has nothing it may do.
    pub(crate) const WAITING: Ordinal = Ordinal::MAX;

    pub(crate) fn new() -> Self {
        Self { lvt: SharedTime::new(), promise: SharedTime::new() }
    }

    #[inline]
    pub(crate) fn publish_lvt(&self, time: Ordinal) {
        self.lvt.store(time);
    }

    /// A promise may fall only while no PE has an event that it may run.
    #[inline]
    pub(crate) fn publish_promise(&self, time: Ordinal) {
        self.promise.store(time);
    }

    /// The local virtual time of the slowest PE that is not waiting.
    pub(crate) fn slowest_lvt(all: &[CachePadded<Self>]) -> Ordinal {
        all.iter().map(|times| times.lvt.load()).min().unwrap_or(Self::WAITING)
    }

    /// The least promise of the PEs other than `reader`.
    pub(crate) fn least_promise(all: &[CachePadded<Self>], reader: PoolId) -> Ordinal {
        let others = all.iter().enumerate().filter(|&(index, _)| index != reader.index());
        others.map(|(_, times)| times.promise.load()).min().unwrap_or(Ordinal::MAX)
    }
}
