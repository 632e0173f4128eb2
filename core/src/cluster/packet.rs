//! Packets as bytes. Numbers are in the machine's order: the fingerprint keeps out any other.

use super::Distributable;
use super::gvt::Stamp;
use crate::model::{Body, Event, Status, Target};
use crate::types::{Fault, Key, LocalLp, LpId, Ordinal};
use bytemuck::{Pod, Zeroable};
use postcard::ser_flavors::Size;
use serde::Serialize;

pub(super) const HEADER_BYTES: usize = size_of::<Header>();
pub(super) const LABEL_BYTES: usize = size_of::<Label>();
/// How many packets of messages a link may have sent and not yet unpacked.
pub(super) const CREDIT_PACKETS: usize = 8;
/// A packet holds no more, so that one word can mark those that are cancelled.
pub(super) const MOST_MESSAGES: u64 = u128::BITS as u64;

/// What follows the header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// Labels, each with its serialised message or record.
    Messages,
    /// The lowest key of the messages to cancel, and their serial numbers.
    AntiMessages,
    /// A message of the GVT algorithm.
    Control,
    /// Nothing: it is sent for the credit in its header.
    Credit,
    /// Nothing: the sender has given the run up.
    Abort,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Header {
    pub(super) fingerprint: u64,
    /// How many of the receiver's packets of messages the sender has unpacked.
    pub(super) credit: u64,
    /// For a packet of messages, its place on its link.
    pub(super) number: u64,
    kind: u32,
    stamp: u32,
}

impl Header {
    pub(super) fn new(kind: Kind) -> Self {
        Self { kind: kind as u32, ..Self::zeroed() }
    }

    pub(super) fn stamped(self, stamp: Stamp) -> Self {
        Self { stamp: stamp.0.into(), ..self }
    }

    pub(super) fn kind(&self) -> Option<Kind> {
        let kinds = [Kind::Messages, Kind::AntiMessages, Kind::Control, Kind::Credit, Kind::Abort];
        kinds.into_iter().find(|&kind| kind as u32 == self.kind)
    }

    pub(super) fn stamp(&self) -> Stamp {
        Stamp(self.stamp as u8)
    }
}

/// Names a message on its link: a key does not, since a cancelled message shares it with its twin.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct Serial(pub(super) u64);

impl Serial {
    pub(super) fn new(packet: u64, index: u64) -> Self {
        Self(packet * MOST_MESSAGES + index)
    }

    pub(super) fn packet(self) -> u64 {
        self.0 / MOST_MESSAGES
    }

    pub(super) fn index(self) -> u64 {
        self.0 % MOST_MESSAGES
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub(super) struct PackedKey(u64, u32, u32, u64);

impl From<Key> for PackedKey {
    #[inline]
    fn from(Key { time, depth, sender, sequence }: Key) -> Self {
        Self(time.0, depth, sender, sequence)
    }
}

impl From<PackedKey> for Key {
    #[inline]
    fn from(PackedKey(time, depth, sender, sequence): PackedKey) -> Self {
        Self { time: Ordinal(time), depth, sender, sequence }
    }
}

/// What stands before each message or record.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub(super) struct Label {
    pub(super) key: PackedKey,
    /// A message's target, or the LP that emitted a record.
    pub(super) lp: u32,
    /// A record's rank, or one of the two constants.
    rank: u32,
    payload_bytes: u32,
}

impl Label {
    const MESSAGE: u32 = u32::MAX;
    const BLOCKING: u32 = u32::MAX - 1;

    #[inline]
    pub(super) fn is_record(&self) -> bool {
        self.rank < Self::BLOCKING
    }
}

#[inline]
pub(super) fn take<T: Pod>(bytes: &[u8]) -> Option<(T, &[u8])> {
    let (value, rest) = bytes.split_at_checked(size_of::<T>())?;
    Some((bytemuck::pod_read_unaligned(value), rest))
}

/// Writes to the start of `room`, and says how much.
#[inline]
pub(super) fn put<T: Pod>(value: T, room: &mut [u8]) -> usize {
    room[..size_of::<T>()].copy_from_slice(bytemuck::bytes_of(&value));
    size_of::<T>()
}

/// The labels and payloads in a packet's body, up to the first that is cut short.
pub(super) struct Contents<'p>(pub(super) &'p [u8]);

impl<'p> Iterator for Contents<'p> {
    type Item = (Label, &'p [u8]);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let (label, rest) = take::<Label>(self.0)?;
        let (payload, rest) = rest.split_at_checked(label.payload_bytes as usize)?;
        self.0 = rest;
        Some((label, payload))
    }
}

struct Payload<'e, M: Distributable>(&'e Body<M>);

impl<M: Distributable> Serialize for Payload<'_, M> {
    #[inline]
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Body::Message { message, .. } => message.serialize(serializer),
            Body::Output { record, .. } => record.serialize(serializer),
            _ => unreachable!("kernel bug: neither a message nor a record was sent"),
        }
    }
}

/// Writes a label and its payload, and says how many bytes they took; `None` if they do not fit or
/// cannot be serialised.
#[inline]
pub(super) fn pack<M: Distributable>(event: &Event<M>, room: &mut [u8]) -> Option<usize> {
    let payload =
        postcard::to_slice(&Payload(&event.body), room.get_mut(LABEL_BYTES..)?).ok()?.len();
    let (lp, rank) = match event.body {
        Body::Message { target, status: Status::Blocking, .. } => (target.id().0, Label::BLOCKING),
        Body::Message { target, .. } => (target.id().0, Label::MESSAGE),
        Body::Output { lp, rank, .. } => (lp.0, rank),
        Body::Inverse(_) | Body::Withdrawal { .. } => return None,
    };
    Some(
        put(Label { key: event.key.into(), lp, rank, payload_bytes: payload as u32 }, room)
            + payload,
    )
}

/// Why `pack` failed on an empty packet.
pub(super) fn why_unsendable<M: Distributable>(event: &Event<M>, packet_bytes: usize) -> Fault {
    let payload = postcard::serialize_with_flavor(&Payload(&event.body), Size::default());
    match payload.map(|payload: usize| HEADER_BYTES + LABEL_BYTES + payload) {
        Ok(needed) if needed > packet_bytes => {
            Fault::TooLarge { needed_bytes: needed as u64, packet_bytes: packet_bytes as u32 }
        }
        _ => Fault::Unserializable,
    }
}

/// `target` is a message's LP as its worker knows it.
#[inline]
pub(super) fn unpack<M: Distributable>(
    label: Label,
    payload: &[u8],
    target: LocalLp,
) -> Option<Event<M>> {
    let status = if label.rank == Label::BLOCKING { Status::Blocking } else { Status::Pending };
    let (body, rest) = if label.is_record() {
        let (record, rest) = postcard::take_from_bytes(payload).ok()?;
        (
            Body::Output { rank: label.rank, status, is_prompt: false, lp: LpId(label.lp), record },
            rest,
        )
    } else {
        let (message, rest) = postcard::take_from_bytes(payload).ok()?;
        (Body::message(Target::routed(target), status, message), rest)
    };
    rest.is_empty().then_some(Event { key: label.key.into(), body })
}
