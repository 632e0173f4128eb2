//! The receiving end of a link.
//!
//! A packet of messages waits in a slot until it is next in order and there are buffers for it. The
//! sender has credit for as many packets as there are slots, so receiving never waits. An
//! anti-message needs neither credit nor memory: if its message has no buffer yet, it sets a bit.

use crate::cluster::packet::{CREDIT_PACKETS, Contents, Label, MOST_MESSAGES, Serial};
use crate::types::Key;
use valleywarp_arena::{FixedVec, Footprint, Memory, TooSmall};

struct ReceiveSlot<'a> {
    /// Empty until the packet is here.
    body: FixedVec<'a, u8>,
    /// A bit for each message whose anti-message has come.
    cancelled: u128,
}

#[derive(Default)]
pub(super) struct ReceiveChannel<'a> {
    slots: &'a mut [ReceiveSlot<'a>],
    /// The first message that is not unpacked, and where it starts in its slot.
    next: Serial,
    offset: usize,
    /// How many packets wait in the slots.
    packets: usize,
    /// The credit that the sender has been told of.
    pub(super) announced: u64,
}

/// A packet or serial number that the link cannot have at this point.
pub(super) struct OutOfTurn;

impl<'a> ReceiveChannel<'a> {
    pub(super) const fn footprint(body_bytes: u64) -> Footprint {
        Footprint::of_whole::<ReceiveSlot>(CREDIT_PACKETS as u64)
            .and(Footprint::of_whole::<u8>(body_bytes).times(CREDIT_PACKETS as u64))
    }

    pub(super) fn new(memory: &mut Memory<'a>, body_bytes: usize) -> Result<Self, TooSmall> {
        let slot = |memory: &mut _| {
            Ok(ReceiveSlot { body: FixedVec::new(memory, body_bytes)?, cancelled: 0 })
        };
        Ok(Self {
            slots: memory.fill(CREDIT_PACKETS, slot)?,
            next: Serial(0),
            offset: 0,
            packets: 0,
            announced: 0,
        })
    }

    pub(super) fn has_packets(&self) -> bool {
        self.packets > 0
    }

    /// How many packets are unpacked.
    pub(super) fn credit(&self) -> u64 {
        self.next.packet()
    }

    /// Whether the sender is owed so much that it is worth a packet of its own.
    pub(super) fn owes_credit(&self) -> bool {
        self.credit() - self.announced >= CREDIT_PACKETS as u64 / 2
    }

    fn slot(&mut self, packet: u64) -> Result<&mut ReceiveSlot<'a>, OutOfTurn> {
        let is_expected = (self.credit()..self.credit() + CREDIT_PACKETS as u64).contains(&packet);
        is_expected.then(|| &mut self.slots[packet as usize % CREDIT_PACKETS]).ok_or(OutOfTurn)
    }

    pub(super) fn store(&mut self, packet: u64, body: &[u8]) -> Result<(), OutOfTurn> {
        let mut contents = Contents(body);
        let is_whole = (1..=MOST_MESSAGES).contains(&(contents.by_ref().count() as u64));
        let slot = self.slot(packet)?;
        if !is_whole
            || !contents.0.is_empty()
            || !slot.body.is_empty()
            || body.len() > slot.body.room()
        {
            return Err(OutOfTurn);
        }
        slot.body.extend_from_slice(body);
        self.packets += 1;
        Ok(())
    }

    /// Whether the message has had its turn for a buffer.
    pub(super) fn is_unpacked(&self, serial: Serial) -> bool {
        serial.0 < self.next.0
    }

    /// Cancels a message that is in a slot, or still under way.
    pub(super) fn cancel(&mut self, serial: Serial) -> Result<(), OutOfTurn> {
        self.slot(serial.packet())?.cancelled |= 1 << serial.index();
        Ok(())
    }

    /// Offers the live messages in order, until `accept` refuses one.
    #[inline]
    pub(super) fn unpack(&mut self, mut accept: impl FnMut(Serial, Label, &[u8]) -> bool) {
        loop {
            let packet = self.next.packet();
            let slot = &mut self.slots[packet as usize % CREDIT_PACKETS];
            if slot.body.is_empty() {
                return;
            }
            let mut contents = Contents(&slot.body[self.offset..]);
            while let Some((label, payload)) = contents.next() {
                if slot.cancelled >> self.next.index() & 1 == 0
                    && !accept(self.next, label, payload)
                {
                    return;
                }
                self.next.0 += 1;
                self.offset = slot.body.len() - contents.0.len();
            }
            slot.body.truncate(0);
            slot.cancelled = 0;
            self.next = Serial::new(packet + 1, 0);
            self.offset = 0;
            self.packets -= 1;
        }
    }

    /// The lowest key of a live message in a slot.
    pub(super) fn minimum(&self) -> Key {
        let of_packet = |packet: u64| {
            let slot = &self.slots[packet as usize % CREDIT_PACKETS];
            let is_live = move |index| {
                !self.is_unpacked(Serial::new(packet, index)) && slot.cancelled >> index & 1 == 0
            };
            Contents(&slot.body).zip(0..).filter(move |&(_, index)| is_live(index))
        };
        let waiting = (self.credit()..self.credit() + CREDIT_PACKETS as u64).flat_map(of_packet);
        waiting.map(|((label, _), _)| label.key.into()).min().unwrap_or(Key::INFINITY)
    }
}
