//! What every algorithm keeps on a node: the round, requests for one, the sample and the result.

use core::mem;

use serde::{Deserialize, Serialize};

use super::error::GvtError;
use super::{Bound, Counters, Event};
use crate::node_id::NodeId;

/// Where rounds start in the algorithms that have a fixed initiator.
pub(super) const INITIATOR: NodeId = NodeId::new(0);

/// Rounds count from 1, so the default stands for "none yet".
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct ClusterRound(pub u64);

impl ClusterRound {
    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

/// A round's result as it travels.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct RoundResult<V> {
    pub round: ClusterRound,
    pub passes: u32,
    pub value: V,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Sampling {
    Idle,
    /// The driver has not been told yet.
    Due,
    Open,
}

pub(super) struct RoundState<V> {
    pub me: NodeId,
    pub nodes: u32,
    /// The first round whose result this node does not know.
    round: ClusterRound,
    /// The driver has made a request that no round has taken up.
    wanted: bool,
    request_sent: ClusterRound,
    request_received: ClusterRound,
    sampling: Sampling,
    /// The last round for which the driver was asked for a sample.
    sampled: ClusterRound,
    /// Everything that this node has gathered for the current round.
    gathered: V,
    /// One slot is enough: the next round needs a sample, which is asked for after this is taken.
    unread_result: Option<V>,
    counters: Counters,
}

impl<V: Bound> RoundState<V> {
    pub fn new(me: NodeId, nodes: u32) -> Result<Self, GvtError> {
        if me.get() >= nodes {
            return Err(GvtError::NoSuchNode { node: me, nodes });
        }
        Ok(Self::first(me, nodes))
    }

    /// Forgets all but its counters.
    pub fn restart(&mut self) {
        *self = Self { counters: self.counters, ..Self::first(self.me, self.nodes) };
    }

    fn first(me: NodeId, nodes: u32) -> Self {
        Self {
            me,
            nodes,
            round: ClusterRound(1),
            wanted: false,
            request_sent: ClusterRound::default(),
            request_received: ClusterRound::default(),
            sampling: Sampling::Idle,
            sampled: ClusterRound::default(),
            gathered: V::NOTHING,
            unread_result: None,
            counters: Counters::default(),
        }
    }

    pub fn check_peer(&self, node: NodeId) -> Result<(), GvtError> {
        if node.get() >= self.nodes {
            Err(GvtError::NoSuchNode { node, nodes: self.nodes })
        } else if node == self.me {
            Err(GvtError::NotAPeer(node))
        } else {
            Ok(())
        }
    }

    pub fn ring_successor(&self) -> NodeId {
        NodeId::new((self.me.get() + 1) % self.nodes)
    }

    pub fn round(&self) -> ClusterRound {
        self.round
    }

    /// Whether some node can be in `round` now. Another node can be ahead of this one, whose copy
    /// of the result is late, but by one round only: that round cannot end without this node.
    pub fn is_current_or_next(&self, round: ClusterRound) -> bool {
        round == self.round || round == self.round.next()
    }

    pub fn want_round(&mut self) {
        self.wanted = true;
    }

    /// Whether this node, if it has not joined the current round, has cause to start it.
    pub fn round_is_wanted(&self) -> bool {
        self.wanted || self.request_received >= self.round
    }

    /// Whether this node, if it has not joined the current round, has to ask the initiator for it.
    pub fn request_is_due(&self) -> bool {
        self.wanted && !self.has_sent_request()
    }

    pub fn has_sent_request(&self) -> bool {
        self.request_sent == self.round
    }

    /// A request for a round that has begun or ended needs nothing more: its sender had not been
    /// sampled for that round when it asked.
    pub fn on_request(&mut self, from: NodeId, round: ClusterRound) -> Result<(), GvtError> {
        in_turn(from, round <= self.round.next())?;
        self.request_received = self.request_received.max(round);
        Ok(())
    }

    /// Asks for a sample, unless one is under way.
    pub fn need_sample(&mut self) {
        if self.sampling == Sampling::Idle {
            self.sampling = Sampling::Due;
        }
    }

    /// Asks for the round's only sample if need be, and says whether it is in.
    pub fn sample_once(&mut self) -> bool {
        if self.sampled < self.round {
            self.need_sample();
        }
        self.has_sample()
    }

    /// Whether the current round has a sample of this node, and waits for no other.
    pub fn has_sample(&self) -> bool {
        self.sampled == self.round && self.sampling == Sampling::Idle
    }

    pub fn last_sampled(&self) -> ClusterRound {
        self.sampled
    }

    /// `at_sample` runs at the instant that a sample is asked for, and returns the bound of the
    /// earlier packets that the node has to answer for.
    pub fn poll_event(&mut self, at_sample: impl FnOnce() -> V) -> Option<Event<V>> {
        if let Some(result) = self.unread_result.take() {
            return Some(Event::RoundEnded(result));
        }
        if self.sampling != Sampling::Due {
            return None;
        }
        // A request made after the round's first sample has to wait for the next round.
        if mem::replace(&mut self.sampled, self.round) < self.round {
            self.wanted = false;
        }
        self.sampling = Sampling::Open;
        self.counters.samples += 1;
        self.gather(at_sample());
        Some(Event::SampleWanted)
    }

    pub fn on_sample(&mut self, sample: V) -> Result<(), GvtError> {
        if self.sampling != Sampling::Open {
            return Err(GvtError::UnwantedSample);
        }
        self.sampling = Sampling::Idle;
        self.gather(sample);
        Ok(())
    }

    pub fn gather(&mut self, value: V) {
        self.gathered = self.gathered.merge(value);
    }

    pub fn gathered(&self) -> V {
        self.gathered
    }

    /// Ends the round with what this node has gathered.
    pub fn conclude(&mut self, passes: u32) -> RoundResult<V> {
        let result = RoundResult { round: self.round, passes, value: self.gathered };
        self.end_round(result);
        result
    }

    /// Ends the round with what another node has concluded.
    pub fn on_result(&mut self, from: NodeId, result: RoundResult<V>) -> Result<(), GvtError> {
        in_turn(from, result.round == self.round && self.has_sample())?;
        self.end_round(result);
        Ok(())
    }

    fn end_round(&mut self, result: RoundResult<V>) {
        self.unread_result = Some(result.value);
        self.gathered = V::NOTHING;
        self.round = self.round.next();
        self.counters.rounds += 1;
        self.counters.passes += u64::from(result.passes);
    }

    /// Counts a control message, and returns it as `poll_control` does.
    pub fn sent(&mut self, to: NodeId, length: usize) -> Option<(NodeId, usize)> {
        self.counters.control_messages += 1;
        self.counters.control_bytes += length as u64;
        Some((to, length))
    }

    pub fn sent_request(&mut self, to: NodeId, length: usize) -> Option<(NodeId, usize)> {
        self.request_sent = self.round;
        self.counters.request_messages += 1;
        self.sent(to, length)
    }

    pub fn sent_acknowledgement(&mut self, to: NodeId, length: usize) -> Option<(NodeId, usize)> {
        self.counters.acknowledgement_messages += 1;
        self.counters.acknowledgement_bytes += length as u64;
        Some((to, length))
    }

    pub fn counters(&self) -> Counters {
        self.counters
    }
}

/// Refuses a message that the protocol cannot have produced.
pub(super) fn in_turn(from: NodeId, possible: bool) -> Result<(), GvtError> {
    if possible { Ok(()) } else { Err(GvtError::OutOfTurn(from)) }
}

/// An algorithm's words: one for each node, and the rest.
pub(super) type Tables<'a> = (&'a mut [u64], &'a mut [u64]);
