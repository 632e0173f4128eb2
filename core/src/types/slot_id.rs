//! The name of a state slot.

/// Where a PE's history keeps a processed event. Once that has left, another may take its place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SlotId(pub(crate) u32);

impl SlotId {
    /// It is beyond every history, so a bounds check doubles as the test for it.
    pub(crate) const NONE: Self = Self(u32::MAX);

    #[inline(always)]
    pub(crate) const fn index(self) -> usize {
        self.0 as usize
    }
}
