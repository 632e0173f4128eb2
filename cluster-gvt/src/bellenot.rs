//! Bellenot's algorithm: acknowledgements, and two passes over two joined trees.
//!
//! The start travels from the first node to the last. From then until its sample, a node answers
//! for the packets that were unacknowledged and for all that it sends. The reports travel back, so
//! every node starts before any is sampled, and acknowledgements need no mark: a packet that was
//! acknowledged before its sender's start is in its receiver's sample.

use serde::{Deserialize, Serialize};

use super::acknowledgements::{Acknowledgement, Acknowledgements};
use super::error::GvtError;
use super::joined_trees::{self, Neighbors};
use super::protocol::Protocol;
use super::round_state::{ClusterRound, INITIATOR, RoundResult, RoundState, Tables, in_turn};
use super::{Bound, Stamp, wire};
use crate::node_id::NodeId;

const PASSES: u32 = 2;

#[derive(Serialize, Deserialize)]
enum Message<V> {
    Request(ClusterRound),
    Start(ClusterRound),
    Report(ClusterRound, V),
    RoundResult(RoundResult<V>),
    Acknowledgement(Acknowledgement),
}

pub(super) struct Bellenot<'a, V> {
    acknowledgements: Acknowledgements<'a, V>,
    predecessors: Neighbors,
    successors: Neighbors,
    /// The last round that this node has started.
    started: ClusterRound,
    /// The packets that were unacknowledged at that start, and those sent since.
    answered_for: V,
    /// For the round after `started`.
    starts_missing: Neighbors,
    to_start: Neighbors,
    reports_missing: Neighbors,
    to_report_to: Neighbors,
    result: Option<RoundResult<V>>,
    to_tell: Neighbors,
}

impl<'a, V: Bound> Bellenot<'a, V> {
    pub fn take_tables(&mut self) -> Tables<'a> {
        self.acknowledgements.take_tables()
    }

    pub fn new(state: &RoundState<V>, tables: Tables<'a>) -> Self {
        let predecessors = joined_trees::predecessors(state.me, state.nodes);
        Self {
            acknowledgements: Acknowledgements::new(tables),
            starts_missing: predecessors.clone(),
            predecessors,
            successors: joined_trees::successors(state.me, state.nodes),
            started: ClusterRound::default(),
            answered_for: V::NOTHING,
            to_start: Neighbors::new(),
            reports_missing: Neighbors::new(),
            to_report_to: Neighbors::new(),
            result: None,
            to_tell: Neighbors::new(),
        }
    }

    fn has_joined(&self, state: &RoundState<V>) -> bool {
        self.started == state.round()
    }

    fn can_report(&self, state: &RoundState<V>) -> bool {
        state.has_sample() && self.reports_missing.is_empty()
    }

    /// The result has only to reach each node once, so it takes a single tree over all of them.
    fn forward(&mut self, state: &RoundState<V>, result: RoundResult<V>) {
        self.result = Some(result);
        self.to_tell = joined_trees::children(state.me, state.nodes);
    }

    fn poll_round(
        &mut self,
        state: &mut RoundState<V>,
        buffer: &mut [u8],
    ) -> Result<Option<(NodeId, usize)>, GvtError> {
        let round = state.round();
        let (message, nodes) = match self.result {
            Some(result) if !self.to_tell.is_empty() => {
                (Message::RoundResult(result), &mut self.to_tell)
            }
            _ if !self.to_start.is_empty() => (Message::Start(round), &mut self.to_start),
            _ if !self.to_report_to.is_empty() && self.can_report(state) => {
                (Message::Report(round, state.gathered()), &mut self.to_report_to)
            }
            _ if state.me != INITIATOR && !self.has_joined(state) && state.request_is_due() => {
                let length = wire::encode(&Message::<V>::Request(round), buffer)?;
                return Ok(state.sent_request(INITIATOR, length));
            }
            _ => return Ok(None),
        };
        let length = wire::encode(&message, buffer)?;
        let Some(to) = nodes.pop() else { return Ok(None) };
        Ok(state.sent(to, length))
    }
}

fn remove_missing(missing: &mut Neighbors, from: NodeId) -> Result<(), GvtError> {
    in_turn(from, missing.contains(&from))?;
    missing.retain(|&node| node != from);
    Ok(())
}

impl<V: Bound> Protocol<V> for Bellenot<'_, V> {
    fn on_send(&mut self, _: NodeId, value: V) -> Stamp {
        self.answered_for = self.answered_for.merge(value);
        self.acknowledgements.on_send(value)
    }

    fn on_receive(&mut self, from: NodeId, stamp: Stamp) -> Result<(), GvtError> {
        self.acknowledgements.on_receive(from, stamp)
    }

    fn advance(&mut self, state: &mut RoundState<V>) {
        let is_initiator = state.me == INITIATOR;
        let is_called =
            if is_initiator { state.round_is_wanted() } else { self.starts_missing.is_empty() };
        if is_called && !self.has_joined(state) {
            self.started = state.round();
            self.answered_for = self.acknowledgements.unacknowledged();
            self.starts_missing = self.predecessors.clone();
            self.to_start = self.successors.clone();
            self.reports_missing = self.successors.clone();
            self.to_report_to = self.predecessors.clone();
        }
        // One report is proof that the start has reached the last node.
        let all_have_started =
            self.successors.is_empty() || self.reports_missing.len() < self.successors.len();
        if self.has_joined(state) && all_have_started {
            state.sample_once();
        }
        if is_initiator && self.can_report(state) {
            let result = state.conclude(PASSES);
            self.forward(state, result);
        }
    }

    fn at_sample(&mut self) -> V {
        self.answered_for
    }

    fn poll_control(
        &mut self,
        state: &mut RoundState<V>,
        buffer: &mut [u8],
    ) -> Result<Option<(NodeId, usize)>, GvtError> {
        if let Some(sent) = self.poll_round(state, buffer)? {
            return Ok(Some(sent));
        }
        let encode =
            |acknowledgement| wire::encode(&Message::<V>::Acknowledgement(acknowledgement), buffer);
        let sent = self.acknowledgements.poll_acknowledgement(encode)?;
        let Some((to, length)) = sent else { return Ok(None) };
        Ok(state.sent_acknowledgement(to, length))
    }

    fn on_control(
        &mut self,
        state: &mut RoundState<V>,
        from: NodeId,
        bytes: &[u8],
    ) -> Result<(), GvtError> {
        match wire::decode(from, bytes)? {
            Message::Request(round) => state.on_request(from, round)?,
            Message::Start(round) => {
                in_turn(from, round == self.started.next())?;
                remove_missing(&mut self.starts_missing, from)?;
            }
            Message::Report(round, value) => {
                in_turn(from, round == self.started)?;
                remove_missing(&mut self.reports_missing, from)?;
                state.gather(value);
            }
            Message::RoundResult(result) => {
                state.on_result(from, result)?;
                self.forward(state, result);
            }
            Message::Acknowledgement(acknowledgement) => {
                self.acknowledgements.on_acknowledgement(from, acknowledgement)?;
            }
        }
        Ok(())
    }
}
