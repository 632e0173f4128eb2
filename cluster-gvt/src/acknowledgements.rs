//! Unacknowledged packets in constant memory, so that a sender never has to wait.
//!
//! A sender keeps a few *groups* of packets, each with a count and one merged value, and a stamp
//! names the packet's group. A packet opens an empty group if there is one, and otherwise joins
//! the newest. All other groups can only drain, so an old value leaves under any load. The price
//! is that a value stays until its whole group is acknowledged, which errs on the safe side.

use serde::{Deserialize, Serialize};

use super::error::GvtError;
use super::round_state::Tables;
use super::round_state::in_turn;
use super::{Bound, Stamp};
use crate::node_id::NodeId;

const GROUPS: usize = 4;

/// What is owed to the node, by group, and a place in the queue.
pub(super) const WORDS_PER_NODE: usize = GROUPS + 1;

/// How many packets of each group have arrived since the last acknowledgement.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Acknowledgement([u64; GROUPS]);

#[derive(Clone, Copy)]
struct Group<V> {
    unacknowledged: u64,
    value: V,
}

pub(super) struct Acknowledgements<'a, V> {
    groups: [Group<V>; GROUPS],
    newest: usize,
    /// For each node, the acknowledgement that it has yet to be sent.
    owed: &'a mut [[u64; GROUPS]],
    /// A ring of the nodes that are owed one, so that a poll scans nothing.
    queue: &'a mut [u64],
    queue_start: usize,
    queue_length: usize,
}

impl<'a, V: Bound> Acknowledgements<'a, V> {
    pub fn take_tables(&mut self) -> Tables<'a> {
        (core::mem::take(&mut self.queue), core::mem::take(&mut self.owed).as_flattened_mut())
    }

    pub fn new((queue, owed): Tables<'a>) -> Self {
        Self {
            groups: [Group { unacknowledged: 0, value: V::NOTHING }; GROUPS],
            newest: 0,
            owed: owed.as_chunks_mut().0,
            queue,
            queue_start: 0,
            queue_length: 0,
        }
    }

    pub fn on_send(&mut self, value: V) -> Stamp {
        let empty = self.groups.iter().position(|group| group.unacknowledged == 0);
        self.newest = empty.unwrap_or(self.newest);
        let group = &mut self.groups[self.newest];
        group.unacknowledged += 1;
        group.value = group.value.merge(value);
        Stamp(self.newest as u8)
    }

    pub fn on_receive(&mut self, from: NodeId, stamp: Stamp) -> Result<(), GvtError> {
        let group = usize::from(stamp.0);
        in_turn(from, group < GROUPS)?;
        let owed = &mut self.owed[from.index()];
        if *owed == [0; GROUPS] {
            let end = (self.queue_start + self.queue_length) % self.queue.len();
            self.queue[end] = u64::from(from.get());
            self.queue_length += 1;
        }
        owed[group] += 1;
        Ok(())
    }

    /// Has `encode` write the acknowledgement that has been owed the longest. It stays owed if
    /// that fails.
    pub fn poll_acknowledgement(
        &mut self,
        encode: impl FnOnce(Acknowledgement) -> Result<usize, GvtError>,
    ) -> Result<Option<(NodeId, usize)>, GvtError> {
        if self.queue_length == 0 {
            return Ok(None);
        }
        let to = NodeId::new(self.queue[self.queue_start] as u32);
        let length = encode(Acknowledgement(self.owed[to.index()]))?;
        self.owed[to.index()] = [0; GROUPS];
        self.queue_start = (self.queue_start + 1) % self.queue.len();
        self.queue_length -= 1;
        Ok(Some((to, length)))
    }

    /// Returns a bound of the packets that are acknowledged.
    pub fn on_acknowledgement(
        &mut self,
        from: NodeId,
        acknowledgement: Acknowledgement,
    ) -> Result<V, GvtError> {
        let Acknowledgement(counts) = acknowledgement;
        let was_sent = |(group, count): (&Group<V>, u64)| count <= group.unacknowledged;
        in_turn(from, self.groups.iter().zip(counts).all(was_sent))?;
        let mut acknowledged = V::NOTHING;
        for (group, count) in self.groups.iter_mut().zip(counts).filter(|&(_, count)| count > 0) {
            acknowledged = acknowledged.merge(group.value);
            group.unacknowledged -= count;
            if group.unacknowledged == 0 {
                group.value = V::NOTHING;
            }
        }
        Ok(acknowledged)
    }

    /// A bound of every packet that may still be in transit.
    pub fn unacknowledged(&self) -> V {
        self.groups.iter().fold(V::NOTHING, |bound, group| bound.merge(group.value))
    }
}
