//! Finding room in an arena for automatic placement.
//!
//! No buffer is given up for it, so the memory guarantee holds. The room comes out of the queues and
//! the state slots, which a run can do without. If that is not enough, LPs stay where they start.

use super::demand::Demand;
use crate::balance::Balancer;
use crate::hooks::Forced;
use crate::layout::{Layout, MovingRoom};
use crate::model::Model;
use crate::pe::Lp;
use crate::placement::{Directory, MOST_GRANULES};
use valleywarp_arena::Footprint;

/// A larger table would leave the cache. Only an initial placement that needs it gets one.
const USUAL_MOST_GRANULES: u32 = 1 << 18;
/// LPs move over the stack of whichever thread rebalances.
const LARGEST_MOVED_BYTES: usize = 32 << 10;
/// The queues give up one of these parts: the first that is enough.
const PARTS_GIVEN_UP: [u64; 3] = [64, 16, 4];

/// What the settings ask for.
#[derive(Clone, Copy)]
pub(super) struct MovingDemand {
    pub(super) lps: u32,
    pub(super) workers: u64,
    /// Whether the initial placement treats each LP on its own.
    pub(super) has_table: bool,
    /// For tests: the queues give up all that it takes.
    pub(super) forced: Forced,
}

impl MovingDemand {
    /// A layout with the buffers of `fixed` and room for moves, if there is one.
    pub(super) fn fit<M: Model>(self, demand: Demand, fixed: Layout) -> Option<Layout> {
        let most_granules = if self.has_table { MOST_GRANULES } else { USUAL_MOST_GRANULES };
        let shift = self.lps.div_ceil(most_granules).next_power_of_two().ilog2();
        if self.workers == 1
            || size_of::<Lp<M::State>>() > LARGEST_MOVED_BYTES
            || (self.has_table && shift > 0)
        {
            return None;
        }
        let mut room = MovingRoom {
            lps: self.lps,
            shift,
            granules: self.lps.div_ceil(1 << shift),
            lps_per_worker: self.lps,
        };
        let with_room = |part: u64, room: MovingRoom| {
            let layout = demand.layout_with_share::<M>(fixed, fixed.share - fixed.share / part);
            let bytes = demand.footprint_of::<M>(&layout).and(self.footprint::<M>(&room)).bytes();
            (bytes <= fixed.arena_bytes).then_some(Layout { moving: Some(room), ..layout })
        };
        let parts = PARTS_GIVEN_UP.into_iter().chain(self.forced.every().map(|_| 1));
        let even_share = u64::from(self.lps).div_ceil(self.workers);
        loop {
            if let Some(layout) = parts.clone().find_map(|part| with_room(part, room)) {
                return Some(layout);
            }
            // An initial placement may give a worker any number of LPs.
            room.lps_per_worker = (u64::from(room.lps_per_worker) * 7 / 8) as u32;
            if self.has_table || u64::from(room.lps_per_worker) < even_share + even_share / 4 + 2 {
                return None;
            }
        }
    }

    /// Beyond the demand, which has one place for each LP.
    fn footprint<M: Model>(self, room: &MovingRoom) -> Footprint {
        let places =
            (u64::from(room.lps_per_worker) * self.workers).saturating_sub(self.lps.into());
        Footprint::of::<Lp<M::State>>(places)
            .and(Directory::movable_footprint(room.granules))
            .and(Balancer::footprint(room, self.workers))
    }
}
