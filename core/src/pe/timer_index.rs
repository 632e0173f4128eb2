//! Finding the buffer of a pending timer.
//!
//! It is a hash table from which nothing is ever taken out. An entry counts only if its buffer still
//! holds that timer, armed, so no path that runs, undoes, moves or frees an event has to know of the
//! table. When it is full, it is built again from the pending set.

use crate::layout::Layout;
use crate::model::{EventPool, Model};
use crate::types::{LpId, mix};
use valleywarp_arena::{FixedVec, Footprint, Handle, Memory, TooSmall};

const FEWEST_SLOTS: usize = 64;
/// With more, the tables of many workers would take more of the arena than its buffers.
const MOST_SHARES: u64 = 8;

/// A timer's LP, and the sequence number in its key.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct TimerName(pub(super) LpId, pub(super) u64);

impl TimerName {
    /// `None` unless the buffer is this pool's, and holds an armed timer.
    #[inline]
    pub(super) fn at<M: Model>(handle: Handle, pool: &EventPool<'_, M>) -> Option<Self> {
        let event = pool.get(handle).ok().filter(|event| event.is_armed_timer())?;
        Some(Self(LpId(event.key.sender), event.key.sequence))
    }

    #[inline]
    fn hash(self) -> u64 {
        mix(self.1 ^ u64::from(self.0.0).rotate_right(u32::BITS))
    }
}

#[derive(Clone, Copy)]
struct Slot {
    /// More bits of the hash, which spare a look into most other buffers.
    tag: u32,
    handle: Option<Handle>,
}

pub(super) struct TimerIndex<'a> {
    slots: FixedVec<'a, Slot>,
    /// How many more it takes. A quarter of the slots stays vacant.
    room: usize,
    /// Whether it has taken every timer that it was given.
    is_complete: bool,
}

impl<'a> TimerIndex<'a> {
    /// One worker may have all timers, and a table that cannot hold them is very slow.
    const fn capacity(&Layout { buffers, share, .. }: &Layout) -> u64 {
        let (all, most) = (buffers as u64, MOST_SHARES * share);
        let slots = if all < most { all } else { most };
        FEWEST_SLOTS as u64 + if slots > 2 * share { slots } else { 2 * share }
    }

    pub(super) const fn footprint(layout: &Layout) -> Footprint {
        Footprint::of_whole::<Slot>(Self::capacity(layout))
    }

    pub(super) fn new(memory: &mut Memory<'a>, layout: &Layout) -> Result<Self, TooSmall> {
        let slots = FixedVec::new(memory, Self::capacity(layout) as usize)?;
        Ok(Self { slots, room: 0, is_complete: false })
    }

    pub(super) fn is_complete(&self) -> bool {
        self.is_complete
    }

    /// Empties it, for a pending set with that many events. It then lasts for as many new timers as it
    /// takes to fill it again, unless the arena is too small for that.
    pub(super) fn clear_for(&mut self, events: usize) {
        let len = (FEWEST_SLOTS + 4 * events).min(self.slots.capacity());
        self.slots.truncate(0);
        self.slots.resize(len, Slot { tag: 0, handle: None });
        self.room = len / 4 * 3;
        self.is_complete = true;
    }

    #[inline]
    pub(super) fn insert(&mut self, name: TimerName, handle: Handle) {
        let Some(room) = self.room.checked_sub(1) else {
            self.is_complete = false;
            return;
        };
        self.room = room;
        let hash = name.hash();
        let vacant = self.places(hash).find(|&place| self.slots[place].handle.is_none());
        if let Some(place) = vacant {
            self.slots[place] = Slot { tag: hash as u32, handle: Some(handle) };
        }
    }

    #[inline]
    pub(super) fn find<M: Model>(
        &self,
        name: TimerName,
        pool: &EventPool<'_, M>,
    ) -> Option<Handle> {
        let hash = name.hash();
        let slots = self.places(hash).map(|place| self.slots[place]);
        slots
            .map_while(|slot| Some((slot.tag, slot.handle?)))
            .find(|&(tag, handle)| tag == hash as u32 && TimerName::at(handle, pool) == Some(name))
            .map(|(_, handle)| handle)
    }

    #[inline]
    fn places(&self, hash: u64) -> impl Iterator<Item = usize> + use<> {
        let len = self.slots.len();
        let first = ((u128::from(hash) * len as u128) >> u64::BITS) as usize;
        (first..len).chain(0..first)
    }
}
