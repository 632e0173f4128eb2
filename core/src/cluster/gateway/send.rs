//! From the workers to the transport.

use super::Gateway;
use crate::cluster::contribution::GvtContribution;
use crate::cluster::gvt::Gvt;
use crate::cluster::packet::{self, HEADER_BYTES, Header, Kind, MOST_MESSAGES, PackedKey, Serial};
use crate::cluster::{Distributable, Transport};
use crate::host::Host;
use crate::model::{Body, Event, Status};
use crate::pending::Keyed;
use crate::types::{ExpectOwned, Key, NodeId};
use valleywarp_arena::{Handle, Link};

impl<M: Distributable> Gateway<'_, M> {
    /// Empties MsgQ and CanQ into the send channels.
    pub(super) fn collect(&mut self, host: &mut impl Host<M>) {
        if !self.mail.collect(host) {
            return;
        }
        self.note_traffic();
        self.mail.prefetch_collected(&self.pool);
        while let Some(entry) = self.mail.next_message(&self.pool) {
            self.enqueue(entry.handle);
        }
        while let Some(handle) = self.mail.next_anti_message(&self.pool) {
            self.cancel_departure(handle);
        }
    }

    #[inline]
    fn destination(&self, event: &Event<M>) -> NodeId {
        match event.body {
            Body::Message { target, .. } => self.directory.node_of(target.id()),
            _ => NodeId::new(0),
        }
    }

    #[inline]
    fn enqueue(&mut self, handle: Handle) {
        let event = self.pool.get(handle).expect_owned();
        let channel = &mut self.peers.mark_busy(self.destination(event)).outgoing;
        channel.unsent_min = channel.unsent_min.min(event.key);
        channel.unsent.push(handle, &self.pool);
    }

    fn cancel_departure(&mut self, handle: Handle) {
        let event = self.pool.get(handle).expect_owned();
        if event.status() != Status::Processed {
            // The mark also serves for a message that is still in MsgQ or in its sender's outbox.
            return self.pool.get_mut(handle).expect_owned().set_status(Status::Cancelled);
        }
        let channel = &mut self.peers.mark_busy(self.destination(event)).outgoing;
        channel.anti_min = channel.anti_min.min(event.key);
        self.pool.set_link(handle, Link::Sibling, channel.anti_messages.replace(handle));
        self.unsent_anti_messages += 1;
    }

    /// Anti-messages go first, to stop wrong work early.
    pub(super) fn send(&mut self, transport: &mut impl Transport) {
        for index in 0..self.peers.busy_count() {
            let to = self.peers.busy(index).node;
            while self.peers.busy(index).outgoing.anti_messages.is_some() && transport.is_ready() {
                self.send_anti_messages(to, transport);
            }
            while self.peers.busy(index).outgoing.may_send_messages() && transport.is_ready() {
                self.send_messages(to, transport);
            }
            if self.peers.busy(index).incoming.owes_credit() && transport.is_ready() {
                self.transmit(to, Header::new(Kind::Credit), HEADER_BYTES, transport);
            }
        }
    }

    fn send_anti_messages(&mut self, to: NodeId, transport: &mut impl Transport) {
        let channel = &mut self.peers.mark_busy(to).outgoing;
        let lowest = channel.anti_min;
        let mut len =
            HEADER_BYTES + packet::put(PackedKey::from(lowest), &mut self.packet[HEADER_BYTES..]);
        while len + size_of::<Serial>() <= self.packet_bytes
            && let Some(handle) = channel.anti_messages
        {
            channel.anti_messages = self.pool.link(handle, Link::Sibling);
            len += packet::put(self.proxies.serial(handle), &mut self.packet[len..]);
            self.unsent_anti_messages -= 1;
            self.traffic.anti_messages += 1;
        }
        if channel.anti_messages.is_none() {
            channel.anti_min = Key::INFINITY;
        }
        let bound = self.round.bound_for_cancelling(lowest);
        self.transmit_counted(to, Header::new(Kind::AntiMessages), bound, len, transport);
    }

    fn send_messages(&mut self, to: NodeId, transport: &mut impl Transport) {
        let channel = &mut self.peers.mark_busy(to).outgoing;
        let mut header = Header::new(Kind::Messages);
        header.number = channel.sent_packets;
        let (mut len, mut count, mut lowest) = (HEADER_BYTES, 0, Key::INFINITY);
        while count < MOST_MESSAGES
            && let Some(handle) = channel.unsent.front()
        {
            let event = self.pool.get(handle).expect_owned();
            if event.is_cancelled() {
                channel.unsent.pop(&self.pool);
                self.pool.release(handle).expect_owned();
            } else if let Some(bytes) =
                packet::pack(event, &mut self.packet[len..self.packet_bytes])
            {
                len += bytes;
                lowest = lowest.min(event.key);
                channel.unsent.pop(&self.pool);
                self.proxies.add(handle, Serial::new(header.number, count), &mut self.pool);
                count += 1;
            } else if count == 0 {
                channel.unsent.pop(&self.pool);
                self.unsendable.push(handle, &self.pool);
            } else {
                break;
            }
        }
        if channel.unsent.front().is_none() {
            channel.unsent_min = Key::INFINITY;
        }
        if count > 0 {
            channel.sent_packets += 1;
            self.traffic.messages += count;
            self.transmit_counted(to, header, lowest, len, transport);
        }
    }

    /// Sends a packet that the GVT algorithm has to know of.
    fn transmit_counted(
        &mut self,
        to: NodeId,
        header: Header,
        bound: Key,
        len: usize,
        transport: &mut impl Transport,
    ) {
        self.note_traffic();
        self.round.sent_min = self.round.sent_min.min(bound);
        let stamp = self.algorithm.on_send(to, GvtContribution::of_packet(bound, self.round.gvt));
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
        if let Some(peer) = self.peers.find(to) {
            peer.incoming.announced = peer.incoming.credit();
            header.credit = peer.incoming.announced;
        }
        header.fingerprint = self.fingerprint;
        packet::put(header, self.packet);
        self.traffic.packets += 1;
        self.traffic.bytes += len as u64;
        transport.send(to, &self.packet[..len]);
    }
}
