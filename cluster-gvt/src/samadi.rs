//! Samadi's algorithm: marked acknowledgements and a central manager.
//!
//! The manager asks every node for its minimum, which includes its unacknowledged packets. That
//! alone would miss a packet that arrives after the receiver's sample and is acknowledged before
//! the sender's. So an acknowledgement is marked with the last round that sampled the receiver,
//! and a sender that this round has yet to sample goes on answering for the packet.

use core::mem;
use core::ops::Range;

use serde::{Deserialize, Serialize};

use super::acknowledgements::{Acknowledgement, Acknowledgements};
use super::error::GvtError;
use super::protocol::Protocol;
use super::round_state::{ClusterRound, INITIATOR, RoundResult, RoundState, Tables, in_turn};
use super::{Bound, Stamp, wire};
use crate::node_id::NodeId;

/// Out from the manager, and back.
const PASSES: u32 = 2;

#[derive(Serialize, Deserialize)]
enum Message<V> {
    Request(ClusterRound),
    Start(ClusterRound),
    Report(ClusterRound, V),
    RoundResult(RoundResult<V>),
    Acknowledgement { acknowledgement: Acknowledgement, mark: ClusterRound },
}

pub(super) struct Samadi<'a, V> {
    acknowledgements: Acknowledgements<'a, V>,
    /// Packets with a marked acknowledgement, kept for this node's next sample.
    marked: V,
    /// The last round known to have begun.
    started: ClusterRound,
    reported: ClusterRound,
    manager: Manager<V>,
}

/// Stays empty on all nodes but the initiator.
struct Manager<V> {
    to_start: Range<u32>,
    reports_missing: u32,
    result: Option<RoundResult<V>>,
    to_tell: Range<u32>,
}

impl<'a, V: Bound> Samadi<'a, V> {
    pub fn take_tables(&mut self) -> Tables<'a> {
        self.acknowledgements.take_tables()
    }

    pub fn new(tables: Tables<'a>) -> Self {
        Self {
            acknowledgements: Acknowledgements::new(tables),
            marked: V::NOTHING,
            started: ClusterRound::default(),
            reported: ClusterRound::default(),
            manager: Manager { to_start: 0..0, reports_missing: 0, result: None, to_tell: 0..0 },
        }
    }

    fn has_joined(&self, state: &RoundState<V>) -> bool {
        self.started >= state.round()
    }

    fn poll_manager(
        &mut self,
        state: &mut RoundState<V>,
        buffer: &mut [u8],
    ) -> Result<Option<(NodeId, usize)>, GvtError> {
        let Manager { to_start, result, to_tell, .. } = &mut self.manager;
        let (message, nodes) = match *result {
            Some(result) if to_tell.start < to_tell.end => (Message::RoundResult(result), to_tell),
            _ if to_start.start < to_start.end => (Message::Start(self.started), to_start),
            _ => return Ok(None),
        };
        let length = wire::encode(&message, buffer)?;
        let Some(to) = nodes.next() else { return Ok(None) };
        Ok(state.sent(NodeId::new(to), length))
    }

    fn poll_participant(
        &mut self,
        state: &mut RoundState<V>,
        buffer: &mut [u8],
    ) -> Result<Option<(NodeId, usize)>, GvtError> {
        let round = state.round();
        if state.has_sample() && self.reported < round {
            let length = wire::encode(&Message::Report(round, state.gathered()), buffer)?;
            self.reported = round;
            return Ok(state.sent(INITIATOR, length));
        }
        if !self.has_joined(state) && state.request_is_due() {
            let length = wire::encode(&Message::<V>::Request(round), buffer)?;
            return Ok(state.sent_request(INITIATOR, length));
        }
        Ok(None)
    }
}

impl<V: Bound> Protocol<V> for Samadi<'_, V> {
    fn on_send(&mut self, _: NodeId, value: V) -> Stamp {
        self.acknowledgements.on_send(value)
    }

    fn on_receive(&mut self, from: NodeId, stamp: Stamp) -> Result<(), GvtError> {
        self.acknowledgements.on_receive(from, stamp)
    }

    fn advance(&mut self, state: &mut RoundState<V>) {
        let is_manager = state.me == INITIATOR;
        if is_manager && !self.has_joined(state) && state.round_is_wanted() {
            self.started = state.round();
            self.manager.to_start = 1..state.nodes;
            self.manager.reports_missing = state.nodes - 1;
        }
        let has_sample = self.has_joined(state) && state.sample_once();
        if is_manager && has_sample && self.manager.reports_missing == 0 {
            self.manager.result = Some(state.conclude(PASSES));
            self.manager.to_tell = 1..state.nodes;
        }
    }

    fn at_sample(&mut self) -> V {
        mem::replace(&mut self.marked, V::NOTHING).merge(self.acknowledgements.unacknowledged())
    }

    fn poll_control(
        &mut self,
        state: &mut RoundState<V>,
        buffer: &mut [u8],
    ) -> Result<Option<(NodeId, usize)>, GvtError> {
        let is_manager = state.me == INITIATOR;
        let sent = if is_manager {
            self.poll_manager(state, buffer)?
        } else {
            self.poll_participant(state, buffer)?
        };
        if sent.is_some() {
            return Ok(sent);
        }
        let mark = state.last_sampled();
        let sent = self.acknowledgements.poll_acknowledgement(|acknowledgement| {
            wire::encode(&Message::<V>::Acknowledgement { acknowledgement, mark }, buffer)
        })?;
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
                in_turn(from, from == INITIATOR && round == self.started.next())?;
                in_turn(from, self.reported == self.started)?;
                self.started = round;
            }
            Message::Report(round, value) => {
                in_turn(from, round == self.started && self.manager.reports_missing > 0)?;
                self.manager.reports_missing -= 1;
                state.gather(value);
            }
            Message::RoundResult(result) => state.on_result(from, result)?,
            Message::Acknowledgement { acknowledgement, mark } => {
                let acknowledged =
                    self.acknowledgements.on_acknowledgement(from, acknowledgement)?;
                if mark > state.last_sampled() {
                    self.marked = self.marked.merge(acknowledged);
                }
            }
        }
        Ok(())
    }
}
