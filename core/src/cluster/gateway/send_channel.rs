//! The sending end of a link.

use super::buffer_list::BufferList;
use super::receive_channel::OutOfTurn;
use crate::cluster::packet::CREDIT_PACKETS;
use crate::types::Key;
use valleywarp_arena::Handle;

/// What waits here stays in its buffer, so there is always room for it.
pub(super) struct SendChannel {
    pub(super) unsent: BufferList,
    /// Not above any key in `unsent`.
    pub(super) unsent_min: Key,
    /// Proxies that are cancelled, through `Link::Sibling`.
    pub(super) anti_messages: Option<Handle>,
    /// Not above the key of any of them.
    pub(super) anti_min: Key,
    pub(super) sent_packets: u64,
    credit: u64,
}

impl SendChannel {
    pub(super) fn new() -> Self {
        Self {
            unsent: BufferList::default(),
            unsent_min: Key::INFINITY,
            anti_messages: None,
            anti_min: Key::INFINITY,
            sent_packets: 0,
            credit: 0,
        }
    }

    pub(super) fn take_credit(&mut self, credit: u64) -> Result<(), OutOfTurn> {
        self.credit = self.credit.max(credit);
        if credit <= self.sent_packets { Ok(()) } else { Err(OutOfTurn) }
    }

    pub(super) fn take_all_credit(&mut self) {
        self.credit = self.sent_packets;
    }

    pub(super) fn may_send_messages(&self) -> bool {
        self.unsent.front().is_some() && self.sent_packets < self.credit + CREDIT_PACKETS as u64
    }
}
