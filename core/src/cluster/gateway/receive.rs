//! From the transport to the workers.

use super::receive_channel::OutOfTurn;
use super::{Gateway, Stage};
use crate::cluster::gvt::Gvt;
use crate::cluster::packet::{self, Header, Kind, Label, PackedKey, Serial};
use crate::cluster::{Distributable, Transport};
use crate::host::Host;
use crate::pending::Entry;
use crate::placement::Address;
use crate::types::{Cause, ExpectOwned, Fault, Key, LocalLp, LpId, NodeId};

/// Keeps a step bounded.
pub(super) const MOST_PACKETS_PER_STEP: usize = 256;

impl<M: Distributable> Gateway<'_, M> {
    pub(super) fn receive(&mut self, host: &mut impl Host<M>, transport: &mut impl Transport) {
        for _ in 0..MOST_PACKETS_PER_STEP {
            let Some((from, bytes)) = transport.receive() else { return };
            if self.stage == Stage::Running && self.take_in(from, bytes, host).is_err() {
                self.abort(Some(Cause::Cluster(Fault::BadPacket(from))));
            }
        }
    }

    fn take_in(
        &mut self,
        from: NodeId,
        bytes: &[u8],
        host: &mut impl Host<M>,
    ) -> Result<(), OutOfTurn> {
        let (header, body) = packet::take::<Header>(bytes).ok_or(OutOfTurn)?;
        if header.fingerprint != self.fingerprint {
            self.abort(Some(Cause::Cluster(Fault::Mismatch(from.min(self.me), from.max(self.me)))));
            return Ok(());
        }
        if from == self.me || from.get() >= self.peers.node_count() {
            return Err(OutOfTurn);
        }
        match self.peers.find(from) {
            Some(peer) => peer.outgoing.take_credit(header.credit)?,
            None if header.credit > 0 => return Err(OutOfTurn),
            None => {}
        }
        match header.kind().ok_or(OutOfTurn)? {
            Kind::Messages => self.peers.mark_busy(from).incoming.store(header.number, body)?,
            Kind::AntiMessages => self.cancel_arrivals(from, body, host)?,
            Kind::Control => return self.algorithm.on_control(from, body).map_err(|_| OutOfTurn),
            Kind::Credit => return Ok(()),
            Kind::Abort => {
                self.abort(None);
                return Ok(());
            }
        }
        self.note_traffic();
        self.algorithm.on_receive(from, header.stamp()).map_err(|_| OutOfTurn)
    }

    fn cancel_arrivals(
        &mut self,
        from: NodeId,
        body: &[u8],
        host: &mut impl Host<M>,
    ) -> Result<(), OutOfTurn> {
        let (lowest, mut serials) = packet::take::<PackedKey>(body).ok_or(OutOfTurn)?;
        let bound = self.round.bound_for_cancelling(lowest.into());
        while let Some((serial, rest)) = packet::take::<Serial>(serials) {
            serials = rest;
            let channel = &mut self.peers.mark_busy(from).incoming;
            if !channel.is_unpacked(serial) {
                channel.cancel(serial)?;
                self.traffic.early_anti_messages += 1;
            } else if let Some(handle) = self.arrivals.find(from, serial) {
                let worker = self.pool.owner(handle).filter(|&owner| owner != self.pool.id());
                self.mail.cancel(worker.ok_or(OutOfTurn)?, handle, &bound, &self.pool, host);
            } else {
                self.discarded = self.discarded.checked_sub(1).ok_or(OutOfTurn)?;
            }
        }
        if serials.is_empty() { Ok(()) } else { Err(OutOfTurn) }
    }

    /// Gives the messages in the slots a buffer each, and posts them. In a run that cannot go on they
    /// are only counted.
    pub(super) fn unpack(&mut self, host: &mut impl Host<M>) {
        self.is_congested = false;
        for index in 0..self.peers.busy_count() {
            let peer = self.peers.busy(index);
            if !peer.incoming.has_packets() {
                continue;
            }
            let (from, mut channel) = (peer.node, core::mem::take(&mut peer.incoming));
            channel.unpack(|serial, label, payload| {
                if self.is_discarding || self.failure.is_some() {
                    self.discarded += 1;
                } else if !self.deliver(from, serial, label, payload, host) {
                    self.is_congested = true;
                    return false;
                }
                self.note_traffic();
                true
            });
            self.peers.busy(index).incoming = channel;
        }
    }

    /// False if no buffer is free.
    #[inline]
    fn deliver(
        &mut self,
        from: NodeId,
        serial: Serial,
        label: Label,
        payload: &[u8],
        host: &mut impl Host<M>,
    ) -> bool {
        let key = Key::from(label.key);
        let address = self.address_for(label);
        let event = address.and_then(|address| packet::unpack::<M>(label, payload, address.local));
        let Some((Address { worker, local }, event)) = address.zip(event) else {
            let fault = if address.is_some() { Fault::Unreadable } else { Fault::BadPacket(from) };
            let sender = if label.is_record() { label.lp } else { key.sender };
            self.fail(address.and(Some(LpId(sender))), key, Cause::Cluster(fault));
            self.discarded += 1;
            return true;
        };
        let Ok(handle) = self.pool.allocate(event) else { return false };
        self.arrivals.insert(from, serial, handle);
        self.pool.transfer(handle, worker).expect_owned();
        self.mail.expect_sends_from(&key);
        self.mail.send(worker, Entry { time: key.time, handle, lp: local }, &self.pool, host);
        true
    }

    /// `None` unless it is for a worker of this node.
    #[inline]
    fn address_for(&self, label: Label) -> Option<Address> {
        let address = if label.is_record() {
            Address { worker: self.directory.output_worker(), local: LocalLp::OUTPUT }
        } else {
            self.directory.find(LpId(label.lp))?
        };
        (address.worker != self.pool.id()).then_some(address)
    }
}
