//! A simulated network.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use valleywarp_core::cluster::{NodeId, Transport};
use valleywarp_core::{LpId, LpRng};

/// A network in this process that delays each packet at random, and so reorders them. It serves one
/// run; its clones are the same network.
#[derive(Clone, Debug)]
pub struct Network(Arc<Mutex<NetworkState>>);

#[derive(Debug)]
struct NetworkState {
    rng: LpRng,
    delay_steps: (u32, u32),
    sent: u64,
    inboxes: Vec<Inbox>,
}

#[derive(Debug, Default)]
struct Inbox {
    now: u64,
    /// By the step of their arrival, and then in the order of sending.
    packets: BTreeMap<(u64, u64), (NodeId, Vec<u8>)>,
}

impl NetworkState {
    fn inbox(&mut self, node: NodeId) -> &mut Inbox {
        self.inboxes.resize_with(self.inboxes.len().max(node.index() + 1), Inbox::default);
        &mut self.inboxes[node.index()]
    }
}

impl Network {
    /// Delays are uniform in `delay_steps`, or its start if it is empty. They count the receiver's
    /// steps: the times that it has asked for a packet and got none.
    pub fn new(seed: u64, delay_steps: RangeInclusive<u32>) -> Self {
        let rng = LpRng::new(seed, LpId(u32::MAX));
        let delay_steps = delay_steps.into_inner();
        Self(Arc::new(Mutex::new(NetworkState { rng, delay_steps, sent: 0, inboxes: Vec::new() })))
    }

    /// The [`Transport`] through which `node` sends and receives on this network.
    pub fn port(&self, node: NodeId) -> Port {
        Port { network: self.clone(), node, packet: Vec::new() }
    }

    /// Visits the packets that are under way, for this project's own tests.
    #[doc(hidden)]
    pub fn for_each_packet(&self, mut visit: impl FnMut(&[u8])) {
        for inbox in &self.state().inboxes {
            inbox.packets.values().for_each(|(_, packet)| visit(packet));
        }
    }

    /// Drops the packets that are under way, as a run has to before it
    /// [resumes](valleywarp_core::cluster::Node::resume).
    pub fn drop_packets(&self) {
        self.state().inboxes.iter_mut().for_each(|inbox| inbox.packets.clear());
    }

    fn state(&self) -> MutexGuard<'_, NetworkState> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// One node's end of a [`Network`].
#[derive(Debug)]
pub struct Port {
    network: Network,
    node: NodeId,
    packet: Vec<u8>,
}

impl Transport for Port {
    fn send(&mut self, to: NodeId, packet: &[u8]) {
        let mut state = self.network.state();
        let (shortest, longest) = state.delay_steps;
        let extra = state.rng.below(longest.saturating_sub(shortest).saturating_add(1));
        state.sent += 1;
        let order = state.sent;
        let inbox = state.inbox(to);
        let arrival = inbox.now + u64::from(shortest) + u64::from(extra);
        inbox.packets.insert((arrival, order), (self.node, packet.to_vec()));
    }

    fn receive(&mut self) -> Option<(NodeId, &[u8])> {
        let mut state = self.network.state();
        let inbox = state.inbox(self.node);
        let Some(first) = inbox.packets.first_entry().filter(|first| first.key().0 <= inbox.now)
        else {
            inbox.now += 1;
            return None;
        };
        let (from, packet) = first.remove();
        self.packet = packet;
        Some((from, &self.packet))
    }
}
