//! An arena's address space, committed in chunks as the engine asks for them.

use crate::pages::{AddressSpace, PageSize};
use std::cell::Cell;
use std::ops::Range;
use std::ptr::NonNull;
use std::sync::{Mutex, MutexGuard, PoisonError};
use valleywarp_core::Pager;

/// A huge page.
pub const CHUNK_BYTES: usize = 2 << 20;
/// A region that has come to use this much gets huge pages from its next chunk on. The many smaller
/// ones would waste most of theirs.
const LARGE_REGION_BYTES: usize = 512 << 10;
/// Each run of committed chunks takes mappings, of which a process may have some 65,000.
const MOST_RUNS: usize = 8192;
const MOST_CHUNKS_TO_KEEP: usize = 1024;

thread_local! {
    /// The last reservation, if little of it was used. Fresh pages cost more than a small run does.
    static SPARE: Cell<Option<Box<Reservation>>> = const { Cell::new(None) };
}

/// Address space that costs memory only where the engine has had it committed.
pub struct Reservation {
    space: AddressSpace,
    /// From the start of the space to that of the first chunk.
    padding: usize,
    len: usize,
    committed: Mutex<Committed>,
}

#[derive(Default)]
struct Committed {
    /// For each chunk, whether it is. It has its whole length from the start: a run allocates nothing.
    chunks: Vec<bool>,
    count: usize,
    runs: usize,
    has_large_region: bool,
    was_refused: bool,
}

impl Reservation {
    /// `None` if the system refuses.
    pub fn new(len: usize) -> Option<Box<Self>> {
        if let Some(spare) = SPARE.try_with(Cell::take).ok().flatten().filter(|it| it.len == len) {
            return Some(spare);
        }
        let space = AddressSpace::reserve(len.checked_add(CHUNK_BYTES)?)?;
        let padding = space.start().addr().get().wrapping_neg() % CHUNK_BYTES;
        let committed =
            Committed { chunks: vec![false; len.div_ceil(CHUNK_BYTES)], ..Committed::default() };
        Some(Box::new(Self { space, padding, len, committed: Mutex::new(committed) }))
    }

    /// Its bytes, none of which may be touched before it is committed.
    pub fn bytes(&self) -> NonNull<[u8]> {
        let start = self.space.start().map_addr(|start| start.saturating_add(self.padding));
        NonNull::slice_from_raw_parts(start, self.len)
    }

    /// Leaves it to this thread's next run, unless that would hold much memory back.
    pub fn keep_if_small(self: Box<Self>) {
        let committed = self.committed();
        let is_small = !committed.has_large_region
            && !committed.was_refused
            && committed.count <= MOST_CHUNKS_TO_KEEP;
        drop(committed);
        if is_small {
            // A thread that is ending has no next run.
            let _ = SPARE.try_with(|spare| spare.set(Some(self)));
        }
    }

    /// Whether the system has refused to commit some of it.
    pub fn was_refused(&self) -> bool {
        self.committed().was_refused
    }

    fn committed(&self) -> MutexGuard<'_, Committed> {
        self.committed.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Pager for Reservation {
    fn commit(&self, addresses: Range<usize>, used_bytes: usize) -> bool {
        let base = self.bytes().addr().get();
        let end = (addresses.end - base).div_ceil(CHUNK_BYTES);
        let mut committed = self.committed();
        let size = if used_bytes >= LARGE_REGION_BYTES { PageSize::Huge } else { PageSize::Usual };
        committed.has_large_region |= size == PageSize::Huge;
        let mut wanted = (addresses.start - base) / CHUNK_BYTES..end;
        let Some(mut first) = wanted.find(|&chunk| !committed.chunks[chunk]) else {
            return true;
        };
        let after_last =
            committed.chunks[..first].iter().rposition(|&it| it).map_or(0, |chunk| chunk + 1);
        if committed.runs >= MOST_RUNS {
            first = after_last;
        }
        let offset = |chunk| self.padding + chunk * CHUNK_BYTES;
        let is_usable = self.space.commit(offset(first)..offset(end), size);
        committed.was_refused |= !is_usable;
        if is_usable {
            committed.runs += usize::from(first > after_last);
            committed.count += end - first;
            committed.chunks[first..end].fill(true);
        }
        is_usable
    }
}
