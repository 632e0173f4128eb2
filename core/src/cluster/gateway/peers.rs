//! The nodes that a gateway exchanges events with. The others cost it two bytes each, and no time.

use super::receive_channel::ReceiveChannel;
use super::send_channel::SendChannel;
use crate::types::NodeId;
use valleywarp_arena::{FixedVec, Footprint, Memory, REFUSAL, TooSmall};

const UNKNOWN: u16 = u16::MAX;

/// Both directions of the link with one node.
pub(super) struct Peer<'a> {
    pub(super) node: NodeId,
    pub(super) outgoing: SendChannel,
    pub(super) incoming: ReceiveChannel<'a>,
    is_busy: bool,
}

impl Peer<'_> {
    fn has_work(&self) -> bool {
        self.outgoing.unsent.front().is_some()
            || self.outgoing.anti_messages.is_some()
            || self.incoming.has_packets()
            || self.incoming.owes_credit()
    }
}

pub(super) struct Peers<'a> {
    /// Each node's place among the known ones.
    places: &'a mut [u16],
    known: FixedVec<'a, Peer<'a>>,
    /// The places of those that may have something waiting, in either direction.
    busy: FixedVec<'a, u16>,
    /// For the slots of peers to come.
    spare: Memory<'a>,
    packet_bytes: usize,
}

impl<'a> Peers<'a> {
    pub(super) const fn footprint(nodes: u64, packet_bytes: u64) -> Footprint {
        (Footprint::of_whole::<u16>(nodes).times(2))
            .and(Footprint::of_whole::<Peer>(nodes))
            .and(Self::spare_footprint(nodes, packet_bytes))
    }

    const fn spare_footprint(nodes: u64, packet_bytes: u64) -> Footprint {
        ReceiveChannel::footprint(packet_bytes).times(nodes.saturating_sub(1))
    }

    pub(super) fn new(
        memory: &mut Memory<'a>,
        nodes: usize,
        packet_bytes: usize,
    ) -> Result<Self, TooSmall> {
        Ok(Self {
            places: memory.fill(nodes, |_| Ok(UNKNOWN))?,
            known: FixedVec::new(memory, nodes)?,
            busy: FixedVec::new(memory, nodes)?,
            spare: memory.set_aside(Self::spare_footprint(nodes as u64, packet_bytes as u64))?,
            packet_bytes,
        })
    }

    #[cfg(feature = "internals")]
    pub(super) fn iter(&self) -> impl Iterator<Item = &Peer<'a>> {
        self.known.iter().inspect(|peer| assert!(peer.is_busy || !peer.has_work()))
    }

    /// All nodes of the cluster, this one included.
    pub(super) fn node_count(&self) -> u32 {
        self.places.len() as u32
    }

    /// `None` if no event has gone to that node or come from it.
    #[inline]
    pub(super) fn find(&mut self, node: NodeId) -> Option<&mut Peer<'a>> {
        self.known.get_mut(usize::from(*self.places.get(node.index())?))
    }

    /// Another node, for which there is something to do.
    #[inline]
    pub(super) fn mark_busy(&mut self, node: NodeId) -> &mut Peer<'a> {
        if self.places[node.index()] == UNKNOWN {
            self.add(node);
        }
        let place = self.places[node.index()];
        let peer = &mut self.known[usize::from(place)];
        if !core::mem::replace(&mut peer.is_busy, true) {
            // There is room for every node.
            let _ = self.busy.push(place);
        }
        peer
    }

    #[cold]
    fn add(&mut self, node: NodeId) {
        // The room is set aside, so only its pages can be missing.
        let incoming = ReceiveChannel::new(&mut self.spare, self.packet_bytes)
            .unwrap_or_else(|_| panic!("{REFUSAL}"));
        self.places[node.index()] = self.known.len() as u16;
        let _ =
            self.known.push(Peer { node, outgoing: SendChannel::new(), incoming, is_busy: false });
    }

    /// Every packet has been unpacked, and both ends know that.
    pub(super) fn settle_credit(&mut self) {
        for Peer { outgoing, incoming, .. } in self.known.iter_mut() {
            outgoing.take_all_credit();
            incoming.announced = incoming.credit();
        }
    }

    pub(super) fn busy_count(&self) -> usize {
        self.busy.len()
    }

    /// The busy peer with that index, which is below `busy_count`.
    #[inline]
    pub(super) fn busy(&mut self, index: usize) -> &mut Peer<'a> {
        &mut self.known[usize::from(self.busy[index])]
    }

    /// The rest keep their order, so none waits behind peers that became busy later.
    pub(super) fn forget_idle(&mut self) {
        let mut kept = 0;
        for index in 0..self.busy.len() {
            let peer = self.busy(index);
            peer.is_busy = peer.has_work();
            if peer.is_busy {
                self.busy[kept] = self.busy[index];
                kept += 1;
            }
        }
        self.busy.truncate(kept);
    }
}
