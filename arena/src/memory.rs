//! Carving typed regions out of the caller's block.

use core::mem::{self, MaybeUninit};
use core::ops::Deref;

/// Every region starts on a multiple of this: two cache lines, since processors fetch them in
/// pairs.
pub const ALIGNMENT: usize = 128;

/// A value on cache lines of its own, so that writing it disturbs no reader of its neighbours.
#[derive(Debug, Default)]
#[repr(align(128))]
pub struct CachePadded<T>(pub T);

impl<T> Deref for CachePadded<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.0
    }
}

/// The block had no room for a region.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the memory block is too small for the regions asked of it")]
pub struct TooSmall;

/// The unused rest of a block of memory. Carving touches nothing, so a large reservation costs only
/// the pages that are written later.
#[derive(Debug)]
pub struct Memory<'a> {
    rest: &'a mut [MaybeUninit<u8>],
}

impl<'a> Memory<'a> {
    /// Wraps a block. Its contents do not matter.
    pub fn new(block: &'a mut [MaybeUninit<u8>]) -> Self {
        Self { rest: block }
    }

    /// Takes room for `count` values.
    ///
    /// # Errors
    ///
    /// [`TooSmall`] if the rest of the block cannot hold them and the padding before them. Nothing
    /// is taken then.
    pub fn take<T>(&mut self, count: usize) -> Result<&'a mut [MaybeUninit<T>], TooSmall> {
        let padding = self.rest.as_ptr().addr().wrapping_neg() % alignment_of::<T>();
        let bytes = size_of::<T>().checked_mul(count).and_then(|bytes| bytes.checked_add(padding));
        let bytes = bytes.filter(|&bytes| bytes <= self.rest.len()).ok_or(TooSmall)?;
        let (region, rest) = mem::take(&mut self.rest).split_at_mut(bytes);
        self.rest = rest;
        let start = region[padding..].as_mut_ptr().cast();
        // SAFETY: the region is ours alone for 'a, aligned for T and `count` values long, and any
        // bytes are a valid MaybeUninit in both directions.
        Ok(unsafe { core::slice::from_raw_parts_mut(start, count) })
    }

    /// Takes a slice and fills it from `make`, which may take regions too. The values are never
    /// dropped.
    ///
    /// # Errors
    ///
    /// [`TooSmall`] if the rest of the block cannot hold the slice, or if `make` says so. What was
    /// taken until then stays taken.
    pub fn fill<T>(
        &mut self,
        count: usize,
        mut make: impl FnMut(&mut Self) -> Result<T, TooSmall>,
    ) -> Result<&'a mut [T], TooSmall> {
        let region = self.take::<T>(count)?;
        for place in region.iter_mut() {
            place.write(make(self)?);
        }
        // SAFETY: the loop above initialised every value.
        Ok(unsafe { core::slice::from_raw_parts_mut(region.as_mut_ptr().cast(), count) })
    }

    /// Moves a value into the block. It is never dropped.
    ///
    /// # Errors
    ///
    /// [`TooSmall`] if the rest of the block cannot hold it.
    pub fn place<T>(&mut self, value: T) -> Result<&'a mut T, TooSmall> {
        Ok(self.take(1)?[0].write(value))
    }
}

const fn alignment_of<T>() -> usize {
    if align_of::<T>() > ALIGNMENT { align_of::<T>() } else { ALIGNMENT }
}

/// An upper bound on the bytes that a series of regions takes from an aligned block, for sizing one
/// at compile time. It saturates instead of overflowing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[doc(alias = "size")]
pub struct Footprint(u64);

impl Footprint {
    /// No regions: the start of a sum.
    pub const ZERO: Self = Self(0);

    /// One region of `count` values, with its padding.
    pub const fn of<T>(count: u64) -> Self {
        let padding = 2 * alignment_of::<T>() - ALIGNMENT;
        Self((size_of::<T>() as u64).saturating_mul(count).saturating_add(padding as u64))
    }

    /// One region of `count` values that is carved in one piece. It is up to [`ALIGNMENT`] bytes
    /// less than [`of`](Self::of).
    #[doc(hidden)]
    pub const fn of_whole<T>(count: u64) -> Self {
        let bytes = (size_of::<T>() as u64).saturating_mul(count);
        let lines = bytes.div_ceil(ALIGNMENT as u64).saturating_mul(ALIGNMENT as u64);
        Self(lines.saturating_add((alignment_of::<T>() - ALIGNMENT) as u64))
    }

    /// The sum of two footprints, in either order of carving.
    pub const fn and(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }

    /// These regions, `count` times over.
    pub const fn times(self, count: u64) -> Self {
        Self(self.0.saturating_mul(count))
    }

    /// A size of block that is sure to hold the regions, if it starts at a multiple of
    /// [`ALIGNMENT`].
    pub const fn bytes(self) -> u64 {
        self.0
    }
}
