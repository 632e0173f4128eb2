//! Mattern's cuts and message colors, which the counting algorithms share.
//!
//! A node *cuts* when it joins a round. For that round, the packets that it sent before are white
//! and those that it sends after are red. The round is sound once every white packet has been
//! received before a sample, and each node has added the red packets that it sent before its last
//! sample. Whatever is sent later descends from something covered.
//!
//! One color bit is not enough. A node can receive white, red and, from a node that is a round
//! ahead, the next round's red, so a stamp holds the number of the sender's last cut, modulo four.

use super::error::GvtError;
use super::round_state::{ClusterRound, RoundState, in_turn};
use super::{Bound, Stamp};
use crate::node_id::NodeId;

const COLORS: usize = 4;

pub(super) struct Colors<V> {
    last_cut: ClusterRound,
    received: [u64; COLORS],
    /// White packets that had arrived when the round's latest sample was asked for.
    white_sampled: u64,
    red_sent: V,
}

impl<V: Bound> Colors<V> {
    pub fn new() -> Self {
        Self {
            last_cut: ClusterRound::default(),
            received: [0; COLORS],
            white_sampled: 0,
            red_sent: V::NOTHING,
        }
    }

    fn red(&self) -> usize {
        (self.last_cut.0 % COLORS as u64) as usize
    }

    fn white(&self) -> usize {
        (self.red() + COLORS - 1) % COLORS
    }

    /// The previous round's white, of which no packet is left.
    fn retired(&self) -> usize {
        (self.red() + COLORS - 2) % COLORS
    }

    pub fn has_cut(&self, round: ClusterRound) -> bool {
        self.last_cut == round
    }

    pub fn cut(&mut self) {
        self.last_cut = self.last_cut.next();
        self.received[self.retired()] = 0;
        self.white_sampled = 0;
        self.red_sent = V::NOTHING;
    }

    pub fn on_send(&mut self, value: V) -> Stamp {
        self.red_sent = self.red_sent.merge(value);
        Stamp(self.red() as u8)
    }

    pub fn on_receive(&mut self, from: NodeId, stamp: Stamp) -> Result<(), GvtError> {
        let color = usize::from(stamp.0);
        in_turn(from, color < COLORS && color != self.retired())?;
        self.received[color] += 1;
        Ok(())
    }

    pub fn white_received(&self) -> u64 {
        self.received[self.white()]
    }

    pub fn white_sampled(&self) -> u64 {
        self.white_sampled
    }

    /// The wait condition: whether this round's samples cover `white_expected` white packets. Asks
    /// for a sample when that many have arrived and are not covered yet.
    pub fn cover(&self, white_expected: u64, state: &mut RoundState<V>) -> bool {
        if state.has_sample() && self.white_sampled >= white_expected {
            return true;
        }
        if self.white_received() >= white_expected {
            state.need_sample();
        }
        false
    }

    /// A white packet that arrives while the sample is open may escape it, so the count is taken
    /// now. Returns the bound of the red packets so far.
    pub fn at_sample(&mut self) -> V {
        self.white_sampled = self.white_received();
        self.red_sent
    }
}
