//! Bellenot's algorithm: acknowledgements, and two passes over two joined trees.
//!
//! The start travels from the first node to the last. From then until its sample, a node answers
//! for the packets that were unacknowledged and for all that it sends. The reports travel back, so
//! every node starts before any is sampled, and acknowledgements need no mark: a packet that was
//! acknowledged before its sender's start is in its receiver's sample.

use serde::{Deserialize, Serialize};

use super::acknowledgements::{Acknowledgements, Receipt};
use super::joined_trees::{self, Neighbors};
use super::ledger::{INITIATOR, Ledger, Outcome, Round, in_turn};
use super::{Bound, Counters, Event, Gvt, GvtError, Load, Stamp, wire};
use crate::cluster::NodeId;

const PASSES: u32 = 2;

#[derive(Serialize, Deserialize)]
enum Message<V> {
    Request(Round),
    Start(Round),
    Report(Round, V),
    Outcome(Outcome<V>),
    Acknowledgement(Receipt),
}

pub(super) struct Bellenot<'a, V> {
    ledger: Ledger<V>,
    acknowledgements: Acknowledgements<'a, V>,
    predecessors: Neighbors,
    successors: Neighbors,
    /// The last round that this node has started.
    started: Round,
    /// The packets that were unacknowledged at that start, and those sent since.
    answered_for: V,
    /// For the round after `started`.
    starts_missing: Neighbors,
    to_start: Neighbors,
    reports_missing: Neighbors,
    to_report_to: Neighbors,
    outcome: Option<Outcome<V>>,
    to_tell: Neighbors,
}

impl<'a, V: Bound> Bellenot<'a, V> {
    pub fn new(ledger: Ledger<V>, words: &'a mut [u64]) -> Self {
        let predecessors = joined_trees::predecessors(ledger.me, ledger.nodes);
        Self {
            acknowledgements: Acknowledgements::new(ledger.nodes, words),
            starts_missing: predecessors.clone(),
            predecessors,
            successors: joined_trees::successors(ledger.me, ledger.nodes),
            ledger,
            started: Round::default(),
            answered_for: V::NOTHING,
            to_start: Neighbors::new(),
            reports_missing: Neighbors::new(),
            to_report_to: Neighbors::new(),
            outcome: None,
            to_tell: Neighbors::new(),
        }
    }

    fn has_joined(&self) -> bool {
        self.started == self.ledger.round()
    }

    fn advance(&mut self) {
        let is_initiator = self.ledger.me == INITIATOR;
        let is_called = if is_initiator {
            self.ledger.round_is_wanted()
        } else {
            self.starts_missing.is_empty()
        };
        if is_called && !self.has_joined() {
            self.started = self.ledger.round();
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
            self.ledger.sample_once();
        }
        if is_initiator && self.can_report() {
            let outcome = self.ledger.conclude(PASSES);
            self.forward(outcome);
        }
    }

    fn can_report(&self) -> bool {
        self.ledger.has_sample() && self.reports_missing.is_empty()
    }

    /// The result has only to reach each node once, so it takes a single tree over all of them.
    fn forward(&mut self, outcome: Outcome<V>) {
        self.outcome = Some(outcome);
        self.to_tell = joined_trees::children(self.ledger.me, self.ledger.nodes);
    }

    fn poll_round(&mut self, buffer: &mut [u8]) -> Result<Option<(NodeId, usize)>, GvtError> {
        let round = self.ledger.round();
        let (message, nodes) = match self.outcome {
            Some(outcome) if !self.to_tell.is_empty() => {
                (Message::Outcome(outcome), &mut self.to_tell)
            }
            _ if !self.to_start.is_empty() => (Message::Start(round), &mut self.to_start),
            _ if !self.to_report_to.is_empty() && self.can_report() => {
                (Message::Report(round, self.ledger.gathered()), &mut self.to_report_to)
            }
            _ if self.ledger.me != INITIATOR
                && !self.has_joined()
                && self.ledger.request_is_due() =>
            {
                let length = wire::encode(&Message::<V>::Request(round), buffer)?;
                return Ok(self.ledger.sent_request(INITIATOR, length));
            }
            _ => return Ok(None),
        };
        let length = wire::encode(&message, buffer)?;
        Ok(nodes.pop().and_then(|to| self.ledger.sent(to, length)))
    }
}

fn tick_off(missing: &mut Neighbors, from: NodeId) -> Result<(), GvtError> {
    in_turn(from, missing.contains(&from))?;
    missing.retain(|&node| node != from);
    Ok(())
}

impl<V: Bound> Gvt<V> for Bellenot<'_, V> {
    fn on_send(&mut self, to: NodeId, value: V) -> Result<Stamp, GvtError> {
        self.ledger.check_peer(to)?;
        self.answered_for = self.answered_for.merge(value);
        Ok(self.acknowledgements.on_send(value))
    }

    fn on_receive(&mut self, from: NodeId, stamp: Stamp) -> Result<(), GvtError> {
        self.ledger.check_peer(from)?;
        self.acknowledgements.on_receive(from, stamp)
    }

    fn request_round(&mut self, _: Load) {
        self.ledger.want_round();
    }

    fn poll_event(&mut self) -> Option<Event<V>> {
        self.advance();
        self.ledger.poll_event(|| self.answered_for)
    }

    fn on_sample(&mut self, sample: V) -> Result<(), GvtError> {
        self.ledger.on_sample(sample)
    }

    fn poll_control(&mut self, buffer: &mut [u8]) -> Result<Option<(NodeId, usize)>, GvtError> {
        self.advance();
        if let Some(sent) = self.poll_round(buffer)? {
            return Ok(Some(sent));
        }
        let encode = |receipt| wire::encode(&Message::<V>::Acknowledgement(receipt), buffer);
        let sent = self.acknowledgements.poll_receipt(encode)?;
        Ok(sent.and_then(|(to, length)| self.ledger.sent_acknowledgement(to, length)))
    }

    fn on_control(&mut self, from: NodeId, bytes: &[u8]) -> Result<(), GvtError> {
        self.ledger.check_peer(from)?;
        match wire::decode(from, bytes)? {
            Message::Request(round) => self.ledger.on_request(from, round)?,
            Message::Start(round) => {
                in_turn(from, round == self.started.next())?;
                tick_off(&mut self.starts_missing, from)?;
            }
            Message::Report(round, value) => {
                in_turn(from, round == self.started)?;
                tick_off(&mut self.reports_missing, from)?;
                self.ledger.gather(value);
            }
            Message::Outcome(outcome) => {
                self.ledger.on_outcome(from, outcome)?;
                self.forward(outcome);
            }
            Message::Acknowledgement(receipt) => {
                self.acknowledgements.on_receipt(from, receipt)?;
            }
        }
        Ok(())
    }

    fn counters(&self) -> Counters {
        self.ledger.counters()
    }
}
