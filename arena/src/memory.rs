//! Carving typed regions out of the caller's block.

use crate::reserve::{LARGEST_STEP_BYTES, Pager, Reserve};
use core::mem::{self, MaybeUninit};
use core::ops::Deref;
use core::ptr::NonNull;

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
    /// `None` if all of the block is usable.
    pager: Option<&'a dyn Pager>,
    /// Places for what the large regions of a reserved block have to remember.
    reserves: &'a mut [MaybeUninit<u8>],
}

/// Room for values, of which only the first so many may be touched.
pub(crate) struct Region<'a, T> {
    pub(crate) start: NonNull<MaybeUninit<T>>,
    pub(crate) usable: usize,
    /// `None` if all are usable.
    pub(crate) reserve: Option<&'a Reserve<'a>>,
}

/// Large regions beyond this many are committed whole.
const MOST_RESERVES: usize = 1 << 13;

impl<'a> Memory<'a> {
    /// Wraps a block. Its contents do not matter.
    pub fn new(block: &'a mut [MaybeUninit<u8>]) -> Self {
        Self { rest: block, pager: None, reserves: &mut [] }
    }

    /// The size of a [reserved](Self::reserved) block that offers `bytes`.
    #[doc(hidden)]
    pub fn reservation_for(bytes: usize) -> usize {
        bytes.saturating_add((bytes / LARGEST_STEP_BYTES).min(MOST_RESERVES) * ALIGNMENT)
    }

    /// Offers `bytes` of a block whose pages are not usable until `pager` has committed them. It
    /// is asked before any byte is touched.
    ///
    /// # Errors
    ///
    /// [`TooSmall`] if the block has fewer, or the pager refuses. With less than
    /// [`reservation_for`](Self::reservation_for) gives, more regions are committed whole.
    #[doc(hidden)]
    pub fn reserved(
        block: &'a mut [MaybeUninit<u8>],
        bytes: usize,
        pager: &'a dyn Pager,
    ) -> Result<Self, TooSmall> {
        let front_len = block.len().checked_sub(bytes).ok_or(TooSmall)?;
        let (reserves, rest) = block.split_at_mut(front_len);
        let memory = Self { rest, pager: Some(pager), reserves };
        // Few of its pages are touched, so it counts as small.
        memory.commit(memory.reserves, 0)?;
        Ok(memory)
    }

    /// How many bytes are left.
    #[doc(hidden)]
    pub fn bytes_left(&self) -> usize {
        self.rest.len()
    }

    /// Whether a region needs no padding before it.
    #[doc(hidden)]
    pub fn is_aligned(&self) -> bool {
        self.rest.as_ptr().addr().is_multiple_of(ALIGNMENT)
    }

    /// Sets a part aside, for small regions that may never be needed.
    ///
    /// # Errors
    ///
    /// [`TooSmall`] if the rest of the block cannot hold it.
    #[doc(hidden)]
    pub fn set_aside(&mut self, footprint: Footprint) -> Result<Self, TooSmall> {
        let rest = self.carve(usize::try_from(footprint.bytes()).map_err(|_| TooSmall)?)?;
        Ok(Self { rest, pager: self.pager, reserves: &mut [] })
    }

    /// Takes room for `count` values.
    ///
    /// # Errors
    ///
    /// [`TooSmall`] if the rest of the block cannot hold them and the padding before them. Nothing
    /// is taken then.
    pub fn take<T>(&mut self, count: usize) -> Result<&'a mut [MaybeUninit<T>], TooSmall> {
        let region = self.carve(count)?;
        self.commit(region, size_of_val(region))?;
        Ok(region)
    }

    /// Takes room that is used from its start, and perhaps never all.
    pub(crate) fn take_growing<T: 'a>(&mut self, count: usize) -> Result<Region<'a, T>, TooSmall> {
        let region = self.carve::<T>(count)?;
        let bytes = size_of_val(region);
        if let Some(pager) = self.pager.filter(|_| bytes > LARGEST_STEP_BYTES)
            && let Some(place) = self.take_reserve()
        {
            let reserve = Reserve { pager, start: region.as_ptr().addr(), capacity: count };
            let reserve = Some(&*place.write(reserve));
            return Ok(Region { start: NonNull::from(region).cast(), usable: 0, reserve });
        }
        self.commit(region, 0)?;
        Ok(Region { start: NonNull::from(region).cast(), usable: count, reserve: None })
    }

    fn take_reserve(&mut self) -> Option<&'a mut MaybeUninit<Reserve<'a>>> {
        let mut reserves = Self::new(mem::take(&mut self.reserves));
        let place = reserves.carve(1).ok().and_then(<[_]>::first_mut);
        self.reserves = reserves.rest;
        place
    }

    fn commit<T>(&self, region: &[MaybeUninit<T>], used_bytes: usize) -> Result<(), TooSmall> {
        let start = region.as_ptr().addr();
        let addresses = start..start + size_of_val(region);
        let is_usable =
            addresses.is_empty() || self.pager.is_none_or(|it| it.commit(addresses, used_bytes));
        if is_usable { Ok(()) } else { Err(TooSmall) }
    }

    fn carve<T>(&mut self, count: usize) -> Result<&'a mut [MaybeUninit<T>], TooSmall> {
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
