//! An engine together with the memory that it borrows.

use super::check_size;
use crate::error::Error;
use bumpalo::Bump;
use std::alloc::Layout;
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ptr::NonNull;
use valleywarp_core::{Cause, Demand, Engine, Memory, Model, REFUSAL, RunError, SetupError};
use valleywarp_platform::reservation::{CHUNK_BYTES, Reservation};
use valleywarp_tuning::budget::Budget;

const PAGE_BYTES: usize = 4096;

/// An engine, or a node of a cluster, together with its memory.
pub(crate) struct OwnedEngine<'m, M: Model, E = Engine<'m, M>> {
    /// Borrows from `block`, and is declared first so that it is dropped first. Its `'m`
    /// overstates that borrow, so neither it nor a worker may be moved out of here or swapped. The
    /// box keeps its references from counting as arguments of a function that takes `self` and
    /// frees the block.
    engine: Box<E>,
    block: Block,
    model: PhantomData<&'m M>,
}

impl<'m, M: Model, E> OwnedEngine<'m, M, E> {
    /// Without a size, reserves most of the `budget`; only the pages that the run touches cost
    /// anything. `build` must keep the memory only in the engine that it returns.
    pub(crate) fn new(
        bytes: Option<u64>,
        budget: Budget,
        demand: Demand,
        build: impl FnOnce(Memory<'m>) -> Result<E, SetupError>,
    ) -> Result<Self, Error> {
        let largest_bytes = demand.largest_bytes::<M>();
        let least = demand.bytes::<M>();
        let asked = bytes.unwrap_or(least);
        if asked > largest_bytes {
            return Err(Error::ArenaTooLarge { bytes: asked, largest_bytes });
        }
        check_size(asked, budget)?;
        let block = match bytes {
            Some(bytes) => Block::new(bytes, budget),
            None => Block::up_to(budget.default_bytes(least).min(largest_bytes), least, budget),
        };
        let refusal = || Error::ArenaRefused { bytes: asked };
        let block = block.ok_or_else(refusal)?;
        // SAFETY: this is the only call, and the block is dropped after the engine that alone
        // borrows from it.
        let memory = unsafe { block.memory() }.ok_or_else(refusal)?;
        let engine = build(memory)
            .map_err(|error| if block.was_refused() { refusal() } else { error.into() })?;
        Ok(Self { engine: Box::new(engine), block, model: PhantomData })
    }

    /// The true cause of a run's error, if that is the system's refusal of pages.
    pub(crate) fn refusal_behind(&self, error: &RunError) -> Option<Error> {
        let may_be_it = match &error.cause {
            Cause::OutOfMemory { .. } => true,
            Cause::Panic(text) => text.as_str() == REFUSAL,
            _ => false,
        };
        self.refusal().filter(|_| may_be_it)
    }

    pub(crate) fn refusal(&self) -> Option<Error> {
        self.block.was_refused().then_some(Error::ArenaRefused { bytes: self.block.len as u64 })
    }

    pub(crate) fn engine(&self) -> &E {
        &self.engine
    }

    /// See the note on the field.
    pub(crate) fn engine_mut(&mut self) -> &mut E {
        &mut self.engine
    }
}

impl<M: Model> OwnedEngine<'_, M> {
    pub(crate) fn into_states(self) -> Vec<M::State> {
        let mut states = Vec::with_capacity(self.engine.lp_count() as usize);
        states.extend(self.engine.into_states());
        states
    }
}

/// `len` bytes that stay in place until it is dropped.
struct Block {
    source: Source,
    len: usize,
}

enum Source {
    /// For an arena of less than a chunk, and on systems that cannot reserve.
    Heap { _bump: Bump, start: NonNull<u8> },
    /// From a box, which must not be moved while the engine refers to the pager in it.
    Reserved { reservation: NonNull<Reservation>, may_be_kept: bool },
}

// SAFETY: it owns what its pointers name, and a bump and a reservation are Send.
unsafe impl Send for Block {}

impl Block {
    fn new(bytes: u64, budget: Budget) -> Option<Self> {
        let len = usize::try_from(bytes).ok()?;
        let source = if len >= CHUNK_BYTES && cfg!(any(unix, windows)) {
            let reservation = Box::leak(Reservation::new(Memory::reservation_for(len))?).into();
            Source::Reserved { reservation, may_be_kept: !budget.limits_addresses() }
        } else {
            let bump = Bump::new();
            let start =
                bump.try_alloc_layout(Layout::from_size_align(len, PAGE_BYTES).ok()?).ok()?;
            Source::Heap { _bump: bump, start }
        };
        Some(Self { source, len })
    }

    /// Where address space is shorter than the budget knew, takes at most half of it.
    fn up_to(generous: u64, least: u64, budget: Budget) -> Option<Self> {
        if let Some(block) = Self::new(generous, budget) {
            return Some(block);
        }
        let mut fitting = generous / 2;
        while fitting > least && Self::new(fitting, budget).is_none() {
            fitting /= 2;
        }
        Self::new((fitting / 2).max(least), budget)
    }

    fn reservation(&self) -> Option<&Reservation> {
        let Source::Reserved { reservation, .. } = self.source else { return None };
        // SAFETY: it lives until `self` is dropped, and is only shared.
        Some(unsafe { reservation.as_ref() })
    }

    fn was_refused(&self) -> bool {
        self.reservation().is_some_and(Reservation::was_refused)
    }

    /// `None` if the system refuses the first pages.
    ///
    /// # Safety
    ///
    /// It may be called once, and the result has to be out of use before `self` is dropped.
    unsafe fn memory<'m>(&self) -> Option<Memory<'m>> {
        // SAFETY: the bytes are the caller's alone, and any contents are valid for MaybeUninit.
        // Those of a reservation are touched only after its pager has committed them.
        let borrow = |start: NonNull<u8>, len| unsafe {
            std::slice::from_raw_parts_mut(start.cast::<MaybeUninit<u8>>().as_ptr(), len)
        };
        match self.source {
            Source::Heap { start, .. } => Some(Memory::new(borrow(start, self.len))),
            Source::Reserved { reservation, .. } => {
                // SAFETY: it lives until `self` is dropped, and is only shared.
                let pager = unsafe { reservation.as_ref() };
                let bytes = pager.bytes();
                Memory::reserved(borrow(bytes.cast(), bytes.len()), self.len, pager).ok()
            }
        }
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        if let Source::Reserved { reservation, may_be_kept } = self.source {
            // SAFETY: it came from a box, and nothing refers to it any more.
            let reservation = unsafe { Box::from_raw(reservation.as_ptr()) };
            if may_be_kept {
                reservation.keep_if_small();
            }
        }
    }
}
