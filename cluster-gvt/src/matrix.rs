//! The algorithm of Potham et al.: Mattern's counters as a matrix, combined over a butterfly.
//!
//! Cell (i, j) counts the white packets from node i to node j, and the diagonal those received.
//! Node i waits until its diagonal cell equals the rest of its column. That needs only the
//! column's sum, so no node holds the matrix: each keeps its row, and a first exchange adds the
//! rows up while it scatters the columns. A second exchange merges the samples, after which every
//! node has the result. There is no initiator: a node joins when a partner's counts reach it.

use core::mem;

use serde::{Deserialize, Serialize};

use super::butterfly::{Action, Butterfly, Partners};
use super::colors::Colors;
use super::error::GvtError;
use super::protocol::Protocol;
use super::round_state::{ClusterRound, RoundState, Tables, in_turn};
use super::{Bound, Stamp, wire};
use crate::node_id::NodeId;

const PASSES: u32 = 2;

#[derive(Serialize, Deserialize)]
enum Message<V> {
    /// From a base that cannot begin without its extra node's row.
    Request(ClusterRound),
    /// Followed by the sums of the columns that go this way.
    Sums(ClusterRound),
    Value(ClusterRound, V),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Idle,
    Summing,
    Waiting { white_expected: u64 },
    Merging,
}

pub(super) struct Matrix<'a, V> {
    colors: Colors<V>,
    butterfly: Butterfly,
    phase: Phase,
    /// How far the current exchange has come.
    step_index: u32,
    /// Packets sent to each node since the last cut.
    row: &'a mut [u64],
    /// Partial column sums. Early ones are added at once, since a partner sends only columns that
    /// this node keeps until that partner's stage.
    sums: &'a mut [u64],
    /// The round that `sums` is for. It moves on while the rest of a round is still under way.
    sums_round: ClusterRound,
    sums_from: Partners,
    values_from: Partners,
}

impl<'a, V: Bound> Matrix<'a, V> {
    pub fn take_tables(&mut self) -> Tables<'a> {
        (core::mem::take(&mut self.row), core::mem::take(&mut self.sums))
    }

    pub fn new(state: &RoundState<V>, (row, sums): Tables<'a>) -> Self {
        Self {
            colors: Colors::new(),
            butterfly: Butterfly::new(state.me, state.nodes),
            phase: Phase::Idle,
            step_index: 0,
            row,
            sums,
            sums_round: state.round(),
            sums_from: Partners::NONE,
            values_from: Partners::NONE,
        }
    }

    fn enter(&mut self, phase: Phase) {
        self.phase = phase;
        self.step_index = 0;
    }

    /// Steps over the waits for partners that have been `heard`.
    fn exchange_is_over(&mut self, heard: Partners) -> bool {
        while let Some(Action::Await(node)) = self.butterfly.step(self.step_index)
            && self.butterfly.partner(node).is_some_and(|partner| heard.contains(partner))
        {
            self.step_index += 1;
        }
        self.butterfly.step(self.step_index).is_none()
    }

    fn send_sums(
        &mut self,
        state: &RoundState<V>,
        to: NodeId,
        buffer: &mut [u8],
    ) -> Result<usize, GvtError> {
        let columns = self.butterfly.columns(state.me, to);
        let sums = columns.clone().map(|column| self.sums[column]);
        let length = wire::encode_with_counts(&Message::<V>::Sums(self.sums_round), sums, buffer)?;
        columns.for_each(|column| self.sums[column] = 0);
        Ok(length)
    }
}

impl<V: Bound> Protocol<V> for Matrix<'_, V> {
    fn on_send(&mut self, to: NodeId, value: V) -> Stamp {
        self.row[to.index()] += 1;
        self.colors.on_send(value)
    }

    fn on_receive(&mut self, from: NodeId, stamp: Stamp) -> Result<(), GvtError> {
        self.colors.on_receive(from, stamp)
    }

    fn advance(&mut self, state: &mut RoundState<V>) {
        let is_called = state.round_is_wanted() || self.sums_from != Partners::NONE;
        if self.phase == Phase::Idle && is_called {
            self.colors.cut();
            for (sum, sent) in self.sums.iter_mut().zip(&mut *self.row) {
                *sum = sum.wrapping_add(mem::take(sent));
            }
            self.enter(Phase::Summing);
        }
        if self.phase == Phase::Summing && self.exchange_is_over(self.sums_from) {
            self.sums_round = self.sums_round.next();
            self.sums_from = Partners::NONE;
            let white_expected = mem::take(&mut self.sums[state.me.index()]);
            self.enter(Phase::Waiting { white_expected });
        }
        if let Phase::Waiting { white_expected } = self.phase
            && self.colors.cover(white_expected, state)
        {
            self.enter(Phase::Merging);
        }
        if self.phase == Phase::Merging && self.exchange_is_over(self.values_from) {
            self.values_from = Partners::NONE;
            state.conclude(PASSES);
            self.enter(Phase::Idle);
        }
    }

    fn at_sample(&mut self) -> V {
        self.colors.at_sample()
    }

    fn poll_control(
        &mut self,
        state: &mut RoundState<V>,
        buffer: &mut [u8],
    ) -> Result<Option<(NodeId, usize)>, GvtError> {
        let round = state.round();
        let (to, length) = match (self.phase, self.butterfly.step(self.step_index)) {
            (Phase::Summing, Some(Action::Send(to))) => (to, self.send_sums(state, to, buffer)?),
            (Phase::Merging, Some(Action::Send(to))) => {
                (to, wire::encode(&Message::Value(round, state.gathered()), buffer)?)
            }
            (Phase::Summing, Some(Action::Await(node)))
                if Some(node) == self.butterfly.extra_node() && !state.has_sent_request() =>
            {
                let length = wire::encode(&Message::<V>::Request(round), buffer)?;
                return Ok(state.sent_request(node, length));
            }
            _ => return Ok(None),
        };
        self.step_index += 1;
        Ok(state.sent(to, length))
    }

    fn on_control(
        &mut self,
        state: &mut RoundState<V>,
        from: NodeId,
        bytes: &[u8],
    ) -> Result<(), GvtError> {
        let partner = self.butterfly.partner(from).ok_or(GvtError::OutOfTurn(from))?;
        let columns = self.butterfly.columns(from, state.me);
        let (message, sums) = wire::decode_with_counts(from, bytes, |message| match message {
            Message::Sums(_) => columns.len(),
            Message::Request(_) | Message::Value(..) => 0,
        })?;
        match message {
            Message::Request(round) => state.on_request(from, round)?,
            Message::Sums(round) => {
                in_turn(from, round == self.sums_round && !self.sums_from.contains(partner))?;
                self.sums_from.insert(partner);
                for (column, sum) in columns.zip(sums) {
                    self.sums[column] = self.sums[column].wrapping_add(sum);
                }
            }
            Message::Value(round, value) => {
                in_turn(from, round == state.round() && self.phase != Phase::Idle)?;
                in_turn(from, !self.values_from.contains(partner))?;
                self.values_from.insert(partner);
                // Merging is idempotent, so a value may join before its stage.
                state.gather(value);
            }
        }
        Ok(())
    }
}
