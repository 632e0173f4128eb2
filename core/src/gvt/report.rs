//! What a worker says in a round of GVT, and what all learn from it.

use crate::sync::{Atomic, Ordering};
use crate::types::{Key, Ordinal};

bitflags::bitflags! {
    /// What a round carries beside GVT. All workers learn it in the same round, and so act alike
    /// without any other shared word.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Signals: u32 {
        /// Some event found no free buffer.
        const LOW_MEMORY = 1;
        /// The event at GVT found none: cancel back.
        const NO_BUFFER_AT_GVT = 1 << 1;
        /// The run is not quiescent: some worker may still free a buffer, or has mail under way.
        const ACTIVE = 1 << 2;
        /// The event at GVT has run, and asked to stop.
        const STOPPED = 1 << 3;
        /// The run has failed.
        const FAILED = 1 << 4;
        /// A host asked to stop.
        const INTERRUPTED = 1 << 5;
        /// A host asked to stop at once.
        const AT_ONCE = 1 << 6;
        /// The report names a new time barrier.
        const MOVES_BARRIER = 1 << 7;
        /// The workers know where the run ends, and are winding down.
        const ENDING = 1 << 8;
        /// Some worker wants a new recovery line.
        const FOR_LINE = 1 << 9;
        /// Some worker wants its events saved one by one.
        const AGAINST_LINE = 1 << 10;
        /// All have to go back to the recovery line.
        const RECOVER = 1 << 11;
        /// Some worker's stretch is over: pause for a review of the placement.
        const REVIEW = 1 << 16;
        /// The run has failed for lack of memory.
        const OUT_OF_MEMORY = 1 << 17;
        /// Bits 12 to 15 are for gateways, and mean nothing to a worker.
        const _ = !0;
    }
}

/// One worker's local minimum and signals. All of a round's reports, merged, are its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Report {
    /// The local minimum; in a result, GVT.
    pub minimum: Key,
    /// The signals.
    pub signals: Signals,
    /// The time barrier, with [`Signals::MOVES_BARRIER`].
    pub barrier: Ordinal,
    /// Not after any message that is between nodes, or in a gateway.
    pub in_transit: Ordinal,
}

impl Report {
    /// The report that changes no result.
    pub const NOTHING: Self = Self {
        minimum: Key::INFINITY,
        signals: Signals::empty(),
        barrier: Ordinal::MAX,
        in_transit: Ordinal::MAX,
    };

    /// Two reports as one.
    #[must_use]
    pub fn merged(self, other: Self) -> Self {
        Self {
            minimum: self.minimum.min(other.minimum),
            signals: self.signals | other.signals,
            barrier: self.barrier.min(other.barrier),
            in_transit: self.in_transit.min(other.in_transit),
        }
    }
}

/// A report in words that every target has atomics for. The round numbers guard it: it is written
/// before a Release of one, and read after the matching Acquire, so its own accesses are Relaxed.
pub(super) struct SharedReport([Atomic<u32>; 11]);

impl SharedReport {
    pub(super) fn new() -> Self {
        Self([0; 11].map(Atomic::new))
    }

    pub(super) fn store(&self, Report { minimum, signals, barrier, in_transit }: Report) {
        let wide: [u32; 10] = bytemuck::cast([
            minimum.time.0,
            minimum.depth_and_sender(),
            minimum.sequence,
            barrier.0,
            in_transit.0,
        ]);
        for (word, value) in self.0.iter().zip(wide.into_iter().chain([signals.bits()])) {
            word.store(value, Ordering::Relaxed);
        }
    }

    pub(super) fn load(&self) -> Report {
        let [wide @ .., signals] = self.0.each_ref().map(|word| word.load(Ordering::Relaxed));
        let [time, depth_and_sender, sequence, barrier, in_transit]: [u64; 5] =
            bytemuck::cast(wide);
        let minimum = Key {
            time: Ordinal(time),
            depth: (depth_and_sender >> 32) as u32,
            sender: depth_and_sender as u32,
            sequence,
        };
        Report {
            minimum,
            signals: Signals::from_bits_retain(signals),
            barrier: Ordinal(barrier),
            in_transit: Ordinal(in_transit),
        }
    }
}
