//! Sender-based pools.

use crate::buffers::{Access, Buffer, Loan, NotOwned};
use crate::handle::{Handle, Link, PoolId};
use crate::memory::{CachePadded, Footprint, Memory, TooSmall};
use crate::overflow::Overflow;
use core::fmt;
use core::ops::Range;

/// How many free buffers a pool keeps: GTW's N_buf and delta.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Quota {
    buffers: u32,
    delta: u32,
}

impl Quota {
    /// A pool gives away what it has above `buffers`, and asks for more below `buffers - delta`.
    /// Buffers move in blocks of half of `delta`, which is kept between 1 and `buffers`.
    pub fn new(buffers: u32, delta: u32) -> Self {
        let buffers = buffers.max(1);
        Self { buffers, delta: delta.clamp(1, buffers) }
    }

    /// The most free buffers that a pool keeps when it is rebalanced: GTW's N_buf.
    pub fn buffers(self) -> u32 {
        self.buffers
    }

    /// How far a pool may fall below [`buffers`](Self::buffers) before it takes more.
    pub fn delta(self) -> u32 {
        self.delta
    }

    fn block_len(self) -> u32 {
        self.delta.div_ceil(2)
    }
}

/// A pool's traffic with the global pool, and its use of memory, since it was made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PoolCounters {
    /// Buffers given to the global pool.
    pub given: u64,
    /// Buffers taken from the global pool.
    pub taken: u64,
    /// Buffers that this pool was the first to use.
    pub first_used: u32,
    /// The most free buffers that it held when it was rebalanced.
    pub peak_spare: u32,
}

/// A new arena, as the series of its pools. There are at most 65,536.
pub struct Pools<'a, T> {
    next: Option<Access<'a, T>>,
    overflow: &'a Overflow,
    quota: Quota,
}

impl<'a, T> Pools<'a, T> {
    /// The bytes that an arena of `buffers` takes. Each is a header of 16 bytes and the value, in
    /// whole cache lines.
    pub const fn footprint(buffers: u64) -> Footprint {
        Access::<T>::footprint(buffers).and(Footprint::of_whole::<CachePadded<Overflow>>(1))
    }

    /// Carves an arena. No buffer is touched before it is needed.
    ///
    /// # Errors
    ///
    /// [`TooSmall`] if the rest of the block cannot hold the [`footprint`](Self::footprint).
    pub fn new(memory: &mut Memory<'a>, buffers: u32, quota: Quota) -> Result<Self, TooSmall> {
        let overflow = &memory.place(CachePadded(Overflow::new(buffers)))?.0;
        Ok(Self { next: Some(Access::new(memory, buffers)?), overflow, quota })
    }
}

impl<T> fmt::Debug for Pools<'_, T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Pools")
            .field("next", &self.next.as_ref().map(Access::id))
            .field("quota", &self.quota)
            .finish_non_exhaustive()
    }
}

impl<'a, T> Iterator for Pools<'a, T> {
    type Item = Pool<'a, T>;

    fn next(&mut self) -> Option<Pool<'a, T>> {
        let access = self.next.take()?;
        self.next = access.next_owner();
        Some(Pool {
            access,
            front: None,
            spare: 0,
            unused: 0..0,
            overflow: self.overflow,
            quota: self.quota,
            counters: PoolCounters::default(),
        })
    }
}

/// One worker's free buffers, and its key to the filled buffers that it owns.
///
/// Values that are still in buffers are dropped with the arena's last pool. A pool moves between
/// threads only if its values can:
///
/// ```compile_fail,E0277
/// fn send(_: impl Send) {}
/// fn check(pool: valleywarp_arena::Pool<'_, std::rc::Rc<u8>>) { send(pool) }
/// ```
///
/// A value cannot be released while it is borrowed:
///
/// ```compile_fail,E0502
/// fn check(mut pool: valleywarp_arena::Pool<'_, String>, handle: valleywarp_arena::Handle) {
///     let text = pool.get(handle).unwrap();
///     pool.release(handle).unwrap();
///     println!("{text}");
/// }
/// ```
pub struct Pool<'a, T> {
    access: Access<'a, T>,
    front: Option<Handle>,
    spare: u32,
    /// Buffers of ours that were never used. They go last, so that they cost no memory.
    unused: Range<u32>,
    overflow: &'a Overflow,
    quota: Quota,
    counters: PoolCounters,
}

impl<'a, T> Pool<'a, T> {
    /// The name by which other pools [`transfer`](Self::transfer) buffers to this one.
    #[inline]
    pub fn id(&self) -> PoolId {
        self.access.id()
    }

    /// Puts a value in a free buffer, which this pool then owns.
    ///
    /// # Errors
    ///
    /// Hands the value back if neither this pool nor the global one has a free buffer.
    #[inline]
    pub fn allocate(&mut self, value: T) -> Result<Handle, T> {
        self.allocate_with(Link::Sibling, None, || value).map_err(|make| make())
    }

    /// The value is made only once it has a place, so that it is built there and not copied.
    #[inline(always)]
    pub(crate) fn allocate_with<F: FnOnce() -> T>(
        &mut self,
        link: Link,
        to: Option<Handle>,
        make: F,
    ) -> Result<Handle, F> {
        let Some(handle) = self.front.or_else(|| self.refill()) else { return Err(make) };
        let buffer = self.access.fill(handle, make)?;
        self.front = buffer.link(Link::Next);
        self.spare = self.spare.wrapping_sub(1);
        buffer.set_link(link, to);
        if let Some(next) = self.front {
            self.access.prefetch_rest(next);
        }
        Ok(handle)
    }

    /// Moves the value out, and puts its buffer at the front of the free list.
    ///
    /// # Errors
    ///
    /// [`NotOwned`] if the buffer is another pool's, free or on loan.
    #[inline]
    pub fn release(&mut self, handle: Handle) -> Result<T, NotOwned> {
        let (buffer, value) = self.access.empty(handle)?;
        self.push_front(handle, buffer);
        Ok(value)
    }

    /// Releases buffers in order, and drops their values.
    ///
    /// # Errors
    ///
    /// [`NotOwned`] at the first buffer that is another pool's, free or on loan. Those before it
    /// are released, and those after it are not.
    #[inline]
    pub fn release_all(&mut self, handles: &[Handle]) -> Result<(), NotOwned> {
        self.release_each(handles.iter().copied())
    }

    /// [`release_all`](Self::release_all) for handles that are not in a slice. If the iterator
    /// panics, the buffers released so far are lost.
    ///
    /// # Errors
    ///
    /// As for `release_all`.
    #[doc(hidden)]
    #[inline]
    pub fn release_each(
        &mut self,
        mut handles: impl Iterator<Item = Handle>,
    ) -> Result<(), NotOwned> {
        if core::mem::needs_drop::<T>() {
            return handles.try_for_each(|handle| self.release(handle).map(drop));
        }
        // No value is dropped here, so the front of the list can stay in a register.
        let (mut front, mut spare) = (self.front, self.spare);
        let released = handles.try_for_each(|handle| {
            self.access.discard(handle)?.set_link(Link::Next, front.replace(handle));
            spare = spare.wrapping_add(1);
            Ok(())
        });
        self.front = front;
        self.spare = spare;
        released
    }

    /// Frees `len` buffers at once, without a look at each: a list through [`Link::Next`] from `first` to
    /// `last`. They keep their tags, so from then on this pool cannot tell a free buffer from a filled one.
    ///
    /// # Panics
    ///
    /// If the values need a drop.
    #[doc(hidden)]
    #[inline]
    pub fn splice_free(&mut self, first: Handle, last: Handle, len: u32) {
        assert!(!core::mem::needs_drop::<T>(), "these buffers have to be released one by one");
        self.access.reuse_filled();
        self.access.prefetch(first);
        self.set_link(last, Link::Next, self.front);
        self.front = Some(first);
        self.spare = self.spare.wrapping_add(len);
    }

    /// Starts to fetch the buffer that will be allocated next.
    #[doc(hidden)]
    #[inline(always)]
    pub fn prefetch_free(&self) {
        self.access.prefetch_if_any(self.front);
    }

    /// Makes another pool the owner of a filled buffer.
    ///
    /// # Errors
    ///
    /// [`NotOwned`] if the buffer is another pool's, free or on loan.
    #[inline]
    pub fn transfer(&mut self, handle: Handle, to: PoolId) -> Result<(), NotOwned> {
        self.access.transfer(handle, to)
    }

    /// The value in a buffer of ours.
    ///
    /// # Errors
    ///
    /// [`NotOwned`] if the buffer is another pool's, free or on loan.
    #[inline]
    pub fn get(&self, handle: Handle) -> Result<&T, NotOwned> {
        self.access.get(handle)
    }

    /// The value in a buffer of ours, to change.
    ///
    /// # Errors
    ///
    /// [`NotOwned`] if the buffer is another pool's, free or on loan.
    #[inline]
    pub fn get_mut(&mut self, handle: Handle) -> Result<&mut T, NotOwned> {
        Ok(self.access.get_mut(handle)?.1)
    }

    /// [`get_mut`](Self::get_mut) and [`link`](Self::link) in one.
    ///
    /// # Errors
    ///
    /// [`NotOwned`] if the buffer is another pool's, free or on loan.
    #[inline]
    pub fn get_linked(
        &mut self,
        handle: Handle,
        link: Link,
    ) -> Result<(&mut T, Option<Handle>), NotOwned> {
        let (buffer, value) = self.access.get_mut(handle)?;
        Ok((value, buffer.link(link)))
    }

    /// Borrows a value without borrowing the pool.
    ///
    /// # Errors
    ///
    /// [`NotOwned`] if the buffer is another pool's, free or on loan.
    #[inline]
    pub fn lend(&mut self, handle: Handle) -> Result<Loan<'a, T>, NotOwned> {
        self.access.lend(handle)
    }

    /// Who owns a buffer, if anyone.
    #[inline]
    pub fn owner(&self, handle: Handle) -> Option<PoolId> {
        self.access.buffer(handle)?.owner()
    }

    /// Follows a link of any pool's buffer.
    #[inline]
    pub fn link(&self, handle: Handle, link: Link) -> Option<Handle> {
        self.access.buffer(handle)?.link(link)
    }

    /// Sets a link of any pool's buffer.
    #[inline]
    pub fn set_link(&self, handle: Handle, link: Link, to: Option<Handle>) {
        if let Some(buffer) = self.access.buffer(handle) {
            buffer.set_link(link, to);
        }
    }

    /// Starts to fetch a buffer's first cache line.
    #[inline(always)]
    pub fn prefetch(&self, handle: Handle) {
        self.access.prefetch(handle);
    }

    /// Starts to fetch a buffer with its value, or the first kibibyte of a larger one.
    #[inline(always)]
    pub fn prefetch_value(&self, handle: Handle) {
        self.access.prefetch(handle);
        self.access.prefetch_rest(handle);
    }

    /// Restores the quota through the global pool. Call it after fossil collection.
    #[inline]
    pub fn rebalance(&mut self) {
        self.counters.peak_spare = self.counters.peak_spare.max(self.spare);
        while self.spare > self.quota.buffers && self.give_block() {}
        while self.spare < self.quota.buffers - self.quota.delta && self.take_block() {}
    }

    /// Gives all free buffers to the global pool, for a worker that cannot go on without them.
    #[doc(alias = "flush")]
    pub fn surrender(&mut self) {
        while self.give_block() || self.take_unused() {}
    }

    /// How many free buffers this pool holds.
    #[inline]
    #[doc(alias = "free count")]
    pub fn spare(&self) -> u32 {
        self.spare.saturating_add(self.unused.len() as u32)
    }

    /// How many buffers the whole arena has.
    pub fn capacity(&self) -> u32 {
        self.access.count()
    }

    /// How many of the arena's buffers no pool has had yet.
    pub fn unclaimed(&self) -> u32 {
        self.access.count() - self.access.claimed()
    }

    /// The quota that [`rebalance`](Self::rebalance) restores.
    pub fn quota(&self) -> Quota {
        self.quota
    }

    /// Changes the quota, from the next [`rebalance`](Self::rebalance) on.
    pub fn set_quota(&mut self, quota: Quota) {
        self.quota = quota;
    }

    /// This pool's traffic with the global pool so far, and its use of memory.
    pub fn counters(&self) -> PoolCounters {
        self.counters
    }

    /// Counts the buffers on this pool's free list by walking it, for audits.
    pub fn count_spare(&self) -> usize {
        self.list(self.front, Link::Next).count() + self.unused.len()
    }

    /// Counts the buffers in the global pool by walking it, for audits while no other pool is in
    /// use.
    pub fn count_global(&self) -> usize {
        let blocks = self.list(self.overflow.top(), Link::Branch);
        blocks.map(|block| self.list(Some(block), Link::Next).count()).sum()
    }

    fn list(&self, first: Option<Handle>, link: Link) -> impl Iterator<Item = Handle> {
        let handles = core::iter::successors(first, move |&handle| self.link(handle, link));
        // A cycle shows as a count above the capacity.
        handles.take((self.capacity() as usize).saturating_add(1))
    }

    #[inline]
    fn push_front(&mut self, handle: Handle, buffer: &Buffer<T>) {
        buffer.set_link(Link::Next, self.front);
        self.front = Some(handle);
        self.spare = self.spare.wrapping_add(1);
    }

    #[cold]
    fn refill(&mut self) -> Option<Handle> {
        if !self.take_block() && !self.take_unused() {
            self.unused = self.access.claim_block()?;
            self.take_unused();
        }
        self.front
    }

    fn take_unused(&mut self) -> bool {
        let count = self.quota.block_len().min(self.unused.len() as u32);
        let start = self.unused.start;
        self.unused.start += count;
        self.counters.first_used += count;
        for handle in (start..start + count).rev().map(Handle::from_index) {
            if let Some(buffer) = self.access.buffer(handle) {
                self.push_front(handle, buffer);
            }
        }
        count > 0
    }

    fn take_block(&mut self) -> bool {
        let mut next = self.overflow.pop(&self.access);
        let taken_before = self.counters.taken;
        while let Some(handle) = next
            && let Some(buffer) = self.access.claim(handle)
        {
            next = buffer.link(Link::Next);
            self.push_front(handle, buffer);
            self.counters.taken += 1;
        }
        self.counters.taken > taken_before
    }

    fn give_block(&mut self) -> bool {
        let (mut block, mut len) = (None, 0);
        while let Some(handle) = self.front.filter(|_| len < self.quota.block_len()) {
            let next = self.link(handle, Link::Next);
            if self.access.disown(handle).is_err() {
                break;
            }
            self.set_link(handle, Link::Next, block.replace(handle));
            self.front = next;
            len += 1;
        }
        self.spare = self.spare.wrapping_sub(len);
        self.counters.given += u64::from(len);
        let Some(block) = block else { return false };
        self.overflow.push(&self.access, block);
        true
    }
}

impl<T> fmt::Debug for Pool<'_, T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Pool")
            .field("id", &self.id())
            .field("spare", &self.spare())
            .field("quota", &self.quota)
            .field("counters", &self.counters)
            .finish_non_exhaustive()
    }
}
