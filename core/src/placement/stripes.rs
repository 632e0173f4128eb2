//! Round robin, without a division.

use super::Address;
use crate::types::{LocalLp, LpId};
use valleywarp_arena::PoolId;

/// LP `i` is on worker `i % workers`.
#[derive(Clone, Copy)]
pub(crate) struct Stripes {
    reciprocal: u64,
    workers: u32,
}

impl Stripes {
    pub(crate) fn over(workers: usize) -> Self {
        Self { reciprocal: u64::MAX / workers as u64, workers: workers as u32 }
    }

    #[inline(always)]
    pub(super) fn locate(self, lp: LpId) -> Address {
        // With the reciprocal rounded down, one more than the id gives the exact quotient.
        let local = ((u128::from(self.reciprocal) * (u128::from(lp.0) + 1)) >> 64) as u32;
        Address { worker: PoolId((lp.0 - local * self.workers) as u16), local: LocalLp(local) }
    }

    /// The worker of each LP in turn, without end.
    pub(crate) fn workers(self) -> impl Iterator<Item = PoolId> {
        (0..self.workers as u16).cycle().map(PoolId)
    }

    pub(crate) fn is_like(self, placement: &[PoolId]) -> bool {
        placement.iter().zip(self.workers()).all(|(&worker, striped)| worker == striped)
    }
}
