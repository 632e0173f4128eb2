//! The copies of LPs' states that a PE holds.

use crate::model::{KernelState, Model, Saved, Saving, is_cheap_to_save};
use crate::pe::Lp;
use crate::types::SlotId;
use core::num::NonZeroU32;
use valleywarp_arena::{FixedVec, Footprint, Memory, TooSmall};

/// The place of a copy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct CopyId(NonZeroU32);

impl CopyId {
    /// That of a [cheap copy](Copies::save_at).
    #[inline(always)]
    pub(super) fn of_event(slot: SlotId) -> Self {
        Self::new(slot.index())
    }

    #[inline(always)]
    fn new(index: usize) -> Self {
        Self(NonZeroU32::MIN.saturating_add(index as u32))
    }

    #[inline(always)]
    pub(super) fn index(self) -> usize {
        self.0.get() as usize - 1
    }
}

struct StateCopy<M: Model> {
    kernel_state: KernelState,
    state: Saved<M>,
}

impl<M: Model> StateCopy<M> {
    #[inline(always)]
    fn of(lp: &Lp<M::State>) -> Self {
        Self { state: lp.state.save(), kernel_state: lp.kernel_state.clone() }
    }

    #[inline]
    fn put_back(self, lp: &mut Lp<M::State>) {
        lp.kernel_state = self.kernel_state;
        lp.state.restore(self.state);
    }
}

pub(crate) struct Copies<'a, M: Model> {
    places: FixedVec<'a, Option<StateCopy<M>>>,
    /// The last freed is used first, while it is still in the cache.
    free: FixedVec<'a, CopyId>,
}

impl<'a, M: Model> Copies<'a, M> {
    pub(super) const ITEM_BYTES: usize =
        size_of::<Option<StateCopy<M>>>() + Self::free_len(1) as usize * size_of::<CopyId>();

    const fn free_len(capacity: u64) -> u64 {
        if is_cheap_to_save::<M>() { 0 } else { capacity }
    }

    pub(super) const fn footprint(capacity: u64) -> Footprint {
        Footprint::of_whole::<Option<StateCopy<M>>>(capacity)
            .and(Footprint::of_whole::<CopyId>(Self::free_len(capacity)))
    }

    pub(super) fn new(memory: &mut Memory<'a>, capacity: usize) -> Result<Self, TooSmall> {
        Ok(Self {
            places: FixedVec::new(memory, capacity)?,
            free: FixedVec::new(memory, Self::free_len(capacity as u64) as usize)?,
        })
    }

    pub(super) fn capacity(&self) -> usize {
        self.places.capacity()
    }

    /// A free place, until it is released.
    #[inline(always)]
    pub(super) fn reserve(&mut self) -> CopyId {
        self.free.pop().unwrap_or_else(|| {
            self.grow();
            CopyId::new(self.places.len() - 1)
        })
    }

    /// Fills a place that `reserve` gave. If the state's `Clone` panics, it stays empty.
    #[inline(always)]
    pub(super) fn save(&mut self, id: CopyId, lp: &Lp<M::State>) {
        self.places[id.index()] = Some(StateCopy::of(lp));
    }

    /// A cheap copy is made for every event, and so can go by its event's slot.
    #[inline(always)]
    pub(super) fn save_at(&mut self, slot: SlotId, lp: &Lp<M::State>) {
        match self.places.get_mut(slot.index()) {
            // Field by field, or the compiler takes the copy by way of the stack.
            Some(Some(copy)) => {
                copy.state = lp.state.save();
                copy.kernel_state = lp.kernel_state.clone();
            }
            _ => self.save_in_empty_place(slot, lp),
        }
    }

    #[cold]
    fn save_in_empty_place(&mut self, slot: SlotId, lp: &Lp<M::State>) {
        while self.places.len() <= slot.index() {
            self.grow();
        }
        self.save(CopyId::of_event(slot), lp);
    }

    #[cold]
    fn grow(&mut self) {
        assert!(self.places.push(None).is_ok(), "kernel bug: no place is free for a state");
    }

    /// Moves a copy back into its LP.
    #[inline]
    pub(crate) fn restore(&mut self, id: CopyId, lp: &mut Lp<M::State>) {
        self.places[id.index()].take().expect("kernel bug: a saved state is missing").put_back(lp);
    }

    /// Each LP's copy goes to the place with its index. All places have to be free, and count as free.
    pub(super) fn save_all(&mut self, lps: &[Lp<M::State>]) {
        while self.places.len() < lps.len() {
            let id = CopyId::new(self.places.len());
            self.grow();
            self.release(id);
        }
        for (place, lp) in self.places.iter_mut().zip(lps) {
            *place = Some(StateCopy::of(lp));
        }
    }

    pub(super) fn restore_all(&mut self, lps: &mut [Lp<M::State>]) {
        lps.iter_mut().enumerate().for_each(|(index, lp)| self.restore(CopyId::new(index), lp));
    }

    pub(super) fn drop_all(&mut self, lps: usize) {
        if core::mem::needs_drop::<Saved<M>>() {
            self.places.iter_mut().take(lps).for_each(|place| *place = None);
        }
    }

    /// Sets an LP back to a copy that has to stay.
    pub(super) fn restore_from(&self, id: CopyId, lp: &mut Lp<M::State>) {
        let copy = self.places[id.index()].as_ref().expect("kernel bug: a saved state is missing");
        lp.kernel_state = copy.kernel_state.clone();
        lp.state.restore_from(&copy.state);
    }

    /// Drops a copy, and frees the place that `reserve` gave.
    #[inline(always)]
    pub(super) fn release(&mut self, id: CopyId) {
        // There is room for every place.
        let _ = self.free.push(id);
        if core::mem::needs_drop::<Saved<M>>() {
            self.places[id.index()] = None;
        }
    }
}
