//! How a block of memory is divided, and how large it has to be.

use super::worker::Worker;
use crate::config::Config;
use crate::layout::Layout;
use crate::mail::Shared;
use crate::model::{Event, Model};
use crate::pe::{Lp, Timers};
use crate::pending::PendingSet;
use crate::placement::{Directory, Placement};
use crate::time_warp::{History, Output, StateSaver};
use crate::types::SetupError;
use valleywarp_arena::{Footprint, Handle, Pools};

/// The buffers for each worker that [`Demand`] adds to the sequential peak.
pub const RESERVE_BUFFERS_PER_WORKER: u64 = 32;
/// Each buffer brings this much room for state slots, so that large states cannot crowd events out.
const SLOT_BYTES_PER_BUFFER: u64 = 22;
/// The first so many bytes of it go to the worker itself, so that it fits the arenas of earlier releases.
const SLOT_BYTES_KEPT_BACK: u64 = 704;
const FEWEST_SLOTS: u64 = 2;
const MOST_SLOTS: u64 = 1 << 22;

/// What a run needs of its arena.
///
/// ```
/// # use valleywarp_core::*;
/// # struct Ring;
/// # impl Model for Ring {
/// #     type Time = u64; type State = u32; type Message = (); type Output = ();
/// #     fn lp_count(&self) -> u32 { 100 }
/// #     fn init(&self, _: &mut Init<Self>) -> Result<u32, ModelError> { Ok(0) }
/// #     fn handle(&self, _: &mut u32, _: &(), _: &mut Context<Self>) -> Result<(), ModelError> { Ok(()) }
/// # }
/// const BYTES: usize = Demand::new(100).peak_buffers(2).workers(4).bytes::<Ring>() as usize;
/// let mut block = Block::<BYTES>::new();
/// let engine = Engine::new(&Ring, &Config::new().workers(4), block.bytes())?;
/// # Ok::<(), SetupError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
#[doc(alias = "memory requirement")]
pub struct Demand {
    lps: u32,
    workers: u64,
    peak_buffers: u64,
    lookup: Lookup,
    /// The most LPs that a custom placement gives a node.
    own_lps: u32,
    gateway: Option<GatewayDemand>,
}

/// How an engine finds an LP's worker.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Lookup {
    Formula,
    Table,
    /// A node keeps only its own LPs' addresses. One machine has a table all the same.
    OwnLps,
}

/// What an engine needs beyond its workers when it is one node of several.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct GatewayDemand {
    pub(crate) nodes: u32,
    pub(crate) fixed: Footprint,
    pub(crate) bytes_per_buffer: u64,
}

impl Demand {
    /// That many LPs on one worker, with no events.
    pub const fn new(lps: u32) -> Self {
        Self {
            lps,
            workers: 1,
            peak_buffers: 0,
            lookup: Lookup::Formula,
            own_lps: lps,
            gateway: None,
        }
    }

    /// The most buffers that the sequential run needs at once: its
    /// [`sequential_peak_buffers`](crate::Summary::sequential_peak_buffers).
    pub const fn peak_buffers(self, peak_buffers: u64) -> Self {
        Self { peak_buffers, ..self }
    }

    /// For that many workers, each of which brings its queues and a reserve of buffers.
    pub const fn workers(self, workers: usize) -> Self {
        Self { workers: if workers > 0 { workers as u64 } else { 1 }, ..self }
    }

    /// Adds room for the table of a [`Placement::Custom`](crate::Placement::Custom).
    pub const fn custom_placement(self) -> Self {
        Self { lookup: Lookup::Table, ..self }
    }

    /// For a [node](Self::node_of) to which a custom placement gives at most that many LPs. By
    /// default it has room for all. [`Cluster::demand_of`](crate::cluster::Cluster::demand_of)
    /// counts them.
    pub const fn own_lps(self, lps: u32) -> Self {
        Self { own_lps: if lps < self.lps { lps } else { self.lps }, ..self }
    }

    /// For [`Node::without_table`](crate::cluster::Node::without_table): a custom placement takes
    /// 28 bytes for each of the node's [own LPs](Self::own_lps), in place of 8 for each of all.
    pub const fn without_table(self) -> Self {
        match self.lookup {
            Lookup::Formula => self,
            Lookup::Table | Lookup::OwnLps => Self { lookup: Lookup::OwnLps, ..self },
        }
    }

    pub(crate) const fn with_gateway(self, gateway: GatewayDemand) -> Self {
        Self { gateway: Some(gateway), ..self }
    }

    /// The workers, and the gateway if there is one.
    const fn participants(self) -> u64 {
        self.workers.saturating_add(self.gateway.is_some() as u64)
    }

    /// The LPs and the directory. On a node, the gateway's tables too.
    const fn tables<M: Model>(self, buffers: u64) -> Footprint {
        let lps = self.lps as u64;
        let Some(gateway) = &self.gateway else {
            let table_len = if matches!(self.lookup, Lookup::Formula) { 0 } else { lps };
            return Footprint::of::<Lp<M::State>>(lps)
                .and(Directory::footprint(self.workers, table_len));
        };
        let workers =
            self.workers.saturating_mul(if gateway.nodes > 0 { gateway.nodes as u64 } else { 1 });
        let (own_lps, directory) = match self.lookup {
            Lookup::Formula => {
                // Rounding moves a block's edge by at most one LP in 65,536 of the model's.
                let share = (lps / workers + 2 + (lps >> 16)).saturating_mul(self.workers);
                (if share < lps { share } else { lps }, Directory::footprint(workers, 0))
            }
            Lookup::Table => (self.own_lps as u64, Directory::footprint(workers, lps)),
            Lookup::OwnLps => {
                let own = self.own_lps as u64;
                (own, Directory::footprint(self.workers, 0).and(Directory::own_footprint(own)))
            }
        };
        Footprint::of::<Lp<M::State>>(own_lps)
            .and(directory)
            .and(Directory::PART_FOOTPRINT)
            .and(gateway.fixed)
            .and(Footprint::of::<u8>(buffers.saturating_mul(gateway.bytes_per_buffer)))
    }

    /// A size of arena in which the run is sure to finish. More is faster, up to a point.
    pub const fn bytes<M: Model>(self) -> u64 {
        let reserve = RESERVE_BUFFERS_PER_WORKER.saturating_mul(self.participants());
        self.footprint::<M>(self.peak_buffers.saturating_add(reserve)).bytes()
    }

    /// The size at which the arena has as many buffers as handles can name. It uses no more.
    #[doc(hidden)]
    pub const fn largest_bytes<M: Model>(self) -> u64 {
        self.footprint::<M>(Handle::MAX_BUFFERS as u64).bytes()
    }

    /// It rises with `buffers`. Queues and state slots grow along, but a run needs only buffers to
    /// finish: each of the others has a fallback that takes no memory.
    const fn footprint<M: Model>(self, buffers: u64) -> Footprint {
        let count = if buffers < u32::MAX as u64 { buffers as u32 } else { u32::MAX };
        self.footprint_for::<M>(buffers, &self.layout::<M>(count, 0))
    }

    pub(super) const fn footprint_of<M: Model>(self, layout: &Layout) -> Footprint {
        self.footprint_for::<M>(layout.buffers as u64, layout)
    }

    const fn footprint_for<M: Model>(self, buffers: u64, layout: &Layout) -> Footprint {
        let per_worker = Footprint::of::<Lp<M::State>>(0)
            .and(PendingSet::<M::Time, Event<M>>::footprint(layout.share))
            .and(Timers::footprint::<M>(layout))
            .and(History::footprint(layout.state_slots))
            .and(StateSaver::<M>::footprint(layout.state_slots));
        self.tables::<M>(buffers)
            .and(Worker::<M>::footprint(self.workers))
            .and(Shared::footprint(self.participants(), layout.share))
            .and(Output::<M>::footprint(self.workers, layout.share))
            .and(per_worker.times(self.workers))
            .and(Pools::<Event<M>>::footprint(buffers))
    }

    /// The layout with the most buffers that fits.
    pub(crate) fn fit<M: Model>(self, arena_bytes: u64) -> Result<Layout, SetupError> {
        let fits = |buffers: u32| self.footprint::<M>(buffers.into()).bytes() <= arena_bytes;
        if !fits(0) {
            return Err(SetupError::TooLittleMemory {
                given_bytes: arena_bytes,
                needed_bytes: self.peak_buffers(0).bytes::<M>(),
            });
        }
        let set_bit = |buffers: u32, bit: u32| {
            if fits(buffers | 1 << bit) { buffers | 1 << bit } else { buffers }
        };
        let buffers = (0..u32::BITS).rev().fold(0, set_bit).min(Handle::MAX_BUFFERS);
        Ok(self.layout::<M>(buffers, arena_bytes))
    }

    const fn layout<M: Model>(self, buffers: u32, arena_bytes: u64) -> Layout {
        let bare = Layout { buffers, share: 0, state_slots: 0, arena_bytes, moving: None };
        self.layout_with_share::<M>(bare, buffers as u64 / self.workers)
    }

    /// With the queues and state slots for that share of the buffers.
    pub(super) const fn layout_with_share<M: Model>(self, layout: Layout, share: u64) -> Layout {
        let slots = FEWEST_SLOTS
            + (share * SLOT_BYTES_PER_BUFFER).saturating_sub(SLOT_BYTES_KEPT_BACK)
                / (History::SLOT_BYTES + StateSaver::<M>::SLOT_BYTES) as u64;
        let state_slots = if slots < MOST_SLOTS { slots } else { MOST_SLOTS };
        Layout { share, state_slots, ..layout }
    }
}

impl<T> Config<'_, T> {
    /// What a run with these settings and that many LPs needs, before its peak of buffers is added.
    pub const fn demand(&self, lps: u32) -> Demand {
        let demand = Demand::new(lps).workers(self.workers);
        if let Placement::Custom(_) = self.starting_placement() {
            demand.custom_placement()
        } else {
            demand
        }
    }
}

#[cfg(test)]
mod tests;
