//! Finding the buffer that an anti-message from another node names.
//!
//! This is a hash table with one entry for each buffer, so it cannot overflow. Workers free buffers
//! without telling the gateway, so an entry stays until its buffer holds another arrival. That does
//! no harm: no serial number is used twice, and a message is cancelled only while it is alive.

use crate::cluster::packet::Serial;
use crate::types::NodeId;
use valleywarp_arena::{FixedVec, Footprint, Handle, Memory, TooSmall};

const FIRST_BUCKETS: usize = 16;

#[derive(Clone, Copy)]
struct ChainEntry {
    serial: Serial,
    from: NodeId,
    /// The next in its bucket.
    next: Option<Handle>,
}

const NOBODY: NodeId = NodeId::new(u32::MAX);
const VACANT: ChainEntry = ChainEntry { serial: Serial(0), from: NOBODY, next: None };

pub(super) struct Arrivals<'a> {
    /// By handle.
    entries: FixedVec<'a, ChainEntry>,
    /// A power of two of them. They grow with the entries, so that a large arena stays untouched.
    buckets: FixedVec<'a, Option<Handle>>,
    len: usize,
}

impl<'a> Arrivals<'a> {
    pub(super) const fn footprint(buffers: u64) -> Footprint {
        let buckets = buffers.saturating_add(FIRST_BUCKETS as u64);
        Footprint::of::<ChainEntry>(buffers).and(Footprint::of::<Option<Handle>>(buckets))
    }

    pub(super) fn new(memory: &mut Memory<'a>, buffers: usize) -> Result<Self, TooSmall> {
        let mut buckets = FixedVec::new(memory, buffers + FIRST_BUCKETS)?;
        buckets.resize(FIRST_BUCKETS, None);
        Ok(Self { entries: FixedVec::new(memory, buffers)?, buckets, len: 0 })
    }

    /// A packet's messages go to neighbouring buckets, which share cache lines.
    #[inline]
    fn bucket(&self, from: NodeId, serial: Serial) -> usize {
        let packet = serial.packet() ^ u64::from(from.get()) << 24;
        let start = packet.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        (start + serial.index()) as usize & (self.buckets.len() - 1)
    }

    #[inline]
    pub(super) fn insert(&mut self, from: NodeId, serial: Serial, handle: Handle) {
        let index = handle.index() as usize;
        if index >= self.entries.len() {
            self.entries.resize(index + 1, VACANT);
        }
        if self.entries[index].from == NOBODY {
            self.len += 1;
        } else {
            self.unlink(handle);
        }
        self.link(from, serial, handle);
        if self.len > self.buckets.len() && self.buckets.len() <= self.buckets.room() {
            self.grow();
        }
    }

    pub(super) fn find(&self, from: NodeId, serial: Serial) -> Option<Handle> {
        self.chain(self.bucket(from, serial)).find(|&handle| {
            let entry = self.entry(handle);
            (entry.from, entry.serial) == (from, serial)
        })
    }

    #[inline]
    fn entry(&self, handle: Handle) -> ChainEntry {
        self.entries[handle.index() as usize]
    }

    #[inline]
    fn chain(&self, bucket: usize) -> impl Iterator<Item = Handle> {
        core::iter::successors(self.buckets[bucket], |&handle| self.entry(handle).next)
    }

    #[inline]
    fn link(&mut self, from: NodeId, serial: Serial, handle: Handle) {
        let bucket = self.bucket(from, serial);
        let next = self.buckets[bucket].replace(handle);
        self.entries[handle.index() as usize] = ChainEntry { serial, from, next };
    }

    #[inline]
    fn unlink(&mut self, handle: Handle) {
        let ChainEntry { serial, from, next } = self.entry(handle);
        let bucket = self.bucket(from, serial);
        match self.chain(bucket).take_while(|&other| other != handle).last() {
            Some(before) => self.entries[before.index() as usize].next = next,
            None => self.buckets[bucket] = next,
        }
    }

    #[cold]
    fn grow(&mut self) {
        let buckets = 2 * self.buckets.len();
        self.buckets.truncate(0);
        self.buckets.resize(buckets, None);
        for handle in (0..self.entries.len() as u32).map(Handle::from_index) {
            let ChainEntry { serial, from, .. } = self.entry(handle);
            if from != NOBODY {
                self.link(from, serial, handle);
            }
        }
    }
}
