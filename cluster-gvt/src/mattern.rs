//! Mattern's algorithm: vector counters on a ring.
//!
//! The token carries, for each node, the white packets sent to it less those that it has sampled.
//! It waits at a node until that entry is zero or less. After one pass every send has been counted,
//! so a second pass, if there is need of one, leaves all entries zero.

use core::mem;

use serde::{Deserialize, Serialize};

use super::colors::Colors;
use super::error::GvtError;
use super::protocol::Protocol;
use super::round_state::{ClusterRound, INITIATOR, RoundResult, RoundState, Tables, in_turn};
use super::{Bound, Stamp, wire};
use crate::node_id::NodeId;

#[derive(Serialize, Deserialize)]
enum Message<V> {
    Request(ClusterRound),
    /// Followed by the balance of every node.
    Token(Token<V>),
    RoundResult(RoundResult<V>),
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Token<V> {
    round: ClusterRound,
    pass: u32,
    value: V,
}

#[derive(Clone, Copy)]
enum TokenState<V> {
    None,
    Waiting(Token<V>),
    Leaving(Token<V>),
}

pub(super) struct Mattern<'a, V> {
    colors: Colors<V>,
    /// Packets sent to each node since the last cut.
    sent: &'a mut [u64],
    /// The token's vector while it is here. An entry is negative, in two's complement, where a
    /// node has sampled packets from a sender that the token has yet to visit.
    balances: &'a mut [u64],
    /// White packets already taken off this node's balance in this round.
    white_counted: u64,
    token: TokenState<V>,
    result_to_forward: Option<RoundResult<V>>,
}

impl<'a, V: Bound> Mattern<'a, V> {
    pub fn take_tables(&mut self) -> Tables<'a> {
        (core::mem::take(&mut self.sent), core::mem::take(&mut self.balances))
    }

    pub fn new((sent, balances): Tables<'a>) -> Self {
        Self {
            colors: Colors::new(),
            sent,
            balances,
            white_counted: 0,
            token: TokenState::None,
            result_to_forward: None,
        }
    }

    fn has_joined(&self, state: &RoundState<V>) -> bool {
        self.colors.has_cut(state.round())
    }

    fn join(&mut self) {
        self.colors.cut();
        self.white_counted = 0;
        for (balance, sent) in self.balances.iter_mut().zip(&mut *self.sent) {
            *balance = balance.wrapping_add(mem::take(sent));
        }
    }

    fn serve(&mut self, state: &mut RoundState<V>, mut token: Token<V>) {
        if !self.has_joined(state) {
            self.join();
        }
        let balance = &mut self.balances[state.me.index()];
        let white_expected = balance.wrapping_add(self.white_counted);
        if !self.colors.cover(white_expected, state) {
            return;
        }
        self.white_counted = self.colors.white_sampled();
        *balance = white_expected.wrapping_sub(self.white_counted);
        state.gather(token.value);
        token.value = state.gathered();

        if state.me != INITIATOR {
            self.token = TokenState::Leaving(token);
        } else if self.balances.iter().any(|&balance| balance != 0) {
            self.token = TokenState::Leaving(Token { pass: token.pass.saturating_add(1), ..token });
        } else {
            self.token = TokenState::None;
            let result = state.conclude(token.pass);
            self.forward(state, result);
        }
    }

    fn forward(&mut self, state: &RoundState<V>, result: RoundResult<V>) {
        self.result_to_forward = (state.ring_successor() != INITIATOR).then_some(result);
    }

    fn on_token(
        &mut self,
        state: &RoundState<V>,
        from: NodeId,
        token: Token<V>,
    ) -> Result<(), GvtError> {
        let possible = if state.me == INITIATOR {
            token.round == state.round() && self.has_joined(state)
        } else {
            state.is_current_or_next(token.round)
        };
        in_turn(from, possible && matches!(self.token, TokenState::None))?;
        self.token = TokenState::Waiting(token);
        Ok(())
    }
}

impl<V: Bound> Protocol<V> for Mattern<'_, V> {
    fn on_send(&mut self, to: NodeId, value: V) -> Stamp {
        self.sent[to.index()] += 1;
        self.colors.on_send(value)
    }

    fn on_receive(&mut self, from: NodeId, stamp: Stamp) -> Result<(), GvtError> {
        self.colors.on_receive(from, stamp)
    }

    fn advance(&mut self, state: &mut RoundState<V>) {
        let round = state.round();
        if state.me == INITIATOR && !self.has_joined(state) && state.round_is_wanted() {
            self.join();
            // The initiator takes its turn last, when more of its white packets have arrived.
            let token = Token { round, pass: 1, value: V::NOTHING };
            let alone = state.nodes == 1;
            self.token =
                if alone { TokenState::Waiting(token) } else { TokenState::Leaving(token) };
        }
        match self.token {
            TokenState::Waiting(token) if token.round == round => self.serve(state, token),
            _ => {}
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
        if let Some(result) = self.result_to_forward {
            let length = wire::encode(&Message::RoundResult(result), buffer)?;
            self.result_to_forward = None;
            return Ok(state.sent(state.ring_successor(), length));
        }
        if let TokenState::Leaving(token) = self.token {
            let balances = self.balances.iter().copied();
            let length = wire::encode_with_counts(&Message::Token(token), balances, buffer)?;
            self.token = TokenState::None;
            self.balances.fill(0);
            return Ok(state.sent(state.ring_successor(), length));
        }
        if state.me != INITIATOR && !self.has_joined(state) && state.request_is_due() {
            let length = wire::encode(&Message::<V>::Request(state.round()), buffer)?;
            return Ok(state.sent_request(INITIATOR, length));
        }
        Ok(None)
    }

    fn on_control(
        &mut self,
        state: &mut RoundState<V>,
        from: NodeId,
        bytes: &[u8],
    ) -> Result<(), GvtError> {
        let (message, counts) = wire::decode_with_counts(from, bytes, |message| match message {
            Message::Token(_) => self.balances.len(),
            Message::Request(_) | Message::RoundResult(_) => 0,
        })?;
        match message {
            Message::Request(round) => state.on_request(from, round)?,
            Message::Token(token) => {
                self.on_token(state, from, token)?;
                self.balances.iter_mut().zip(counts).for_each(|(balance, count)| *balance = count);
            }
            Message::RoundResult(result) => {
                state.on_result(from, result)?;
                self.forward(state, result);
            }
        }
        Ok(())
    }
}
