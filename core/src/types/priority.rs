//! The order of events of one time, in a model that has priorities.

/// A message's rank among the events of its time. Lower ones come first.
///
/// See [`Model::PRIORITIES`](crate::Model::PRIORITIES).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Priority(pub u8);

impl Priority {
    /// That of every message, in a model that has no others.
    pub const FIRST: Self = Self(0);
    /// How many priorities a model can have.
    pub const MAX_COUNT: u8 = 16;
}

/// How a key's `depth` holds three numbers, from the highest bits down: the event's *phase*, which is the
/// last priority among itself and its ancestors of the same time; its depth in that chain; and its own
/// priority. With one priority it is the depth alone.
#[derive(Clone, Copy)]
pub(crate) struct Tiers {
    bits: u32,
}

impl Tiers {
    #[inline(always)]
    pub(crate) const fn new(priorities: u8) -> Self {
        Self { bits: u8::BITS - priorities.saturating_sub(1).leading_zeros() }
    }

    /// For an event whose parent has an earlier time, or that has none.
    #[inline(always)]
    pub(crate) fn at_new_time(self, priority: Priority) -> u32 {
        self.pack(priority.0.into(), 0, priority)
    }

    /// For an event at its parent's time, which it has to follow. `None` if the chain is too deep.
    #[inline(always)]
    pub(crate) fn after(self, parent: u32, priority: Priority) -> Option<u32> {
        let phase = (u64::from(parent) >> (u32::BITS - self.bits)) as u32;
        let depth = self.chain_depth(parent);
        (depth < self.deepest())
            .then(|| self.pack(phase.max(priority.0.into()), depth + 1, priority))
    }

    #[inline(always)]
    pub(crate) fn chain_depth(self, packed: u32) -> u32 {
        packed >> self.bits & self.deepest()
    }

    #[inline(always)]
    fn deepest(self) -> u32 {
        u32::MAX >> (2 * self.bits)
    }

    #[inline(always)]
    fn pack(self, phase: u32, depth: u32, priority: Priority) -> u32 {
        (u64::from(phase) << (u32::BITS - self.bits)) as u32
            | depth << self.bits
            | u32::from(priority.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_deepest_chain_stays_before_the_next_phase() {
        for (priorities, deepest) in [(2, (1 << 30) - 1), (3, (1 << 28) - 1), (16, (1 << 24) - 1)] {
            let (tiers, last) = (Tiers::new(priorities), Priority(priorities - 1));
            let end = tiers.after(tiers.pack(0, deepest - 1, last), Priority::FIRST).unwrap();
            assert_eq!((tiers.chain_depth(end), tiers.after(end, last)), (deepest, None));
            assert!(end < tiers.at_new_time(Priority(1)));
        }
    }
}
