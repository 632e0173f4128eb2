//! The ring of Choe and Tropper's snapshot algorithms: a scalar counter and an elected initiator.
//!
//! A node that wants a round, and has not joined it, launches a token. As in Chang and Roberts's
//! election, a node drops a token that ranks below one it has seen, so only one returns. That
//! token sums white packets sent less those sampled, and goes round until the sum is zero.

use core::marker::PhantomData;
use core::mem;

use serde::{Deserialize, Serialize};

use super::colors::Colors;
use super::error::GvtError;
use super::protocol::Protocol;
use super::round_state::{ClusterRound, RoundResult, RoundState, in_turn};
use super::{Bound, Load, Stamp, wire};
use crate::node_id::NodeId;

/// Decides whether the initiator of a round starts the next one too, without an election.
pub(super) trait InitiatorPolicy {
    fn is_kept(own: Load, total: Load, nodes: u32) -> bool;
}

#[derive(Serialize, Deserialize)]
enum Message<V> {
    Request(ClusterRound),
    Token(Token<V>),
    ElectionResult(ElectionResult<V>),
}

/// Ordered by its fields in turn. The node breaks ties: by load alone, equal candidates would drop
/// each other's tokens and none would be left.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Priority {
    round: ClusterRound,
    load: Load,
    node: NodeId,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Token<V> {
    priority: Priority,
    pass: u32,
    white_in_transit: i64,
    total_load: Load,
    value: V,
}

/// A round's result, and who starts the next round.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct ElectionResult<V> {
    result: RoundResult<V>,
    initiator: NodeId,
    is_kept: bool,
}

/// One slot is enough, since a token that another overtakes here has lost.
#[derive(Clone, Copy)]
enum TokenState<V> {
    None,
    Arrived(Token<V>),
    /// The token waits for a sample of the white packets that came before it, and for no others.
    Sampling(Token<V>, u64),
    Leaving(Token<V>),
}

pub(super) struct Election<V, T> {
    colors: Colors<V>,
    sent_since_cut: u64,
    white_sent: u64,
    /// As of this node's latest request.
    load: Load,
    /// The initiator that was kept for the current round.
    kept_initiator: Option<NodeId>,
    best_seen: Option<Priority>,
    token: TokenState<V>,
    result_to_forward: Option<ElectionResult<V>>,
    policy: PhantomData<T>,
}

impl<V: Bound, T: InitiatorPolicy> Election<V, T> {
    pub fn new() -> Self {
        Self {
            colors: Colors::new(),
            sent_since_cut: 0,
            white_sent: 0,
            load: Load::default(),
            kept_initiator: None,
            best_seen: None,
            token: TokenState::None,
            result_to_forward: None,
            policy: PhantomData,
        }
    }

    fn has_joined(&self, state: &RoundState<V>) -> bool {
        self.colors.has_cut(state.round())
    }

    fn join(&mut self) {
        self.colors.cut();
        self.white_sent = mem::take(&mut self.sent_since_cut);
    }

    fn other_kept_initiator(&self, state: &RoundState<V>) -> Option<NodeId> {
        self.kept_initiator.filter(|&node| node != state.me)
    }

    /// Stands for election, unless a better token is already waiting here.
    fn become_candidate(&mut self, state: &RoundState<V>, priority: Priority) {
        if self.best_seen < Some(priority) {
            self.best_seen = Some(priority);
            self.join();
            self.launch(state, priority, 1);
        }
    }

    /// The initiator takes its turn last, when more of its white packets have arrived.
    fn launch(&mut self, state: &RoundState<V>, priority: Priority, pass: u32) {
        let token =
            Token { priority, pass, white_in_transit: 0, total_load: Load(0), value: V::NOTHING };
        let alone = state.nodes == 1;
        self.token = if alone { TokenState::Arrived(token) } else { TokenState::Leaving(token) };
    }

    fn serve(&mut self, state: &mut RoundState<V>, mut token: Token<V>) {
        let balance = self.white_sent.wrapping_sub(self.colors.white_sampled()).cast_signed();
        token.white_in_transit = token.white_in_transit.wrapping_add(balance);
        token.total_load = Load(token.total_load.0.saturating_add(self.load.0));
        state.gather(token.value);
        token.value = state.gathered();

        if token.priority.node != state.me {
            self.token = TokenState::Leaving(token);
        } else if token.white_in_transit != 0 {
            self.launch(state, token.priority, token.pass.saturating_add(1));
        } else {
            self.token = TokenState::None;
            let result = state.conclude(token.pass);
            let is_kept = T::is_kept(self.load, token.total_load, state.nodes);
            self.forward(state, ElectionResult { result, initiator: state.me, is_kept });
        }
    }

    fn forward(&mut self, state: &RoundState<V>, elected: ElectionResult<V>) {
        self.kept_initiator = elected.is_kept.then_some(elected.initiator);
        let is_last = state.ring_successor() == elected.initiator;
        self.result_to_forward = (!is_last).then_some(elected);
    }

    fn on_token(
        &mut self,
        state: &RoundState<V>,
        from: NodeId,
        token: Token<V>,
    ) -> Result<(), GvtError> {
        let priority = token.priority;
        in_turn(from, priority.round <= state.round().next())?;
        in_turn(from, priority.node.get() < state.nodes)?;
        // A loser can still be on its way rounds after its election.
        if priority.round >= state.round() && Some(priority) >= self.best_seen {
            self.best_seen = Some(priority);
            self.token = TokenState::Arrived(token);
        }
        Ok(())
    }
}

impl<V: Bound, T: InitiatorPolicy> Protocol<V> for Election<V, T> {
    fn on_send(&mut self, _: NodeId, value: V) -> Stamp {
        self.sent_since_cut += 1;
        self.colors.on_send(value)
    }

    fn on_receive(&mut self, from: NodeId, stamp: Stamp) -> Result<(), GvtError> {
        self.colors.on_receive(from, stamp)
    }

    fn set_load(&mut self, load: Load) {
        self.load = load;
    }

    fn advance(&mut self, state: &mut RoundState<V>) {
        let round = state.round();
        if !self.has_joined(state)
            && state.round_is_wanted()
            && self.other_kept_initiator(state).is_none()
        {
            self.become_candidate(state, Priority { round, load: self.load, node: state.me });
        }
        if let TokenState::Arrived(token) = self.token
            && token.priority.round == round
        {
            if !self.has_joined(state) {
                self.join();
            }
            self.token = TokenState::Sampling(token, self.colors.white_received());
        }
        if let TokenState::Sampling(token, white_expected) = self.token
            && self.colors.cover(white_expected, state)
        {
            self.serve(state, token);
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
        if let Some(elected) = self.result_to_forward {
            let length = wire::encode(&Message::ElectionResult(elected), buffer)?;
            self.result_to_forward = None;
            return Ok(state.sent(state.ring_successor(), length));
        }
        if let TokenState::Leaving(token) = self.token {
            let length = wire::encode(&Message::Token(token), buffer)?;
            self.token = TokenState::None;
            return Ok(state.sent(state.ring_successor(), length));
        }
        if let Some(kept_initiator) = self.other_kept_initiator(state)
            && !self.has_joined(state)
            && state.request_is_due()
        {
            let length = wire::encode(&Message::<V>::Request(state.round()), buffer)?;
            return Ok(state.sent_request(kept_initiator, length));
        }
        Ok(None)
    }

    fn on_control(
        &mut self,
        state: &mut RoundState<V>,
        from: NodeId,
        bytes: &[u8],
    ) -> Result<(), GvtError> {
        match wire::decode(from, bytes)? {
            Message::Request(round) => state.on_request(from, round),
            Message::Token(token) => self.on_token(state, from, token),
            Message::ElectionResult(elected) => {
                in_turn(from, state.check_peer(elected.initiator).is_ok())?;
                state.on_result(from, elected.result)?;
                self.forward(state, elected);
                Ok(())
            }
        }
    }
}
