//! A butterfly exchange among any number of nodes.
//!
//! The largest power of two of them form the butterfly proper. Each *extra* node has a *base*
//! in it, the node that differs from it in the top bit: it hands its share to its base first, and
//! gets the answer from it last.

use core::iter::StepBy;
use core::ops::Range;

use crate::node_id::NodeId;

#[derive(Clone, Copy)]
pub(super) enum Action {
    Send(NodeId),
    Await(NodeId),
}

#[derive(Clone, Copy)]
pub(super) struct Butterfly {
    me: u32,
    nodes: u32,
    /// Nodes in the butterfly proper.
    width: u32,
}

/// A set of one node's partners, each held as the bit in which its number differs.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Partners(u32);

impl Partners {
    pub const NONE: Self = Self(0);

    pub fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    pub fn insert(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

impl Butterfly {
    pub fn new(me: NodeId, nodes: u32) -> Self {
        Self { me: me.get(), nodes, width: 1 << nodes.ilog2() }
    }

    fn across(self, bit: u32) -> NodeId {
        NodeId::new(self.me ^ bit)
    }

    pub fn extra_node(self) -> Option<NodeId> {
        (self.me < self.nodes - self.width).then(|| self.across(self.width))
    }

    /// The set of `node` alone, if this node exchanges anything with it.
    pub fn partner(self, node: NodeId) -> Option<Partners> {
        let bit = self.me ^ node.get();
        let is_proper = self.me < self.width && bit.is_power_of_two();
        (is_proper || bit == self.width).then_some(Partners(bit))
    }

    /// What this node does at step `index` of an exchange, or `None` after the last.
    pub fn step(self, mut index: u32) -> Option<Action> {
        if self.me >= self.width {
            let base = self.across(self.width);
            return [Action::Send(base), Action::Await(base)].get(index as usize).copied();
        }
        if let Some(extra_node) = self.extra_node() {
            if index == 0 {
                return Some(Action::Await(extra_node));
            }
            index -= 1;
        }
        let stages = self.width.ilog2();
        if index < 2 * stages {
            let partner = self.across(1 << (index / 2));
            return Some(if index & 1 == 0 {
                Action::Send(partner)
            } else {
                Action::Await(partner)
            });
        }
        self.extra_node().filter(|_| index == 2 * stages).map(Action::Send)
    }

    /// The columns that one partner hands to another when a row is scattered. Each stage passes on
    /// half of what is left, so that a column ends at the node with its number.
    pub fn columns(self, from: NodeId, to: NodeId) -> StepBy<Range<usize>> {
        let is_extra = from.get() >= self.width;
        let stride = if is_extra { 1 } else { 2 * (from.index() ^ to.index()) };
        (to.index() % stride..self.nodes as usize).step_by(stride)
    }
}
