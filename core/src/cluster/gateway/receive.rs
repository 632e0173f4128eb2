//! From the transport to the workers.

use super::inlet::OutOfTurn;
use super::packet::{self, Header, Kind, Label, PackedKey, Serial};
use super::{Gateway, Stage};
use crate::cluster::gvt::Gvt;
use crate::cluster::{Distributable, Fault, NodeId, Transport};
use crate::error::Cause;
use crate::event::Ours;
use crate::host::Host;
use crate::key::Key;
use crate::model::LpId;
use crate::pending::Entry;
use crate::placement::Address;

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
        let outlet =
            self.outlets.get_mut(from.index()).filter(|_| from != self.me).ok_or(OutOfTurn)?;
        outlet.take_credit(header.credit)?;
        match header.kind().ok_or(OutOfTurn)? {
            Kind::Messages => {
                self.inlets[from.index()].dock(header.number, body)?;
                self.docked += 1;
            }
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
            if !self.inlets[from.index()].is_unpacked(serial) {
                self.inlets[from.index()].cancel(serial)?;
                self.traffic.early_anti_messages += 1;
            } else if let Some(handle) = self.arrivals.find(from, serial) {
                let worker = self.pool.owner(handle).filter(|&owner| owner != self.pool.id());
                self.post.cancel(worker.ok_or(OutOfTurn)?, handle, bound, &self.pool, host);
            } else {
                self.discarded = self.discarded.checked_sub(1).ok_or(OutOfTurn)?;
            }
        }
        if serials.is_empty() { Ok(()) } else { Err(OutOfTurn) }
    }

    /// Gives the messages in the berths a buffer each, and posts them. Once the run is ending, nobody
    /// needs them, and they are only counted.
    pub(super) fn unpack(&mut self, host: &mut impl Host<M>) {
        self.is_congested = false;
        if self.docked == 0 {
            return;
        }
        // There may be credit to return.
        self.has_outgoing = true;
        let inlets = core::mem::take(&mut self.inlets);
        for (from, inlet) in (0..).map(NodeId::new).zip(inlets.iter_mut()) {
            self.docked -= inlet.unpack(|serial, label, payload| {
                if self.is_ending || self.failure.is_some() {
                    self.discarded += 1;
                } else if !self.deliver((from, serial), label, payload, host) {
                    self.is_congested = true;
                    return false;
                }
                self.note_traffic();
                true
            });
        }
        self.inlets = inlets;
    }

    /// False if no buffer is free.
    #[inline]
    fn deliver(
        &mut self,
        (from, serial): (NodeId, Serial),
        label: Label,
        payload: &[u8],
        host: &mut impl Host<M>,
    ) -> bool {
        let key = Key::from(label.key);
        let address = self.address_for(label);
        let event = address.and_then(|address| packet::unpack::<M>(label, payload, address.index));
        let Some((Address { worker, index }, event)) = address.zip(event) else {
            let fault = if address.is_some() { Fault::Unreadable } else { Fault::BadPacket(from) };
            let sender = if label.is_record() { label.lp } else { key.sender };
            self.fail(address.and(Some(LpId(sender))), key, Cause::Cluster(fault));
            self.discarded += 1;
            return true;
        };
        let Ok(handle) = self.pool.allocate(event) else { return false };
        self.arrivals.insert(from, serial, handle);
        self.pool.transfer(handle, worker).ours();
        self.post.send(worker, Entry { time: key.time, handle, lp: index }, key, &self.pool, host);
        true
    }

    /// `None` unless it is for a worker of this node.
    #[inline]
    fn address_for(&self, label: Label) -> Option<Address> {
        let address = if label.is_record() {
            Address { worker: self.directory.output_worker(), index: Entry::OUTPUT }
        } else {
            (label.lp < self.directory.lp_count()).then(|| self.directory.locate(LpId(label.lp)))?
        };
        (address.worker != self.pool.id()).then_some(address)
    }
}
