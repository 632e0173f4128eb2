//! The buffers, and the ownership tags that make a plain handle safe to use.
//!
//! Each buffer has a tag that names its state and its owner. Only the owner changes the tag (a
//! buffer without an owner is claimed by compare-and-swap), and only the owner touches the
//! contents. An owner is an [`Access`], of which there is one for each [`PoolId`]. Soundness rests
//! on the tags alone: wrong handles and scribbled links can lose buffers, and nothing worse.

use crate::blocks::{Blocks, MAX_BLOCKS};
use crate::handle::{Handle, Link, PoolId};
use crate::memory::{Footprint, Memory, Region, TooSmall};
use crate::prefetch::CacheHint;
use crate::reserve::Reserve;
use crate::sync::{AtomicBool, AtomicU32, Ordering};
use core::cell::{Cell, UnsafeCell};
use core::fmt;
use core::marker::PhantomData;
use core::mem::MaybeUninit;
use core::ops::{Deref, DerefMut, Range};
use core::ptr::NonNull;

const UNOWNED: u32 = 0;
const LENT: u32 = 1 << 16;
const SPARE: u32 = 2 << 16;
const FILLED: u32 = 3 << 16;
const STATE_MASK: u32 = 3 << 16;

/// The pool does not own a buffer by that handle, or the buffer is free or on loan.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the handle names no filled buffer of this pool")]
#[non_exhaustive]
pub struct NotOwned;

#[repr(C, align(64))]
pub(crate) struct Buffer<T> {
    tag: AtomicU32,
    links: [AtomicU32; 3],
    /// Initialised exactly while the tag says FILLED or LENT.
    value: UnsafeCell<MaybeUninit<T>>,
}

impl<T> Buffer<T> {
    // Links are Relaxed: whatever hands a list to another thread orders them.
    #[inline]
    pub(crate) fn link(&self, link: Link) -> Option<Handle> {
        Handle::decode(self.links[link as usize].load(Ordering::Relaxed))
    }

    #[inline]
    pub(crate) fn set_link(&self, link: Link, to: Option<Handle>) {
        self.links[link as usize].store(Handle::encode(to), Ordering::Relaxed);
    }

    #[inline]
    pub(crate) fn owner(&self) -> Option<PoolId> {
        // Relaxed: the answer gives no access to the contents.
        let tag = self.tag.load(Ordering::Relaxed);
        (tag != UNOWNED).then_some(PoolId(tag as u16))
    }
}

/// What all owners share.
struct Shared<'a> {
    /// Whether each block of buffers has been set up.
    ready: &'a [AtomicBool],
    blocks: Blocks,
    /// `None` if the buffers' memory is usable as it is.
    reserve: Option<&'a Reserve<'a>>,
    next_block: AtomicU32,
    next_id: AtomicU32,
    owners: AtomicU32,
}

/// One owner's view of all buffers.
pub(crate) struct Access<'a, T> {
    base: NonNull<Buffer<T>>,
    /// All buffers below this index are known to be set up.
    known_ready: Cell<u32>,
    id: u32,
    /// The tags of our buffers, ready made.
    spare: u32,
    filled: u32,
    /// The bits of a tag that tell whether its buffer is free: see `reuse_filled`.
    free_mask: u32,
    shared: &'a Shared<'a>,
    region: PhantomData<&'a mut [Buffer<T>]>,
}

// SAFETY: an Access reaches only the contents that it owns, so moving it, or transferring a buffer,
// moves values between threads and never shares them.
unsafe impl<T: Send> Send for Access<'_, T> {}

impl<'a, T> Access<'a, T> {
    pub(crate) const fn footprint(count: u64) -> Footprint {
        let blocks = if count < MAX_BLOCKS as u64 { count } else { MAX_BLOCKS as u64 };
        Footprint::of_whole::<Buffer<T>>(count)
            .and(Footprint::of_whole::<AtomicBool>(blocks))
            .and(Footprint::of_whole::<Shared>(1))
    }

    /// Carves `count` buffers and returns their first owner.
    pub(crate) fn new(memory: &mut Memory<'a>, count: u32) -> Result<Self, TooSmall> {
        let count = count.min(Handle::MAX_BUFFERS);
        let blocks = Blocks::new(count);
        let Region { start, reserve, .. } = memory.take_growing::<Buffer<T>>(count as usize)?;
        let ready = memory.fill(blocks.count() as usize, |_| Ok(AtomicBool::new(false)))?;
        let shared = memory.place(Shared {
            ready,
            blocks,
            reserve,
            next_block: AtomicU32::new(0),
            next_id: AtomicU32::new(1),
            owners: AtomicU32::new(1),
        })?;
        Ok(Self::with_id(start.cast(), shared, 0))
    }

    fn with_id(base: NonNull<Buffer<T>>, shared: &'a Shared<'a>, id: u32) -> Self {
        let (spare, filled) = (SPARE | id, FILLED | id);
        let (known_ready, free_mask) = (Cell::new(0), u32::MAX);
        Self { base, known_ready, id, spare, filled, free_mask, shared, region: PhantomData }
    }

    /// A new owner of the same buffers, while ids last.
    pub(crate) fn next_owner(&self) -> Option<Self> {
        // Relaxed: only the uniqueness of the id matters.
        let take_id = |id| (id <= u32::from(u16::MAX)).then_some(id + 1);
        let id =
            self.shared.next_id.fetch_update(Ordering::Relaxed, Ordering::Relaxed, take_id).ok()?;
        // Relaxed: `self` keeps the count above zero.
        self.shared.owners.fetch_add(1, Ordering::Relaxed);
        Some(Self::with_id(self.base, self.shared, id))
    }

    #[inline]
    pub(crate) fn id(&self) -> PoolId {
        PoolId(self.id as u16)
    }

    pub(crate) fn count(&self) -> u32 {
        self.shared.blocks.buffers()
    }

    /// How many buffers have been handed to pools so far.
    pub(crate) fn claimed(&self) -> u32 {
        // Relaxed: a statistic.
        self.shared.blocks.start_of(self.shared.next_block.load(Ordering::Relaxed))
    }

    /// Sets up a block of never-used buffers as this owner's spares, if the system has memory for it.
    pub(crate) fn claim_block(&mut self) -> Option<Range<u32>> {
        let shared = self.shared;
        // Relaxed: only the uniqueness of the block matters.
        let take = |block| {
            let Range { start, end } = shared.blocks.indices(block);
            let commit =
                |it: &Reserve| it.commit(start as usize..end as usize, size_of::<Buffer<T>>());
            (start < end && shared.reserve.is_none_or(commit)).then_some(block + 1)
        };
        let block =
            shared.next_block.fetch_update(Ordering::Relaxed, Ordering::Relaxed, take).ok()?;
        let indices = shared.blocks.indices(block);
        for index in indices.clone() {
            // SAFETY: the index is in bounds, the block is committed and ours alone, and nobody
            // reads it before `ready` is set. The contents may stay uninitialised.
            unsafe {
                let buffer = self.base.add(index as usize).as_ptr();
                (&raw mut (*buffer).tag).write(AtomicU32::new(self.spare));
                (&raw mut (*buffer).links).write([0; 3].map(AtomicU32::new));
            }
        }
        // Release: pairs with the Acquire in `is_ready`.
        shared.ready[block as usize].store(true, Ordering::Release);
        Some(indices)
    }

    #[inline]
    pub(crate) fn buffer(&self, handle: Handle) -> Option<&'a Buffer<T>> {
        let index = handle.index();
        if index >= self.known_ready.get() && !self.is_ready(index) {
            return None;
        }
        // SAFETY: the buffer is in bounds and set up, and is only ever used through `&`.
        Some(unsafe { self.base.add(index as usize).as_ref() })
    }

    #[cold]
    fn is_ready(&self, index: u32) -> bool {
        let Shared { ready, blocks, .. } = *self.shared;
        // Acquire: pairs with the Release in `claim_block`.
        let block_ready = |index: u32| {
            index < blocks.buffers()
                && ready[blocks.containing(index) as usize].load(Ordering::Acquire)
        };
        while block_ready(self.known_ready.get()) {
            self.known_ready.set(blocks.start_of(blocks.containing(self.known_ready.get()) + 1));
        }
        block_ready(index)
    }

    /// The buffer, if it has that tag of ours.
    #[inline]
    fn owned(&self, handle: Handle, tag: u32) -> Result<&'a Buffer<T>, NotOwned> {
        // Acquire: pairs with the Release in `transfer` and in a Loan's drop.
        let is_ours = |buffer: &&Buffer<T>| buffer.tag.load(Ordering::Acquire) == tag;
        self.buffer(handle).filter(is_ours).ok_or(NotOwned)
    }

    /// Lets `fill` and `disown` take filled buffers of ours for spare ones from now on, and forget their
    /// values. It does nothing if those need a drop.
    #[inline]
    pub(crate) fn reuse_filled(&mut self) {
        if !core::mem::needs_drop::<T>() {
            self.free_mask = !(SPARE ^ FILLED);
        }
    }

    /// The buffer, if it is ours, not on loan, and holds nothing that has to be kept.
    #[inline]
    fn free(&self, handle: Handle) -> Result<&'a Buffer<T>, NotOwned> {
        // Acquire: as in `owned`.
        let is_free =
            |buffer: &&Buffer<T>| buffer.tag.load(Ordering::Acquire) & self.free_mask == self.spare;
        self.buffer(handle).filter(is_free).ok_or(NotOwned)
    }

    #[inline(always)]
    pub(crate) fn prefetch(&self, handle: Handle) {
        CacheHint::of(self.base.as_ptr().wrapping_add(handle.index() as usize)).fetch_to_write();
    }

    /// Without a branch: for `None` it names the place before the first buffer, which does no harm.
    #[inline(always)]
    pub(crate) fn prefetch_if_any(&self, handle: Option<Handle>) {
        let place =
            self.base.as_ptr().wrapping_add(Handle::encode(handle) as usize).wrapping_sub(1);
        CacheHint::of(place).fetch_to_write();
    }

    /// The lines after the first, as far as the processor can fetch them at once.
    #[inline(always)]
    pub(crate) fn prefetch_rest(&self, handle: Handle) {
        const MOST_BYTES: usize = 1088;
        let start = CacheHint::of(self.base.as_ptr().wrapping_add(handle.index() as usize));
        let mut offset = align_of::<Buffer<()>>();
        while offset < size_of::<Buffer<T>>().min(MOST_BYTES) {
            start.offset(offset).fetch_to_write();
            offset += align_of::<Buffer<()>>();
        }
    }

    /// Fills a free buffer.
    #[inline(always)]
    pub(crate) fn fill<F: FnOnce() -> T>(
        &mut self,
        handle: Handle,
        make: F,
    ) -> Result<&'a Buffer<T>, F> {
        let Ok(buffer) = self.free(handle) else { return Err(make) };
        // SAFETY: the buffer is ours and not on loan, and `&mut self` ends all borrows of its contents.
        unsafe { &mut *buffer.value.get() }.write(make());
        // Relaxed: the owner stays the same.
        buffer.tag.store(self.filled, Ordering::Relaxed);
        Ok(buffer)
    }

    /// Moves the contents out, which leaves the buffer spare.
    #[inline]
    pub(crate) fn empty(&mut self, handle: Handle) -> Result<(&'a Buffer<T>, T), NotOwned> {
        let buffer = self.owned(handle, self.filled)?;
        // Relaxed: the owner stays the same.
        buffer.tag.store(self.spare, Ordering::Relaxed);
        // SAFETY: the buffer was ours and filled, `&mut self` ends all borrows of its contents, and
        // the new tag keeps them from being read again.
        Ok((buffer, unsafe { (*buffer.value.get()).assume_init_read() }))
    }

    /// Forgets the contents, which leaves the buffer spare.
    #[inline]
    pub(crate) fn discard(&mut self, handle: Handle) -> Result<&'a Buffer<T>, NotOwned> {
        let buffer = self.owned(handle, self.filled)?;
        // Relaxed: the owner stays the same.
        buffer.tag.store(self.spare, Ordering::Relaxed);
        Ok(buffer)
    }

    #[inline]
    pub(crate) fn get(&self, handle: Handle) -> Result<&T, NotOwned> {
        let buffer = self.owned(handle, self.filled)?;
        // SAFETY: the buffer is ours and filled, and stays so while `self` is borrowed.
        Ok(unsafe { (*buffer.value.get()).assume_init_ref() })
    }

    #[inline]
    pub(crate) fn get_mut(&mut self, handle: Handle) -> Result<(&'a Buffer<T>, &mut T), NotOwned> {
        let buffer = self.owned(handle, self.filled)?;
        // SAFETY: as in `get`, and `self` is borrowed exclusively.
        Ok((buffer, unsafe { (*buffer.value.get()).assume_init_mut() }))
    }

    #[inline]
    pub(crate) fn lend(&mut self, handle: Handle) -> Result<Loan<'a, T>, NotOwned> {
        let buffer = self.owned(handle, self.filled)?;
        // Relaxed: the loan stays on this thread.
        buffer.tag.store(self.filled ^ FILLED ^ LENT, Ordering::Relaxed);
        Ok(Loan { buffer, returned_tag: self.filled })
    }

    #[inline]
    pub(crate) fn transfer(&mut self, handle: Handle, to: PoolId) -> Result<(), NotOwned> {
        // Release: pairs with the Acquire in `owned`, and so hands over the contents.
        self.owned(handle, self.filled)?.tag.store(FILLED | u32::from(to.0), Ordering::Release);
        Ok(())
    }

    /// Gives up a free buffer.
    pub(crate) fn disown(&mut self, handle: Handle) -> Result<(), NotOwned> {
        // Release: pairs with the Acquire in `claim`.
        self.free(handle)?.tag.store(UNOWNED, Ordering::Release);
        Ok(())
    }

    /// Makes a buffer without an owner one of our spares.
    pub(crate) fn claim(&mut self, handle: Handle) -> Option<&'a Buffer<T>> {
        let buffer = self.buffer(handle)?;
        // Acquire: pairs with the Release in `disown`.
        let claimed =
            buffer.tag.compare_exchange(UNOWNED, self.spare, Ordering::Acquire, Ordering::Relaxed);
        claimed.ok().map(|_| buffer)
    }
}

impl<T> Drop for Access<'_, T> {
    /// The last owner drops the contents of all buffers, wherever they were on their way to.
    fn drop(&mut self) {
        // AcqRel: pairs with the same operation in the other owners' drops.
        if self.shared.owners.fetch_sub(1, Ordering::AcqRel) != 1 || !core::mem::needs_drop::<T>() {
            return;
        }
        for buffer in (0..self.claimed()).filter_map(|index| self.buffer(Handle::from_index(index)))
        {
            // Acquire: pairs with the Release in a Loan's drop.
            if buffer.tag.load(Ordering::Acquire) & STATE_MASK == FILLED {
                // SAFETY: the buffer is filled and not on loan, and no owner is left to reach it.
                unsafe { (*buffer.value.get()).assume_init_drop() };
            }
        }
    }
}

/// The contents of a buffer, borrowed while its pool goes on with other buffers. Until the loan is
/// dropped, the pool treats the buffer as not its own.
#[doc(alias = "borrow guard")]
pub struct Loan<'a, T> {
    buffer: &'a Buffer<T>,
    returned_tag: u32,
}

impl<T> Loan<'_, T> {
    /// Sets a link of its buffer. It is no method, so that it hides none of the value's.
    #[doc(hidden)]
    #[inline(always)]
    pub fn set_link(loan: &Self, link: Link, to: Option<Handle>) {
        loan.buffer.set_link(link, to);
    }
}

impl<T: fmt::Debug> fmt::Debug for Loan<'_, T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, formatter)
    }
}

impl<T> Deref for Loan<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the buffer is filled, and while it is LENT only this loan reaches its contents.
        unsafe { (*self.buffer.value.get()).assume_init_ref() }
    }
}

impl<T> DerefMut for Loan<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: as in `deref`, and the loan is borrowed exclusively.
        unsafe { (*self.buffer.value.get()).assume_init_mut() }
    }
}

impl<T> Drop for Loan<'_, T> {
    #[inline]
    fn drop(&mut self) {
        // Release: pairs with the Acquire in `owned`; the pool may have moved to another thread.
        self.buffer.tag.store(self.returned_tag, Ordering::Release);
    }
}
