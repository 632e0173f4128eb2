//! From the workers to the transport.

use super::inlet::OutOfTurn;
use super::packet::{self, HEADER_BYTES, Header, Kind, MOST_MESSAGES, PackedKey, Serial, WINDOW};
use super::queue::Queue;
use super::{Gateway, Stake};
use crate::cluster::gvt::Gvt;
use crate::cluster::{Distributable, NodeId, Transport};
use crate::event::{Body, Event, Ours, Status};
use crate::host::Host;
use crate::key::Key;
use crate::mailbox::Mail;
use crate::model::LpId;
use crate::pending::Keyed;
use valleywarp_arena::{Handle, Link};

/// The sending end of a link. What waits here stays in its buffer, so there is always room for it.
pub(super) struct Outlet {
    pub(super) unsent: Queue,
    /// Not above any key in `unsent`.
    pub(super) unsent_min: Key,
    /// Proxies that are cancelled, through [`Link::Sibling`].
    pub(super) anti_messages: Option<Handle>,
    /// Not above the key of any of them.
    pub(super) anti_min: Key,
    sent_packets: u64,
    credit: u64,
}

impl Outlet {
    pub(super) fn new() -> Self {
        Self {
            unsent: Queue::default(),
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

    fn may_send_messages(&self) -> bool {
        self.unsent.front().is_some() && self.sent_packets < self.credit + WINDOW as u64
    }
}

impl<M: Distributable> Gateway<'_, M> {
    /// Empties MsgQ and CanQ into the outlets.
    pub(super) fn collect(&mut self, host: &mut impl Host<M>) {
        host.preemption_point();
        if self.post.mailbox.messages.collect(&mut self.post.messages_in, || host.relax()) {
            self.note_traffic();
            for at in 0..self.post.messages_in.items.len() {
                self.enqueue(self.post.messages_in.items[at].handle());
            }
            self.post.messages_in.items.clear();
            while let Some(handle) = self.post.messages_in.pop_spilled(&self.pool) {
                self.enqueue(handle);
            }
        }
        host.preemption_point();
        if self.post.mailbox.cancellations.collect(&mut self.post.cancellations_in, || host.relax())
        {
            self.note_traffic();
            while let tray = &mut self.post.cancellations_in
                && let Some(handle) = tray.items.pop().or_else(|| tray.pop_spilled(&self.pool))
            {
                self.cancel_departure(handle);
            }
        }
    }

    #[inline]
    fn destination(&self, event: &Event<M>) -> NodeId {
        match event.body {
            Body::Message { target, .. } => self.directory.node_of(LpId(target)),
            _ => NodeId::new(0),
        }
    }

    #[inline]
    fn enqueue(&mut self, handle: Handle) {
        let event = self.pool.get(handle).ours();
        let outlet = &mut self.outlets[self.destination(event).index()];
        outlet.unsent_min = outlet.unsent_min.min(event.key);
        outlet.unsent.push(handle, &self.pool);
    }

    fn cancel_departure(&mut self, handle: Handle) {
        let event = self.pool.get(handle).ours();
        if event.status() != Status::Processed {
            // The mark also serves for a message that is still in MsgQ or in its sender's outbox.
            return self.pool.get_mut(handle).ours().set_status(Status::Cancelled);
        }
        let outlet = &mut self.outlets[self.destination(event).index()];
        outlet.anti_min = outlet.anti_min.min(event.key);
        self.pool.set_link(handle, Link::Sibling, outlet.anti_messages.replace(handle));
        self.unsent_anti_messages += 1;
    }

    /// Anti-messages go first, to stop wrong work early.
    pub(super) fn send(&mut self, transport: &mut impl Transport) {
        if !self.has_outgoing {
            return;
        }
        let mut is_through = true;
        for to in self.peers() {
            while self.outlets[to.index()].anti_messages.is_some() && transport.is_ready() {
                self.send_anti_messages(to, transport);
            }
            while self.outlets[to.index()].may_send_messages() && transport.is_ready() {
                self.send_messages(to, transport);
            }
            if self.inlets[to.index()].owes_credit() && transport.is_ready() {
                self.transmit(to, Header::new(Kind::Credit), HEADER_BYTES, transport);
            }
            is_through &= self.outlets[to.index()].unsent.front().is_none()
                && !self.inlets[to.index()].owes_credit();
        }
        self.has_outgoing = !is_through || self.unsent_anti_messages > 0;
    }

    fn send_anti_messages(&mut self, to: NodeId, transport: &mut impl Transport) {
        let outlet = &mut self.outlets[to.index()];
        let lowest = outlet.anti_min;
        let mut len =
            HEADER_BYTES + packet::put(PackedKey::from(lowest), &mut self.packet[HEADER_BYTES..]);
        while len + size_of::<Serial>() <= self.packet_bytes
            && let Some(handle) = outlet.anti_messages
        {
            outlet.anti_messages = self.pool.link(handle, Link::Sibling);
            len += packet::put(self.proxies.serial(handle), &mut self.packet[len..]);
            self.unsent_anti_messages -= 1;
            self.traffic.anti_messages += 1;
        }
        if outlet.anti_messages.is_none() {
            outlet.anti_min = Key::INFINITY;
        }
        let bound = self.round.bound_for_cancelling(lowest);
        self.transmit_counted(to, (Header::new(Kind::AntiMessages), bound), len, transport);
    }

    fn send_messages(&mut self, to: NodeId, transport: &mut impl Transport) {
        let outlet = &mut self.outlets[to.index()];
        let mut header = Header::new(Kind::Messages);
        header.number = outlet.sent_packets;
        let (mut len, mut count, mut lowest) = (HEADER_BYTES, 0, Key::INFINITY);
        while count < MOST_MESSAGES
            && let Some(handle) = outlet.unsent.front()
        {
            let event = self.pool.get(handle).ours();
            if event.is_cancelled() {
                outlet.unsent.pop(&self.pool);
                self.pool.release(handle).ours();
            } else if let Some(bytes) =
                packet::pack(event, &mut self.packet[len..self.packet_bytes])
            {
                (len, lowest) = (len + bytes, lowest.min(event.key));
                outlet.unsent.pop(&self.pool);
                self.proxies.add(handle, Serial::new(header.number, count), &mut self.pool);
                count += 1;
            } else if count == 0 {
                outlet.unsent.pop(&self.pool);
                self.unsendable.push(handle, &self.pool);
            } else {
                break;
            }
        }
        if outlet.unsent.front().is_none() {
            outlet.unsent_min = Key::INFINITY;
        }
        if count > 0 {
            outlet.sent_packets += 1;
            self.traffic.messages += count;
            self.transmit_counted(to, (header, lowest), len, transport);
        }
    }

    /// Sends a packet that the GVT algorithm has to know of.
    fn transmit_counted(
        &mut self,
        to: NodeId,
        (header, bound): (Header, Key),
        len: usize,
        transport: &mut impl Transport,
    ) {
        self.note_traffic();
        self.round.sent_min = self.round.sent_min.min(bound);
        let stamp = self.algorithm.on_send(to, Stake::of_packet(bound, self.round.gvt));
        let stamp = stamp.expect("kernel bug: a packet is for no other node");
        self.transmit(to, header.stamped(stamp), len, transport);
    }

    pub(super) fn send_control(&mut self, transport: &mut impl Transport) -> bool {
        while transport.is_ready() {
            let next = self.algorithm.poll_control(&mut self.packet[HEADER_BYTES..]);
            let Some((to, len)) = next.expect("kernel bug: a GVT message is too long") else {
                return true;
            };
            self.transmit(to, Header::new(Kind::Control), HEADER_BYTES + len, transport);
        }
        false
    }

    /// Sends the first `len` bytes of the packet in hand. Every packet carries credit.
    pub(super) fn transmit(
        &mut self,
        to: NodeId,
        mut header: Header,
        len: usize,
        transport: &mut impl Transport,
    ) {
        let inlet = &mut self.inlets[to.index()];
        inlet.announced = inlet.credit();
        (header.fingerprint, header.credit) = (self.fingerprint, inlet.announced);
        packet::put(header, self.packet);
        self.traffic.packets += 1;
        self.traffic.bytes += len as u64;
        transport.send(to, &self.packet[..len]);
    }
}
