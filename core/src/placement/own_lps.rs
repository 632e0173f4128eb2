//! A custom placement on one node, without a table of all LPs.

use super::{Address, Place};
use crate::types::{LocalLp, LpId, NodeId, SetupError, mix};
use valleywarp_arena::{Footprint, Memory, PoolId};

/// A custom placement over the workers of all nodes, and the node that looks at it.
#[derive(Clone, Copy)]
pub(crate) struct NodePlacement<'p> {
    pub(crate) place: Place<'p>,
    pub(crate) lp_count: u32,
    pub(crate) me: NodeId,
    pub(crate) nodes: u32,
    pub(crate) workers_per_node: u32,
}

/// What a node learns by asking for every LP.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Census {
    pub(crate) own_lps: u32,
    /// The sum of [`digest_of`] over all LPs.
    digest: u64,
}

pub(super) fn digest_of(lp: LpId, node: NodeId) -> u64 {
    mix(u64::from(lp.0) << 32 | u64::from(node.get()))
}

impl NodePlacement<'_> {
    pub(crate) fn census(&self) -> Result<Census, SetupError> {
        self.scan(0..self.lp_count, |_, _| {})
    }

    fn scan(
        &self,
        lps: impl Iterator<Item = u32>,
        mut on_own: impl FnMut(LpId, PoolId),
    ) -> Result<Census, SetupError> {
        let mut census = Census::default();
        for lp in lps.map(LpId) {
            let (node, worker) = self.ask(lp)?;
            census.digest = census.digest.wrapping_add(digest_of(lp, node));
            if node == self.me {
                census.own_lps += 1;
                on_own(lp, worker);
            }
        }
        Ok(census)
    }

    #[inline]
    fn ask(&self, lp: LpId) -> Result<(NodeId, PoolId), SetupError> {
        let workers = (self.nodes * self.workers_per_node) as usize;
        let worker = (self.place)(lp, workers);
        if worker >= workers {
            return Err(SetupError::Misplaced { lp, worker, workers });
        }
        let (worker, per_node) = (worker as u32, self.workers_per_node);
        Ok((NodeId::new(worker / per_node), PoolId((worker % per_node) as u16)))
    }
}

#[derive(Clone, Copy)]
struct Slot {
    lp: LpId,
    address: Address,
}

/// No model has this LP.
const VACANT: LpId = LpId(u32::MAX);

/// The addresses of a node's own LPs. For the others it asks the placement.
pub(super) struct OwnLps<'a> {
    placement: NodePlacement<'a>,
    /// A hash table with linear probing, less than half full.
    slots: &'a [Slot],
    /// Worker by worker, each one's in rising order.
    ids: &'a [LpId],
    /// Where each worker's are in `ids`.
    starts: &'a [u32],
    digest: u64,
}

impl<'a> OwnLps<'a> {
    /// Beside two words for each worker.
    pub(super) const fn footprint(own_lps: u64) -> Footprint {
        Footprint::of_whole::<Slot>(2 * own_lps + 1).and(Footprint::of_whole::<LpId>(own_lps))
    }

    /// Adds each worker's LPs to `counts`.
    pub(super) fn new(
        memory: &mut Memory<'a>,
        placement: NodePlacement<'a>,
        census: Census,
        counts: &mut [u32],
    ) -> Result<Self, SetupError> {
        let address = Address { worker: PoolId(0), local: LocalLp(0) };
        let slots =
            memory.fill(2 * census.own_lps as usize + 1, |_| Ok(Slot { lp: VACANT, address }))?;
        let mut room = 0..census.own_lps;
        // Going backwards shows up a function whose answers depend on the order of the calls.
        let again = placement.scan((0..placement.lp_count).rev(), |lp, worker| {
            if room.next().is_some() {
                let from_end = LocalLp(counts[worker.index()]);
                counts[worker.index()] += 1;
                slots[position(slots, lp)] =
                    Slot { lp, address: Address { worker, local: from_end } };
            }
        })?;
        if again != census {
            let expected = "a function that gives the same worker whenever it is asked for an LP";
            return Err(SetupError::Invalid { setting: "a placement on nodes", expected });
        }

        let starts = memory.fill(counts.len(), |_| Ok(0))?;
        for worker in 1..counts.len() {
            starts[worker] = starts[worker - 1] + counts[worker - 1];
        }
        let ids = memory.fill(census.own_lps as usize, |_| Ok(VACANT))?;
        for Slot { lp, address } in slots.iter_mut().filter(|slot| slot.lp != VACANT) {
            let worker = address.worker.index();
            address.local.0 = counts[worker] - 1 - address.local.0;
            ids[(starts[worker] + address.local.0) as usize] = *lp;
        }
        Ok(Self { placement, slots, ids, starts, digest: census.digest })
    }

    #[inline]
    pub(super) fn find(&self, lp: LpId) -> Option<Address> {
        let slot = self.slots[position(self.slots, lp)];
        (slot.lp == lp).then_some(slot.address)
    }

    /// The LP at an address that has one.
    pub(super) fn lp_at(&self, Address { worker, local }: Address) -> LpId {
        self.ids[(self.starts[worker.index()] + local.0) as usize]
    }

    /// For an LP of another node. If the placement has changed its answer, this still names another
    /// node: that one refuses the message and ends the run, where here it would wait for ever.
    #[inline]
    pub(super) fn node_of(&self, lp: LpId) -> NodeId {
        let NodePlacement { me, nodes, .. } = self.placement;
        match self.placement.ask(lp) {
            Ok((node, _)) if node != me => node,
            _ => NodeId::new((me.get() + 1) % nodes),
        }
    }

    pub(super) fn digest(&self) -> u64 {
        self.digest
    }
}

/// The slot that has the LP, or else the vacant one that it would take.
#[inline]
fn position(slots: &[Slot], lp: LpId) -> usize {
    let mut at = ((u128::from(mix(lp.0.into())) * slots.len() as u128) >> 64) as usize;
    while slots[at].lp != lp && slots[at].lp != VACANT {
        at = if at + 1 == slots.len() { 0 } else { at + 1 };
    }
    at
}

#[cfg(test)]
mod tests;
