//! How many of each thing an arena holds.

/// The outcome of fitting a [`Demand`](crate::Demand) into a block.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    pub(crate) buffers: u32,
    /// One worker's part of the buffers, by which its queues are sized.
    pub(crate) share: u64,
    /// How many processed events each worker can keep.
    pub(crate) state_slots: u64,
    pub(crate) arena_bytes: u64,
}
