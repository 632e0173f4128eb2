//! The ring of Choe and Tropper's snapshot algorithms: a scalar counter and an elected initiator.
//!
//! A node that wants a round, and has not joined it, launches a token. As in Chang and Roberts's
//! election, a node drops a token that ranks below one it has seen, so only one comes home. That
//! token sums white packets sent less those sampled, and goes round until the sum is zero.

use core::marker::PhantomData;
use core::mem;

use serde::{Deserialize, Serialize};

use super::colors::Colors;
use super::ledger::{Ledger, Outcome, Round, in_turn};
use super::{Bound, Counters, Event, Gvt, GvtError, Load, Stamp, wire};
use crate::cluster::NodeId;

/// Decides whether the initiator of a round starts the next one too, without an election.
pub(super) trait Tenure {
    fn is_kept(own: Load, total: Load, nodes: u32) -> bool;
}

#[derive(Serialize, Deserialize)]
enum Message<V> {
    Request(Round),
    Token(Token<V>),
    Verdict(Verdict<V>),
}

/// Ordered by its fields in turn. The node breaks ties: by load alone, equal candidates would drop
/// each other's tokens and none would be left.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Rank {
    round: Round,
    load: Load,
    node: NodeId,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Token<V> {
    rank: Rank,
    pass: u32,
    white_in_transit: i64,
    total_load: Load,
    value: V,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Verdict<V> {
    outcome: Outcome<V>,
    initiator: NodeId,
    is_kept: bool,
}

/// One slot is enough, since a token that another overtakes here has lost.
#[derive(Clone, Copy)]
enum Visit<V> {
    None,
    Arrived(Token<V>),
    /// The token waits for a sample of the white packets that came before it, and for no others.
    Sampling(Token<V>, u64),
    Leaving(Token<V>),
}

pub(super) struct Election<V, T> {
    ledger: Ledger<V>,
    colors: Colors<V>,
    sent_since_cut: u64,
    white_sent: u64,
    /// As of this node's latest request.
    load: Load,
    /// The initiator that stayed in office for the current round.
    incumbent: Option<NodeId>,
    best_seen: Option<Rank>,
    visit: Visit<V>,
    verdict_to_forward: Option<Verdict<V>>,
    tenure: PhantomData<T>,
}

impl<V: Bound, T: Tenure> Election<V, T> {
    pub fn new(ledger: Ledger<V>) -> Self {
        Self {
            ledger,
            colors: Colors::new(),
            sent_since_cut: 0,
            white_sent: 0,
            load: Load::default(),
            incumbent: None,
            best_seen: None,
            visit: Visit::None,
            verdict_to_forward: None,
            tenure: PhantomData,
        }
    }

    fn has_joined(&self) -> bool {
        self.colors.has_cut(self.ledger.round())
    }

    fn join(&mut self) {
        self.colors.cut();
        self.white_sent = mem::take(&mut self.sent_since_cut);
    }

    fn other_incumbent(&self) -> Option<NodeId> {
        self.incumbent.filter(|&node| node != self.ledger.me)
    }

    fn advance(&mut self) {
        let round = self.ledger.round();
        if !self.has_joined() && self.ledger.round_is_wanted() && self.other_incumbent().is_none() {
            self.stand(Rank { round, load: self.load, node: self.ledger.me });
        }
        if let Visit::Arrived(token) = self.visit
            && token.rank.round == round
        {
            if !self.has_joined() {
                self.join();
            }
            self.visit = Visit::Sampling(token, self.colors.white_received());
        }
        if let Visit::Sampling(token, white_expected) = self.visit
            && self.colors.cover(white_expected, &mut self.ledger)
        {
            self.serve(token);
        }
    }

    /// Stands for election, unless a better token is already waiting here.
    fn stand(&mut self, rank: Rank) {
        if self.best_seen < Some(rank) {
            self.best_seen = Some(rank);
            self.join();
            self.launch(rank, 1);
        }
    }

    /// The initiator takes its turn last, when more of its white packets have arrived.
    fn launch(&mut self, rank: Rank, pass: u32) {
        let token =
            Token { rank, pass, white_in_transit: 0, total_load: Load(0), value: V::NOTHING };
        let alone = self.ledger.nodes == 1;
        self.visit = if alone { Visit::Arrived(token) } else { Visit::Leaving(token) };
    }

    fn serve(&mut self, mut token: Token<V>) {
        let balance = self.white_sent.wrapping_sub(self.colors.white_sampled()).cast_signed();
        token.white_in_transit = token.white_in_transit.wrapping_add(balance);
        token.total_load = Load(token.total_load.0.saturating_add(self.load.0));
        self.ledger.gather(token.value);
        token.value = self.ledger.gathered();

        if token.rank.node != self.ledger.me {
            self.visit = Visit::Leaving(token);
        } else if token.white_in_transit != 0 {
            self.launch(token.rank, token.pass.saturating_add(1));
        } else {
            self.visit = Visit::None;
            let outcome = self.ledger.conclude(token.pass);
            let is_kept = T::is_kept(self.load, token.total_load, self.ledger.nodes);
            self.forward(Verdict { outcome, initiator: self.ledger.me, is_kept });
        }
    }

    fn forward(&mut self, verdict: Verdict<V>) {
        self.incumbent = verdict.is_kept.then_some(verdict.initiator);
        let is_last = self.ledger.ring_successor() == verdict.initiator;
        self.verdict_to_forward = (!is_last).then_some(verdict);
    }

    fn on_token(&mut self, from: NodeId, token: Token<V>) -> Result<(), GvtError> {
        let rank = token.rank;
        in_turn(from, rank.round <= self.ledger.round().next())?;
        in_turn(from, rank.node.get() < self.ledger.nodes)?;
        // A loser can still be on its way rounds after its election.
        if rank.round >= self.ledger.round() && Some(rank) >= self.best_seen {
            self.best_seen = Some(rank);
            self.visit = Visit::Arrived(token);
        }
        Ok(())
    }
}

impl<V: Bound, T: Tenure> Gvt<V> for Election<V, T> {
    fn on_send(&mut self, to: NodeId, value: V) -> Result<Stamp, GvtError> {
        self.ledger.check_peer(to)?;
        self.sent_since_cut += 1;
        Ok(self.colors.on_send(value))
    }

    fn on_receive(&mut self, from: NodeId, stamp: Stamp) -> Result<(), GvtError> {
        self.ledger.check_peer(from)?;
        self.colors.on_receive(from, stamp)
    }

    fn request_round(&mut self, load: Load) {
        self.load = load;
        self.ledger.want_round();
    }

    fn poll_event(&mut self) -> Option<Event<V>> {
        self.advance();
        self.ledger.poll_event(|| self.colors.at_sample())
    }

    fn on_sample(&mut self, sample: V) -> Result<(), GvtError> {
        self.ledger.on_sample(sample)
    }

    fn poll_control(&mut self, buffer: &mut [u8]) -> Result<Option<(NodeId, usize)>, GvtError> {
        self.advance();
        if let Some(verdict) = self.verdict_to_forward {
            let length = wire::encode(&Message::Verdict(verdict), buffer)?;
            self.verdict_to_forward = None;
            return Ok(self.ledger.sent(self.ledger.ring_successor(), length));
        }
        if let Visit::Leaving(token) = self.visit {
            let length = wire::encode(&Message::Token(token), buffer)?;
            self.visit = Visit::None;
            return Ok(self.ledger.sent(self.ledger.ring_successor(), length));
        }
        if let Some(incumbent) = self.other_incumbent()
            && !self.has_joined()
            && self.ledger.request_is_due()
        {
            let length = wire::encode(&Message::<V>::Request(self.ledger.round()), buffer)?;
            return Ok(self.ledger.sent_request(incumbent, length));
        }
        Ok(None)
    }

    fn on_control(&mut self, from: NodeId, bytes: &[u8]) -> Result<(), GvtError> {
        self.ledger.check_peer(from)?;
        match wire::decode(from, bytes)? {
            Message::Request(round) => self.ledger.on_request(from, round),
            Message::Token(token) => self.on_token(from, token),
            Message::Verdict(verdict) => {
                in_turn(from, self.ledger.check_peer(verdict.initiator).is_ok())?;
                self.ledger.on_outcome(from, verdict.outcome)?;
                self.forward(verdict);
                Ok(())
            }
        }
    }

    fn counters(&self) -> Counters {
        self.ledger.counters()
    }
}
