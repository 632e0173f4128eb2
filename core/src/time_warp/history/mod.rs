//! The processed events that a PE can still undo.
//!
//! Each has a *state slot*. Events that run in rising order take their slots together, as a *batch*, and
//! only batches are on the valley list. So an event costs the history a few stores, and GVT frees a whole
//! batch after one comparison.

mod slot_set;
#[cfg(test)]
mod tests;

use super::optimism::Uncommitted;
use super::saving::CopyId;
use crate::types::{Key, LocalLp, SlotId};
use core::ops::{ControlFlow, Index, IndexMut};
use slot_set::{GROUP_LEN, SlotSet};
use valleywarp_arena::{FixedVec, Footprint, Handle, Memory, Position, TooSmall, ValleyList};

/// A batch takes more memory than a slot. With room for one in this many, an arena has as many slots as
/// if each were on the valley list itself.
const SLOTS_PER_BATCH: usize = 4;

/// What it takes to undo one processed event. It never leaves its PE.
#[derive(Clone, Copy)]
pub(crate) struct Slot {
    pub(super) key: Key,
    pub(super) event: Handle,
    pub(super) lp: LocalLp,
    /// The LP's event before this one. Once that is collected, the id is stale.
    pub(super) previous: SlotId,
    /// Direct cancellation: the messages that the event sent.
    pub(super) children: Option<Handle>,
    /// The LP's state before the event, if that was copied and is not cheap to copy.
    pub(super) copy: Option<CopyId>,
    pub(super) batch: Position,
}

const _: () = assert!(size_of::<Slot>() == 48);

impl Slot {
    const BLANK: Self = Self {
        key: Key::ZERO,
        event: Handle::from_index(0),
        lp: LocalLp(0),
        previous: SlotId::NONE,
        children: None,
        copy: None,
        batch: Position::NOWHERE,
    };
}

/// Processed events whose keys rise with their slots.
#[derive(Clone, Copy)]
pub(crate) struct Batch {
    pub(super) slots: SlotSet,
    /// Only its last events have been undone, if any, so each still follows the one that ran before it.
    pub(super) is_unbroken: bool,
}

/// How a new batch starts, against the end of the one before it.
enum Start {
    Valley,
    Rising,
}

/// Vacant slots for the next events of a batch, until it is [closed](History::close).
pub(super) struct Reservation {
    batch: Position,
    reserved: SlotSet,
    left: SlotSet,
    forfeited: usize,
    /// The event that the batch ends with so far.
    pub(super) last_event: Option<Handle>,
}

impl Reservation {
    #[inline]
    fn new(batch: Position, reserved: SlotSet, last_event: Option<Handle>) -> Self {
        Self { batch, reserved, left: reserved, forfeited: 0, last_event }
    }

    /// Gives a slot up for an event that needs none, so that it counts towards the length of the step.
    #[inline]
    pub(super) fn forfeit(&mut self) {
        let last = SlotSet::of(self.left.highest());
        self.left = self.left.without(last);
        self.reserved = self.reserved.without(last);
        self.forfeited += 1;
    }

    #[inline]
    pub(super) fn forfeited(&self) -> usize {
        self.forfeited
    }

    #[inline(always)]
    pub(super) fn is_used_up(&self) -> bool {
        self.left.is_empty()
    }

    /// The slot that the next event gets.
    #[inline(always)]
    pub(super) fn next_slot(&self) -> SlotId {
        self.left.lowest()
    }
}

/// Its methods keep these true, while no reservation is open:
///
/// - A slot is occupied exactly if it is in a batch, and no batch is empty.
/// - A batch's key on the list is that of its first event.
/// - Within a tooth of the list, each batch starts after the one before it ends.
pub(crate) struct History<'a> {
    batches: ValleyList<'a, Key, Batch>,
    /// It grows by whole groups.
    slots: FixedVec<'a, Slot>,
    /// A bit for each slot. Those beyond the capacity are set.
    occupied: FixedVec<'a, u64>,
    /// The group in which the search for vacant slots starts.
    cursor: usize,
    len: usize,
    peak_len: usize,
}

impl<'a> History<'a> {
    /// With its part of a batch. Its bit counts as a byte.
    pub(crate) const SLOT_BYTES: usize =
        size_of::<Slot>() + ValleyList::<Key, Batch>::ITEM_BYTES / SLOTS_PER_BATCH + 1;

    const fn most_batches(slots: u64) -> u64 {
        2 + slots / SLOTS_PER_BATCH as u64
    }

    pub(crate) const fn footprint(slots: u64) -> Footprint {
        ValleyList::<Key, Batch>::footprint(Self::most_batches(slots))
            .and(Footprint::of_whole::<Slot>(slots))
            .and(Footprint::of_whole::<u64>(slots.div_ceil(GROUP_LEN as u64)))
    }

    pub(super) fn new(memory: &mut Memory<'a>, slots: usize) -> Result<Self, TooSmall> {
        Ok(Self {
            batches: ValleyList::new(memory, Self::most_batches(slots as u64) as usize)?,
            slots: FixedVec::new(memory, slots)?,
            occupied: FixedVec::new(memory, slots.div_ceil(GROUP_LEN))?,
            cursor: 0,
            len: 0,
            peak_len: 0,
        })
    }

    /// How many events it holds.
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn peak_len(&self) -> usize {
        self.peak_len
    }

    /// The key of the event that `slot` was given for, if that is of `lp` and still here.
    ///
    /// A stale id names a vacant slot or another LP's event: had this LP taken the slot again, that would be
    /// a later event, and undone by now.
    #[inline]
    pub(super) fn key_of(&self, slot: SlotId, lp: LocalLp) -> Option<&Key> {
        let found = self.slots.get(slot.index()).filter(|found| found.lp == lp)?;
        let set = SlotSet::of(slot);
        (self.occupied[set.group()] & set.bits() != 0).then_some(&found.key)
    }

    /// Whether that event is after `key`. The slots of an open reservation count as vacant.
    #[inline(always)]
    pub(super) fn is_after(&self, slot: SlotId, lp: LocalLp, key: &Key) -> bool {
        self.slots.get(slot.index()).is_some_and(|found| found.key > *key)
            && self.key_of(slot, lp).is_some()
    }

    /// The last event of each tooth. The highest key is among them.
    pub(super) fn peaks(&self) -> impl Iterator<Item = &Slot> {
        self.batches.peaks().map(|(_, batch)| &self[batch.slots.highest()])
    }

    /// [`Key::ZERO`] if it is empty.
    pub(super) fn highest_key(&self) -> Key {
        self.peaks().map(|slot| slot.key).max().unwrap_or(Key::ZERO)
    }

    pub(super) fn lowest_key(&self) -> Option<Key> {
        self.batches.lowest()
    }

    /// Reserves from 1 to `most` slots, for events in rising order from `first` on. One has to be vacant.
    /// `None` if that takes a new batch, and there is no room for one.
    #[inline]
    pub(super) fn reserve(&mut self, first: &Key, most: usize) -> Option<Reservation> {
        let newest = self.batches.last();
        let top = self.batches.get(newest).map(|(_, batch)| batch.slots.highest());
        let Some(top) = top.filter(|&top| self[top].key < *first) else {
            return self.start_batch(first, most, Start::Valley);
        };
        let vacant = self.vacant_in(SlotSet::of(top).group()).after(top);
        if vacant.is_empty() {
            return self.start_batch(first, most, Start::Rising);
        }
        let reserved = vacant.within(most);
        Some(Reservation::new(newest, reserved, Some(self[top].event)))
    }

    #[inline]
    fn start_batch(&mut self, first: &Key, most: usize, start: Start) -> Option<Reservation> {
        let reserved = self.find_vacant().within(most);
        let batch = Batch { slots: reserved.without(reserved), is_unbroken: true };
        let pushed = match start {
            Start::Valley => self.batches.push_valley(*first, batch),
            Start::Rising => self.batches.push(*first, batch),
        };
        Some(Reservation::new(pushed.ok()?.0, reserved, None))
    }

    /// Puts an event in the reservation's next slot. It has sent nothing yet.
    #[inline(always)]
    pub(super) fn fill(
        &mut self,
        reservation: &mut Reservation,
        key: &Key,
        (event, lp): (Handle, LocalLp),
        previous: SlotId,
    ) -> &mut Slot {
        let slot = &mut self.slots[reservation.next_slot().index()];
        slot.key = *key;
        slot.event = event;
        slot.lp = lp;
        slot.previous = previous;
        slot.batch = reservation.batch;
        reservation.left.remove_lowest();
        reservation.last_event = Some(event);
        slot
    }

    /// Adds the slots that are filled to their batch, and says how many there are.
    #[inline]
    pub(super) fn close(&mut self, reservation: Reservation) -> usize {
        let filled = reservation.reserved.without(reservation.left);
        self.occupied[filled.group()] |= filled.bits();
        self.len += filled.len();
        self.peak_len = self.peak_len.max(self.len);
        self.change_batch(reservation.batch, |batch| batch.slots = batch.slots.with(filled));
        filled.len()
    }

    /// Takes one event out, as a rollback does.
    #[inline]
    pub(super) fn remove(&mut self, id: SlotId) -> Slot {
        let (slot, set) = (self[id], SlotSet::of(id));
        debug_assert!(self.key_of(id, slot.lp).is_some(), "a vacant slot is removed");
        self.occupied[set.group()] &= !set.bits();
        self.len -= 1;
        self.change_batch(slot.batch, |batch| {
            batch.is_unbroken &= id == batch.slots.highest();
            batch.slots = batch.slots.without(set);
        });
        slot
    }

    #[inline]
    fn change_batch(&mut self, position: Position, change: impl FnOnce(&mut Batch)) {
        let (key, batch) =
            self.batches.get_mut_with_key(position).expect("kernel bug: a slot has no batch");
        change(batch);
        if batch.slots.is_empty() {
            self.batches.remove(position);
        } else {
            *key = self.slots[batch.slots.lowest().index()].key;
        }
    }

    /// Takes out the events before `gvt`, a batch or the start of one at a time, until it has `wanted`.
    /// Each LP's come in their order. Says how many there were.
    #[inline]
    pub(super) fn reclaim(
        &mut self,
        gvt: &Key,
        wanted: usize,
        mut free: impl FnMut(Batch, &[Slot]),
    ) -> usize {
        let (slots, mut count) = (&self.slots[..], 0);
        let key_of = |slot: SlotId| &slots[slot.index()].key;
        self.batches.retain_below(gvt, |key, batch| {
            if count >= wanted {
                return ControlFlow::Break(());
            }
            let mut fossils = *batch;
            if key_of(batch.slots.highest()) >= gvt
                && let Some(kept) = batch.slots.clone().find(|&slot| key_of(slot) >= gvt)
            {
                fossils.slots = batch.slots.before(kept);
                *key = *key_of(kept);
            }
            batch.slots = batch.slots.without(fossils.slots);
            self.occupied[fossils.slots.group()] &= !fossils.slots.bits();
            count += fossils.slots.len();
            free(fossils, slots);
            ControlFlow::Continue(!batch.slots.is_empty())
        });
        self.len -= count;
        count
    }

    /// All events, in the order in which they ran.
    #[cfg(any(test, feature = "internals"))]
    pub(super) fn iter(&self) -> impl Iterator<Item = &Slot> {
        self.batches.iter().flat_map(|(_, batch)| batch.slots).map(|slot| &self[slot])
    }

    #[inline]
    fn vacant_in(&self, group: usize) -> SlotSet {
        SlotSet::new(group, !self.occupied[group])
    }

    /// Groups are taken in the order of their addresses, round and round within half as many slots again
    /// as are occupied. So the history stays in the cache, and a third of what is searched is vacant.
    fn find_vacant(&mut self) -> SlotSet {
        assert!(self.len < self.slots.capacity(), "kernel bug: no state slot is free");
        let groups = ((self.len + self.len / 2) / GROUP_LEN + 1).min(self.occupied.capacity());
        loop {
            if self.cursor >= groups {
                self.cursor = 0;
            } else if self.cursor == self.occupied.len() {
                self.add_group();
            }
            let vacant = self.vacant_in(self.cursor);
            if !vacant.is_empty() {
                return vacant;
            }
            self.cursor += 1;
        }
    }

    #[cold]
    fn add_group(&mut self) {
        let start = self.slots.len();
        self.slots.resize(start + GROUP_LEN, Slot::BLANK);
        let missing = u64::MAX.unbounded_shl((self.slots.len() - start) as u32);
        self.occupied.resize(self.occupied.len() + 1, missing);
    }
}

impl Uncommitted for History<'_> {
    #[inline]
    fn count(&self) -> usize {
        self.len
    }

    fn highest_key(&self) -> Key {
        self.highest_key()
    }
}

impl Index<SlotId> for History<'_> {
    type Output = Slot;

    #[inline(always)]
    fn index(&self, slot: SlotId) -> &Slot {
        &self.slots[slot.index()]
    }
}

impl IndexMut<SlotId> for History<'_> {
    #[inline(always)]
    fn index_mut(&mut self, slot: SlotId) -> &mut Slot {
        &mut self.slots[slot.index()]
    }
}
