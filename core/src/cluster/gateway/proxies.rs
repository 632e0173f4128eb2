//! The buffers of messages that have left the node.
//!
//! A sender cancels by handle, so a buffer has to stay until the event that sent it is committed.
//! The gateway does not know that event, but each round tells it the furthest uncommitted event on
//! the node: once GVT has passed that, all that was sent before the round is final.

use super::buffer_list::BufferList;
use crate::cluster::packet::Serial;
use crate::model::{EventPool, Model, Status};
use crate::types::{ExpectOwned, Key};
use heapless::Deque;
use valleywarp_arena::{FixedVec, Footprint, Handle, Memory, TooSmall};

/// The first `count` proxies are final once GVT is beyond `highest`.
#[derive(Clone, Copy)]
struct Generation {
    count: u64,
    highest: Key,
}

pub(super) struct Proxies<'a> {
    queue: BufferList,
    /// By handle.
    serials: FixedVec<'a, Serial>,
    added: u64,
    released: u64,
    /// How many were added before this round could start.
    before_round: u64,
    generations: Deque<Generation, 16>,
}

impl<'a> Proxies<'a> {
    pub(super) const fn footprint(buffers: u64) -> Footprint {
        Footprint::of::<Serial>(buffers)
    }

    pub(super) fn new(memory: &mut Memory<'a>, buffers: usize) -> Result<Self, TooSmall> {
        Ok(Self {
            queue: BufferList::default(),
            serials: FixedVec::new(memory, buffers)?,
            added: 0,
            released: 0,
            before_round: 0,
            generations: Deque::new(),
        })
    }

    pub(super) fn len(&self) -> u64 {
        self.added - self.released
    }

    /// A proxy has the status of a processed event.
    #[inline]
    pub(super) fn add<M: Model>(
        &mut self,
        handle: Handle,
        serial: Serial,
        pool: &mut EventPool<'_, M>,
    ) {
        let index = handle.index() as usize;
        if index >= self.serials.len() {
            self.serials.resize(index + 1, serial);
        }
        self.serials[index] = serial;
        pool.get_mut(handle).expect_owned().set_status(Status::Processed);
        self.queue.push(handle, pool);
        self.added += 1;
    }

    pub(super) fn serial(&self, handle: Handle) -> Serial {
        self.serials[handle.index() as usize]
    }

    pub(super) fn end_round(&mut self) {
        self.before_round = self.added;
    }

    /// Takes the highest processed key that the workers have reported in this round; [`Key::ZERO`]
    /// if they have none.
    pub(super) fn note_highest_processed(&mut self, highest: Key) {
        // A later generation covers all earlier ones, so dropping one only delays its release.
        while self.generations.is_full()
            || self.generations.back().is_some_and(|last| last.highest >= highest)
        {
            self.generations.pop_back();
        }
        let _ = self.generations.push_back(Generation { count: self.before_round, highest });
    }

    /// In a pause, when no event is uncommitted.
    pub(super) fn release_all<M: Model>(&mut self, pool: &mut EventPool<'_, M>) {
        self.end_round();
        self.note_highest_processed(Key::ZERO);
        self.release_final(Key::ZERO, pool);
    }

    pub(super) fn release_final<M: Model>(&mut self, gvt: Key, pool: &mut EventPool<'_, M>) {
        while let Some(&Generation { count, highest }) = self.generations.front()
            && (highest < gvt || highest == Key::ZERO)
        {
            while self.released < count
                && let Some(handle) = self.queue.pop(pool)
            {
                pool.release(handle).expect_owned();
                self.released += 1;
            }
            self.generations.pop_front();
        }
    }
}
