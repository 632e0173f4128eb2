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
use super::round_state::{INITIATOR, RoundNumber, RoundResult, RoundState, in_turn};
use super::{Bound, Counters, Event, Gvt, Load, Stamp, wire};
use crate::cluster::NodeId;

const PASSES: u32 = 2;

#[derive(Serialize, Deserialize)]
enum Message<V> {
    Request(RoundNumber),
    Start(RoundNumber),
    Report(RoundNumber, V),
    RoundResult(RoundResult<V>),
    Acknowledgement(Acknowledgement),
}

pub(super) struct Bellenot<'a, V> {
    state: RoundState<V>,
    acknowledgements: Acknowledgements<'a, V>,
    predecessors: Neighbors,
    successors: Neighbors,
    /// The last round that this node has started.
    started: RoundNumber,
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
    pub fn new(state: RoundState<V>, words: &'a mut [u64]) -> Self {
        let predecessors = joined_trees::predecessors(state.me, state.nodes);
        Self {
            acknowledgements: Acknowledgements::new(state.nodes, words),
            starts_missing: predecessors.clone(),
            predecessors,
            successors: joined_trees::successors(state.me, state.nodes),
            state,
            started: RoundNumber::default(),
            answered_for: V::NOTHING,
            to_start: Neighbors::new(),
            reports_missing: Neighbors::new(),
            to_report_to: Neighbors::new(),
            result: None,
            to_tell: Neighbors::new(),
        }
    }

    fn has_joined(&self) -> bool {
        self.started == self.state.round()
    }

    fn advance(&mut self) {
        let is_initiator = self.state.me == INITIATOR;
        let is_called = if is_initiator {
            self.state.round_is_wanted()
        } else {
            self.starts_missing.is_empty()
        };
        if is_called && !self.has_joined() {
            self.started = self.state.round();
            self.answered_for = self.acknowledgements.unacknowledged();
            self.starts_missing = self.predecessors.clone();
            self.to_start = self.successors.clone();
            self.reports_missing = self.successors.clone();
            self.to_report_to = self.predecessors.clone();
        }
        // One report is proof that the start has reached the last node.
        let all_have_started =
            self.successors.is_empty() || self.reports_missing.len() < self.successors.len();
        if self.has_joined() && all_have_started {
            self.state.sample_once();
        }
        if is_initiator && self.can_report() {
            let result = self.state.conclude(PASSES);
            self.forward(result);
        }
    }

    fn can_report(&self) -> bool {
        self.state.has_sample() && self.reports_missing.is_empty()
    }

    /// The result has only to reach each node once, so it takes a single tree over all of them.
    fn forward(&mut self, result: RoundResult<V>) {
        self.result = Some(result);
        self.to_tell = joined_trees::children(self.state.me, self.state.nodes);
    }

    fn poll_round(&mut self, buffer: &mut [u8]) -> Result<Option<(NodeId, usize)>, GvtError> {
        let round = self.state.round();
        let (message, nodes) = match self.result {
            Some(result) if !self.to_tell.is_empty() => {
                (Message::RoundResult(result), &mut self.to_tell)
            }
            _ if !self.to_start.is_empty() => (Message::Start(round), &mut self.to_start),
            _ if !self.to_report_to.is_empty() && self.can_report() => {
                (Message::Report(round, self.state.gathered()), &mut self.to_report_to)
            }
            _ if self.state.me != INITIATOR
                && !self.has_joined()
                && self.state.request_is_due() =>
            {
                let length = wire::encode(&Message::<V>::Request(round), buffer)?;
                return Ok(self.state.sent_request(INITIATOR, length));
            }
            _ => return Ok(None),
        };
        let length = wire::encode(&message, buffer)?;
        Ok(nodes.pop().and_then(|to| self.state.sent(to, length)))
    }
}

fn remove_missing(missing: &mut Neighbors, from: NodeId) -> Result<(), GvtError> {
    in_turn(from, missing.contains(&from))?;
    missing.retain(|&node| node != from);
    Ok(())
}

impl<V: Bound> Gvt<V> for Bellenot<'_, V> {
    fn on_send(&mut self, to: NodeId, value: V) -> Result<Stamp, GvtError> {
        self.state.check_peer(to)?;
        self.answered_for = self.answered_for.merge(value);
        Ok(self.acknowledgements.on_send(value))
    }

    fn on_receive(&mut self, from: NodeId, stamp: Stamp) -> Result<(), GvtError> {
        self.state.check_peer(from)?;
        self.acknowledgements.on_receive(from, stamp)
    }

    fn request_round(&mut self, _: Load) {
        self.state.want_round();
    }

    fn poll_event(&mut self) -> Option<Event<V>> {
        self.advance();
        self.state.poll_event(|| self.answered_for)
    }

    fn on_sample(&mut self, sample: V) -> Result<(), GvtError> {
        self.state.on_sample(sample)
    }

    fn poll_control(&mut self, buffer: &mut [u8]) -> Result<Option<(NodeId, usize)>, GvtError> {
        self.advance();
        if let Some(sent) = self.poll_round(buffer)? {
            return Ok(Some(sent));
        }
        let encode =
            |acknowledgement| wire::encode(&Message::<V>::Acknowledgement(acknowledgement), buffer);
        let sent = self.acknowledgements.poll_acknowledgement(encode)?;
        Ok(sent.and_then(|(to, length)| self.state.sent_acknowledgement(to, length)))
    }

    fn on_control(&mut self, from: NodeId, bytes: &[u8]) -> Result<(), GvtError> {
        self.state.check_peer(from)?;
        match wire::decode(from, bytes)? {
            Message::Request(round) => self.state.on_request(from, round)?,
            Message::Start(round) => {
                in_turn(from, round == self.started.next())?;
                remove_missing(&mut self.starts_missing, from)?;
            }
            Message::Report(round, value) => {
                in_turn(from, round == self.started)?;
                remove_missing(&mut self.reports_missing, from)?;
                self.state.gather(value);
            }
            Message::RoundResult(result) => {
                self.state.on_result(from, result)?;
                self.forward(result);
            }
            Message::Acknowledgement(acknowledgement) => {
                self.acknowledgements.on_acknowledgement(from, acknowledgement)?;
            }
        }
        Ok(())
    }

    fn counters(&self) -> Counters {
        self.state.counters()
    }
}
