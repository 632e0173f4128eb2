//! Some of the state slots of one group.

use crate::types::SlotId;

/// A group has this many consecutive slots, so that a set of them is one word.
pub(super) const GROUP_LEN: usize = u64::BITS as usize;

/// As an iterator it gives them in rising order.
#[derive(Clone, Copy)]
pub(crate) struct SlotSet {
    /// The first slot of the group.
    start: u32,
    bits: u64,
}

impl SlotSet {
    #[inline]
    pub(super) fn new(group: usize, bits: u64) -> Self {
        Self { start: (group * GROUP_LEN) as u32, bits }
    }

    #[inline]
    pub(super) fn of(slot: SlotId) -> Self {
        Self::new(slot.index() / GROUP_LEN, 1 << (slot.index() % GROUP_LEN))
    }

    #[inline]
    pub(super) fn group(self) -> usize {
        self.start as usize / GROUP_LEN
    }

    #[inline]
    pub(super) fn bits(self) -> u64 {
        self.bits
    }

    #[inline(always)]
    pub(crate) fn is_empty(self) -> bool {
        self.bits == 0
    }

    #[inline]
    pub(crate) fn len(self) -> usize {
        self.bits.count_ones() as usize
    }

    /// It must not be empty.
    #[inline(always)]
    pub(crate) fn lowest(self) -> SlotId {
        SlotId(self.start + self.bits.trailing_zeros())
    }

    /// It must not be empty.
    #[inline]
    pub(crate) fn highest(self) -> SlotId {
        SlotId(self.start + (self.bits | 1).ilog2())
    }

    #[inline(always)]
    pub(super) fn remove_lowest(&mut self) {
        self.bits &= self.bits.wrapping_sub(1);
    }

    /// `other` is of the same group.
    #[inline]
    pub(super) fn with(self, other: Self) -> Self {
        Self { bits: self.bits | other.bits, ..self }
    }

    /// `other` is of the same group.
    #[inline]
    pub(super) fn without(self, other: Self) -> Self {
        Self { bits: self.bits & !other.bits, ..self }
    }

    /// Those before a slot of the group.
    #[inline]
    pub(super) fn before(self, slot: SlotId) -> Self {
        Self { bits: self.bits & (Self::of(slot).bits - 1), ..self }
    }

    /// Those after a slot of the group.
    #[inline]
    pub(super) fn after(self, slot: SlotId) -> Self {
        self.without(self.before(slot)).without(Self::of(slot))
    }

    /// Those among the `len` consecutive slots from its lowest on. It must not be empty.
    #[inline]
    pub(super) fn within(self, len: usize) -> Self {
        let end = self.lowest().index().saturating_add(len);
        if end / GROUP_LEN == self.group() { self.before(SlotId(end as u32)) } else { self }
    }
}

impl Iterator for SlotSet {
    type Item = SlotId;

    #[inline(always)]
    fn next(&mut self) -> Option<SlotId> {
        let slot = (!self.is_empty()).then(|| self.lowest());
        self.remove_lowest();
        slot
    }
}
