//! Mattern's algorithm: vector counters on a ring.
//!
//! The token carries, for each node, the white packets sent to it less those that it has sampled.
//! It waits at a node until that entry is paid off. After one pass every send has been counted, so
//! a second pass, if there is need of one, leaves all entries zero.

use core::mem;

use serde::{Deserialize, Serialize};

use super::colors::Colors;
use super::ledger::{INITIATOR, Ledger, Outcome, Round, in_turn};
use super::{Bound, Counters, Event, Gvt, GvtError, Load, Stamp, wire};
use crate::cluster::NodeId;

#[derive(Serialize, Deserialize)]
enum Message<V> {
    Request(Round),
    /// Followed by the balance of every node.
    Token(Token<V>),
    Outcome(Outcome<V>),
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Token<V> {
    round: Round,
    pass: u32,
    value: V,
}

#[derive(Clone, Copy)]
enum Visit<V> {
    None,
    Waiting(Token<V>),
    Leaving(Token<V>),
}

pub(super) struct Mattern<'a, V> {
    ledger: Ledger<V>,
    colors: Colors<V>,
    /// Packets sent to each node since the last cut.
    sent: &'a mut [u64],
    /// The token's vector while it is here. An entry is negative, in two's complement, where a
    /// node has sampled packets from a sender that the token has yet to visit.
    balances: &'a mut [u64],
    /// White packets already taken off this node's balance in this round.
    white_paid: u64,
    visit: Visit<V>,
    outcome_to_forward: Option<Outcome<V>>,
}

impl<'a, V: Bound> Mattern<'a, V> {
    pub fn new(ledger: Ledger<V>, words: &'a mut [u64]) -> Self {
        let (sent, balances) = words.split_at_mut(ledger.nodes as usize);
        Self {
            ledger,
            colors: Colors::new(),
            sent,
            balances,
            white_paid: 0,
            visit: Visit::None,
            outcome_to_forward: None,
        }
    }

    fn has_joined(&self) -> bool {
        self.colors.has_cut(self.ledger.round())
    }

    fn join(&mut self) {
        self.colors.cut();
        self.white_paid = 0;
        for (balance, sent) in self.balances.iter_mut().zip(&mut *self.sent) {
            *balance = balance.wrapping_add(mem::take(sent));
        }
    }

    fn advance(&mut self) {
        let round = self.ledger.round();
        if self.ledger.me == INITIATOR && !self.has_joined() && self.ledger.round_is_wanted() {
            self.join();
            // The initiator takes its turn last, when more of its white packets have arrived.
            let token = Token { round, pass: 1, value: V::NOTHING };
            let alone = self.ledger.nodes == 1;
            self.visit = if alone { Visit::Waiting(token) } else { Visit::Leaving(token) };
        }
        match self.visit {
            Visit::Waiting(token) if token.round == round => self.serve(token),
            _ => {}
        }
    }

    fn serve(&mut self, mut token: Token<V>) {
        if !self.has_joined() {
            self.join();
        }
        let balance = &mut self.balances[self.ledger.me.index()];
        let white_expected = balance.wrapping_add(self.white_paid);
        if !self.colors.cover(white_expected, &mut self.ledger) {
            return;
        }
        self.white_paid = self.colors.white_sampled();
        *balance = white_expected.wrapping_sub(self.white_paid);
        self.ledger.gather(token.value);
        token.value = self.ledger.gathered();

        if self.ledger.me != INITIATOR {
            self.visit = Visit::Leaving(token);
        } else if self.balances.iter().any(|&balance| balance != 0) {
            self.visit = Visit::Leaving(Token { pass: token.pass.saturating_add(1), ..token });
        } else {
            self.visit = Visit::None;
            let outcome = self.ledger.conclude(token.pass);
            self.forward(outcome);
        }
    }

    fn forward(&mut self, outcome: Outcome<V>) {
        self.outcome_to_forward = (self.ledger.ring_successor() != INITIATOR).then_some(outcome);
    }

    fn on_token(&mut self, from: NodeId, token: Token<V>) -> Result<(), GvtError> {
        let possible = if self.ledger.me == INITIATOR {
            token.round == self.ledger.round() && self.has_joined()
        } else {
            self.ledger.is_current_or_next(token.round)
        };
        in_turn(from, possible && matches!(self.visit, Visit::None))?;
        self.visit = Visit::Waiting(token);
        Ok(())
    }
}

impl<V: Bound> Gvt<V> for Mattern<'_, V> {
    fn on_send(&mut self, to: NodeId, value: V) -> Result<Stamp, GvtError> {
        self.ledger.check_peer(to)?;
        self.sent[to.index()] += 1;
        Ok(self.colors.on_send(value))
    }

    fn on_receive(&mut self, from: NodeId, stamp: Stamp) -> Result<(), GvtError> {
        self.ledger.check_peer(from)?;
        self.colors.on_receive(from, stamp)
    }

    fn request_round(&mut self, _: Load) {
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
        if let Some(outcome) = self.outcome_to_forward {
            let length = wire::encode(&Message::Outcome(outcome), buffer)?;
            self.outcome_to_forward = None;
            return Ok(self.ledger.sent(self.ledger.ring_successor(), length));
        }
        if let Visit::Leaving(token) = self.visit {
            let balances = self.balances.iter().copied();
            let length = wire::encode_with_counts(&Message::Token(token), balances, buffer)?;
            self.visit = Visit::None;
            self.balances.fill(0);
            return Ok(self.ledger.sent(self.ledger.ring_successor(), length));
        }
        if self.ledger.me != INITIATOR && !self.has_joined() && self.ledger.request_is_due() {
            let length = wire::encode(&Message::<V>::Request(self.ledger.round()), buffer)?;
            return Ok(self.ledger.sent_request(INITIATOR, length));
        }
        Ok(None)
    }

    fn on_control(&mut self, from: NodeId, bytes: &[u8]) -> Result<(), GvtError> {
        self.ledger.check_peer(from)?;
        let (message, counts) = wire::decode_with_counts(from, bytes, |message| match message {
            Message::Token(_) => self.balances.len(),
            Message::Request(_) | Message::Outcome(_) => 0,
        })?;
        match message {
            Message::Request(round) => self.ledger.on_request(from, round)?,
            Message::Token(token) => {
                self.on_token(from, token)?;
                self.balances.iter_mut().zip(counts).for_each(|(balance, count)| *balance = count);
            }
            Message::Outcome(outcome) => {
                self.ledger.on_outcome(from, outcome)?;
                self.forward(outcome);
            }
        }
        Ok(())
    }

    fn counters(&self) -> Counters {
        self.ledger.counters()
    }
}
