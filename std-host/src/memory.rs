//! The one block that is an engine's arena.

use crate::error::Error;
use crate::huge_pages::HugePagePolicy;
use crate::platform::{PageRange, machine_memory_bytes};
use bumpalo::Bump;
use std::alloc::Layout;
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ptr::NonNull;
use valleywarp_core::{Demand, Engine, Model, SetupError};

const HUGE_PAGE_BYTES: usize = 2 << 20;
const PAGE_BYTES: usize = 4096;
/// The default size where the system does not say how much memory it has.
const FALLBACK_ARENA_BYTES: u64 = 3 << 30;

/// The memory that this process may use, if the system says.
#[derive(Clone, Copy)]
pub(crate) struct MachineMemory(Option<u64>);

impl MachineMemory {
    pub(crate) fn read() -> Self {
        Self(machine_memory_bytes())
    }

    /// Refuses an arena that the machine cannot hold.
    pub(crate) fn check(self, bytes: u64) -> Result<(), Error> {
        match self.0 {
            Some(machine_bytes) if bytes > machine_bytes => {
                Err(Error::BeyondMachine { bytes, machine_bytes })
            }
            _ => Ok(()),
        }
    }

    /// Three quarters: the rest is for states on the heap, and for other processes.
    pub(crate) fn default_arena_bytes(self) -> Option<u64> {
        self.0.map(|bytes| bytes / 4 * 3)
    }
}

/// The part of the machine's memory that an arena takes by default; `None` where the system does
/// not say how much it has.
pub fn default_arena_bytes() -> Option<u64> {
    MachineMemory::read().default_arena_bytes()
}

/// An engine, or a node of a cluster, together with its memory.
pub(crate) struct OwnedEngine<'m, M: Model, E = Engine<'m, M>> {
    /// Borrows from `_block`, and is declared first so that it is dropped first. Its `'m`
    /// overstates that borrow, so neither it nor a worker may be moved out of here or swapped. The
    /// box keeps its references from counting as arguments of a function that takes `self` and
    /// frees the block.
    engine: Box<E>,
    _block: Bump,
    huge_pages: HugePagePolicy,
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
        let largest_bytes = demand.largest_bytes::<M>();
        let least = demand.bytes::<M>();
        let asked = bytes.unwrap_or(least);
        if asked > largest_bytes {
            return Err(Error::ArenaTooLarge { bytes: asked, largest_bytes });
        }
        let machine = MachineMemory::read();
        machine.check(asked)?;
        let generous = machine
            .default_arena_bytes()
            .unwrap_or(FALLBACK_ARENA_BYTES)
            .clamp(least, largest_bytes);
        let reserved = match bytes {
            Some(bytes) => reserve(bytes),
            None => reserve_up_to(generous, least),
        };
        let Reservation { block, start, len } =
            reserved.ok_or(Error::ArenaRefused { bytes: asked })?;
        // SAFETY: the bump gave us these bytes, and keeps them in place until it is dropped, which
        // is after the engine that alone borrows them. Any contents are valid for MaybeUninit.
        let memory = unsafe { std::slice::from_raw_parts_mut(start.as_ptr().cast(), len) };
        let huge_pages = HugePagePolicy::new(PageRange::of(memory), demand.bytes_per_worker::<M>());
        Ok(Self { engine: Box::new(build(memory)?), _block: block, huge_pages, model: PhantomData })
    }

    pub(crate) fn engine(&self) -> &E {
        &self.engine
    }

    /// For stepping the workers, whose hosts consult the policy. See the note on the field.
    pub(crate) fn engine_and_huge_pages(&mut self) -> (&mut E, &HugePagePolicy) {
        (&mut self.engine, &self.huge_pages)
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

/// `len` bytes from `start`, which stay in place until `block` is dropped.
struct Reservation {
    block: Bump,
    start: NonNull<u8>,
    len: usize,
}

/// Where address space is short, takes at most half of it: the threads' stacks need some too.
fn reserve_up_to(generous: u64, least: u64) -> Option<Reservation> {
    if let Some(reservation) = reserve(generous) {
        return Some(reservation);
    }
    let mut fitting = generous / 2;
    while fitting > least && reserve(fitting).is_none() {
        fitting /= 2;
    }
    reserve((fitting / 2).max(least))
}

fn reserve(bytes: u64) -> Option<Reservation> {
    let len = usize::try_from(bytes).ok()?;
    let alignment = if len >= HUGE_PAGE_BYTES { HUGE_PAGE_BYTES } else { PAGE_BYTES };
    let block = Bump::new();
    let start = block.try_alloc_layout(Layout::from_size_align(len, alignment).ok()?).ok()?;
    Some(Reservation { block, start, len })
}
