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
    /// `None` if LPs cannot move.
    pub(crate) moving: Option<MovingRoom>,
}

impl Layout {
    /// The most LPs that a worker can come to have, if it starts with that many.
    pub(crate) fn most_lps(&self, at_first: u32) -> usize {
        self.moving.map_or(at_first, |room| room.lps_per_worker) as usize
    }
}

/// What an arena has set aside for moving LPs. They move in *granules* of consecutive ones.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MovingRoom {
    pub(crate) lps: u32,
    /// A granule has two to the power of this many LPs.
    pub(crate) shift: u32,
    pub(crate) granules: u32,
    /// The most LPs that one worker can hold.
    pub(crate) lps_per_worker: u32,
}

impl MovingRoom {
    /// Whether a worker has room for that many granules, and for the two that a block may end in.
    pub(crate) fn holds(&self, granules: u32) -> bool {
        self.lps_per_worker == self.lps
            || u64::from(granules + 2) << self.shift <= self.lps_per_worker.into()
    }

    /// The fewest workers that can take all LPs over from others.
    pub(crate) fn fewest_workers(&self) -> usize {
        if self.lps_per_worker == self.lps {
            1
        } else {
            2 * self.lps.div_ceil(self.lps_per_worker) as usize
        }
    }
}
