//! A vector in borrowed memory, whose capacity is chosen at run time.

use crate::memory::{Memory, Region, TooSmall};
use crate::prefetch::CacheHint;
use core::marker::PhantomData;
use core::mem::MaybeUninit;
use core::ops::{Deref, DerefMut};

/// A vector that never reallocates, and touches only as much of its region as it has filled.
pub struct FixedVec<'a, T> {
    region: Region<'a, T>,
    /// Exactly the first `len` values are initialised. They are among the usable ones.
    len: usize,
    borrow: PhantomData<&'a mut [MaybeUninit<T>]>,
}

// SAFETY: it stands for a `&mut` to its region. A reserve is only read, and its pager is Sync.
unsafe impl<T: Send> Send for FixedVec<'_, T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for FixedVec<'_, T> {}

impl<'a, T> FixedVec<'a, T> {
    /// Takes room for `capacity` values.
    ///
    /// # Errors
    ///
    /// [`TooSmall`] if the rest of the block cannot hold them.
    pub fn new(memory: &mut Memory<'a>, capacity: usize) -> Result<Self, TooSmall> {
        Ok(Self { region: memory.take_growing(capacity)?, len: 0, borrow: PhantomData })
    }

    #[inline(always)]
    fn places(&mut self) -> &mut [MaybeUninit<T>] {
        // SAFETY: the region is ours alone, and this many of its places are usable.
        unsafe { core::slice::from_raw_parts_mut(self.region.start.as_ptr(), self.region.usable) }
    }

    /// Makes `len` places usable, or all if there are fewer, and says how many of them are.
    #[inline(always)]
    fn make_usable(&mut self, len: usize) -> usize {
        if len > self.region.usable
            && let Some(reserve) = self.region.reserve
            && self.region.usable < reserve.capacity
        {
            self.region.usable = reserve.extend(self.region.usable, len, size_of::<T>());
        }
        len.min(self.region.usable)
    }

    /// How many values fit.
    #[inline]
    pub fn capacity(&self) -> usize {
        self.region.reserve.map_or(self.region.usable, |reserve| reserve.capacity)
    }

    /// How many more values fit.
    #[inline]
    pub fn room(&self) -> usize {
        self.capacity() - self.len
    }

    /// Appends a value.
    ///
    /// # Errors
    ///
    /// Hands the value back if the vector is full.
    #[inline]
    pub fn push(&mut self, value: T) -> Result<(), T> {
        self.push_with(|| value).map_err(|make| make())
    }

    /// Like [`push`](Self::push), for a value that is built in its place.
    ///
    /// # Errors
    ///
    /// Hands `make` back, uncalled, if the vector is full.
    #[inline(always)]
    pub fn push_with<F: FnOnce() -> T>(&mut self, make: F) -> Result<(), F> {
        let len = self.len;
        if len >= self.region.usable && self.make_usable(len.saturating_add(1)) <= len {
            return Err(make);
        }
        self.places()[len].write(make());
        self.len = len + 1;
        Ok(())
    }

    /// Removes the last value.
    #[inline]
    pub fn pop(&mut self) -> Option<T> {
        self.len = self.len.checked_sub(1)?;
        // SAFETY: the value was within `len`, so it is in bounds and initialised. It is outside
        // `len` now, so it is not read again.
        Some(unsafe { self.region.start.add(self.len).read().assume_init() })
    }

    /// Drops all values.
    #[inline]
    pub fn clear(&mut self) {
        self.drain().for_each(drop);
    }

    /// Moves the values out, first to last. The vector is empty from the start.
    pub fn drain(&mut self) -> impl ExactSizeIterator<Item = T> + '_ {
        let len = core::mem::take(&mut self.len);
        Drain(self.places()[..len].iter_mut())
    }

    /// Starts to fetch the value at `index` into the cache. Any index is harmless.
    #[inline(always)]
    pub fn prefetch(&self, index: usize) {
        const LINE: usize = 64;
        // Of a larger value, most is not wanted.
        const MOST_BYTES: usize = 5 * LINE;
        let start = CacheHint::of(self.region.start.as_ptr().wrapping_add(index));
        start.fetch_to_read();
        if size_of::<T>() <= MOST_BYTES {
            (1..size_of::<T>().div_ceil(LINE))
                .for_each(|line| start.offset(line * LINE).fetch_to_read());
        }
        // A vector starts at a line, so such values do not reach into another.
        if !LINE.is_multiple_of(size_of::<T>()) {
            start.offset(size_of::<T>().saturating_sub(1)).fetch_to_read();
        }
    }
}

impl<T: Copy> FixedVec<'_, T> {
    /// Appends as many values as fit, and returns the rest.
    #[inline]
    pub fn extend_from_slice<'v>(&mut self, values: &'v [T]) -> &'v [T] {
        let len = self.len;
        let (fitting, rest) =
            values.split_at(self.make_usable(len.saturating_add(values.len())) - len);
        let places = &mut self.places()[len..][..fitting.len()];
        // SAFETY: the two are equally long, and `places` is borrowed exclusively.
        unsafe {
            places
                .as_mut_ptr()
                .cast::<T>()
                .copy_from_nonoverlapping(fitting.as_ptr(), fitting.len())
        };
        self.len += fitting.len();
        rest
    }

    /// Keeps the first `len` values.
    #[inline]
    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    /// Sets the length, up to the capacity, and fills new places with `value`.
    #[inline]
    pub fn resize(&mut self, len: usize, value: T) {
        let added = self.len..self.make_usable(len);
        let len = added.end;
        if let Some(new) = self.places().get_mut(added) {
            new.fill(MaybeUninit::new(value));
        }
        self.len = len;
    }
}

/// Owns the initialised values that its slice iterator has not yet visited.
struct Drain<'v, T>(core::slice::IterMut<'v, MaybeUninit<T>>);

impl<T> Iterator for Drain<'_, T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        // SAFETY: `drain` gave us initialised values that the vector has forgotten, and the slice
        // iterator visits each once.
        self.0.next().map(|place| unsafe { place.assume_init_read() })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<T> ExactSizeIterator for Drain<'_, T> {}

impl<T> Drop for Drain<'_, T> {
    fn drop(&mut self) {
        if core::mem::needs_drop::<T>() {
            self.for_each(drop);
        }
    }
}

impl<T: core::fmt::Debug> core::fmt::Debug for FixedVec<'_, T> {
    fn fmt(&self, formatter: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        self[..].fmt(formatter)
    }
}

impl<T> Deref for FixedVec<'_, T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: the first `len` values are initialised.
        unsafe { core::slice::from_raw_parts(self.region.start.as_ptr().cast(), self.len) }
    }
}

impl<T> DerefMut for FixedVec<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: the first `len` values are initialised, and `self` is borrowed exclusively.
        unsafe { core::slice::from_raw_parts_mut(self.region.start.as_ptr().cast(), self.len) }
    }
}

impl<T> Drop for FixedVec<'_, T> {
    fn drop(&mut self) {
        if core::mem::needs_drop::<T>() {
            self.clear();
        }
    }
}
