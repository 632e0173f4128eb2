//! The buffers of messages that have left the node.
//!
//! A sender cancels by handle, so a buffer has to stay until the event that sent it is committed.
//! The gateway does not know that event, but each round tells it the furthest uncommitted event on
//! the node, the *lead*: once GVT has passed that, all that was sent before the round is final.

use super::packet::Serial;
use super::queue::Queue;
use crate::event::{EventPool, Ours, Status};
use crate::key::Key;
use crate::model::Model;
use heapless::Deque;
use valleywarp_arena::{FixedVec, Footprint, Handle, Memory, TooSmall};

/// The first `count` proxies are final once GVT is beyond `lead`.
#[derive(Clone, Copy)]
struct Generation {
    count: u64,
    lead: Key,
}

pub(super) struct Proxies<'a> {
    queue: Queue,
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
            queue: Queue::default(),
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
        pool.get_mut(handle).ours().set_status(Status::Processed);
        self.queue.push(handle, pool);
        self.added += 1;
    }

    pub(super) fn serial(&self, handle: Handle) -> Serial {
        self.serials[handle.index() as usize]
    }

    pub(super) fn end_round(&mut self) {
        self.before_round = self.added;
    }

    /// Takes the lead that the workers have reported in this round; [`Key::ZERO`] if they have none.
    pub(super) fn note_lead(&mut self, lead: Key) {
        // A later generation covers all earlier ones, so dropping one only delays its release.
        while self.generations.is_full()
            || self.generations.back().is_some_and(|last| last.lead >= lead)
        {
            self.generations.pop_back();
        }
        let _ = self.generations.push_back(Generation { count: self.before_round, lead });
    }

    pub(super) fn release_final<M: Model>(&mut self, gvt: Key, pool: &mut EventPool<'_, M>) {
        while let Some(&Generation { count, lead }) = self.generations.front()
            && (lead < gvt || lead == Key::ZERO)
        {
            while self.released < count
                && let Some(handle) = self.queue.pop(pool)
            {
                pool.release(handle).ours();
                self.released += 1;
            }
            self.generations.pop_front();
        }
    }
}
