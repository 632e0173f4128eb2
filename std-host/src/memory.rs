//! The one block from which an engine's arenas are carved.

use crate::error::Error;
use crate::platform::{machine_memory_bytes, prefer_huge_pages};
use bumpalo::Bump;
use std::alloc::Layout;
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ptr::NonNull;
use valleywarp_core::{Demand, Engine, Model, SetupError};

const HUGE_PAGE_BYTES: usize = 2 << 20;
const PAGE_BYTES: usize = 4096;
/// What the machine is taken to have where the system does not say.
const ASSUMED_MACHINE_BYTES: u64 = 4 << 30;

/// An engine, or a node of a cluster, together with its memory.
pub(crate) struct OwnedEngine<'m, M: Model, E = Engine<'m, M>> {
    /// Borrows from `_block`, and is declared first so that it is dropped first. Its `'m` overstates
    /// that borrow, so neither it nor a worker may be moved out of here or swapped. The box keeps
    /// its references from counting as arguments of a function that takes `self` and frees the block.
    engine: Box<E>,
    _block: Bump,
    model: PhantomData<&'m M>,
}

impl<'m, M: Model, E> OwnedEngine<'m, M, E> {
    /// Without a size, reserves most of the machine's memory; only the pages that the run touches
    /// cost anything. `build` must keep the memory only in the engine that it returns.
    pub(crate) fn new(
        bytes: Option<u64>,
        demand: Demand,
        build: impl FnOnce(&'m mut [MaybeUninit<u8>]) -> Result<E, SetupError>,
    ) -> Result<Self, Error> {
        let (machine, largest_bytes, least) =
            (machine_memory_bytes(), demand.largest_bytes::<M>(), demand.bytes::<M>());
        let asked = bytes.unwrap_or(least);
        if asked > largest_bytes {
            return Err(Error::BeyondHandles { bytes: asked, largest_bytes });
        }
        if let Some(machine_bytes) = machine.filter(|&machine| asked > machine) {
            return Err(Error::BeyondMachine { bytes: asked, machine_bytes });
        }
        let generous =
            (machine.unwrap_or(ASSUMED_MACHINE_BYTES) / 4 * 3).clamp(least, largest_bytes);
        let smaller = |&size: &u64| Some(size / 2).filter(|&half| bytes.is_none() && half >= least);
        let reserved = std::iter::successors(bytes.or(Some(generous)), smaller).find_map(reserve);
        let (block, start, len) = reserved.ok_or(Error::Refused { bytes: asked })?;
        // SAFETY: the bump gave us these bytes, and keeps them in place until it is dropped, which
        // is after the engine that alone borrows them. Any contents are valid for MaybeUninit.
        let memory = unsafe { std::slice::from_raw_parts_mut(start.as_ptr().cast(), len) };
        if len >= HUGE_PAGE_BYTES {
            prefer_huge_pages(memory);
        }
        Ok(Self { engine: Box::new(build(memory)?), _block: block, model: PhantomData })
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

fn reserve(bytes: u64) -> Option<(Bump, NonNull<u8>, usize)> {
    let len = usize::try_from(bytes).ok()?;
    let alignment = if len >= HUGE_PAGE_BYTES { HUGE_PAGE_BYTES } else { PAGE_BYTES };
    let block = Bump::new();
    let start = block.try_alloc_layout(Layout::from_size_align(len, alignment).ok()?).ok()?;
    Some((block, start, len))
}
