//! Snooping: an estimate of GVT that costs no round.

use crate::sync::{Atomic, Ordering};
use crate::types::Ordinal;
use valleywarp_arena::CachePadded;

/// A worker's local virtual time. Only waiting workers read it, so it normally stays in its
/// writer's cache. Its accesses are Relaxed and may tear: it decides only when to ask for a round.
pub(crate) struct PublishedLvt([Atomic<u32>; 2]);

impl PublishedLvt {
    /// The time of a worker that has nothing it may do.
    pub(crate) const WAITING: Ordinal = Ordinal::MAX;

    pub(crate) fn new() -> Self {
        Self([0; 2].map(Atomic::new))
    }

    #[inline]
    pub(crate) fn publish(&self, Ordinal(time): Ordinal) {
        self.0[0].store(time as u32, Ordering::Relaxed);
        self.0[1].store((time >> 32) as u32, Ordering::Relaxed);
    }

    #[inline]
    fn read(&self) -> Ordinal {
        Ordinal(
            u64::from(self.0[0].load(Ordering::Relaxed))
                | u64::from(self.0[1].load(Ordering::Relaxed)) << 32,
        )
    }

    /// The time of the slowest worker that is not waiting.
    pub(crate) fn slowest(lvts: &[CachePadded<Self>]) -> Ordinal {
        lvts.iter().map(|lvt| lvt.read()).min().unwrap_or(Self::WAITING)
    }
}
