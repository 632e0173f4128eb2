//! A ring of values from one thread to one other, with no lock.

use crate::memory::{CachePadded, Footprint, Memory, TooSmall};
use crate::prefetch::CacheHint;
use crate::sync::{AtomicBool, AtomicU32, Ordering};
use core::fmt;
use core::marker::PhantomData;
use core::mem::MaybeUninit;
use core::ptr::NonNull;

const MOST_VALUES: u64 = 1 << 30;

/// Counts of values, which wrap. The places from `taken` up to `published` are the receiver's, and
/// hold values unless it has popped them since it last told its count. All others are the sender's.
struct Counts {
    taken: CachePadded<AtomicU32>,
    published: AtomicU32,
    is_one_end_dropped: AtomicBool,
}

/// What both ends hold.
struct Ring<'a, T> {
    places: NonNull<MaybeUninit<T>>,
    /// The capacity, which is a power of two, less one.
    mask: u32,
    counts: &'a Counts,
    /// Invariant in `T`, as a `&mut` to the places would be.
    region: PhantomData<&'a mut [T]>,
}

// SAFETY: each end reaches only the places that are its own, so values move between threads and are
// never shared.
unsafe impl<T: Send> Send for Ring<'_, T> {}

impl<T> Ring<'_, T> {
    #[inline(always)]
    fn place(&self, count: u32) -> *mut T {
        self.places.as_ptr().wrapping_add((count & self.mask) as usize).cast()
    }
}

impl<T> Drop for Ring<'_, T> {
    /// The second end to go drops the values that are left. Each end has published its count by
    /// now.
    fn drop(&mut self) {
        // AcqRel: pairs with the same operation in the other end's drop, and guards its count.
        if !self.counts.is_one_end_dropped.swap(true, Ordering::AcqRel) {
            return;
        }
        // Relaxed: see above.
        let published = self.counts.published.load(Ordering::Relaxed);
        let mut taken = self.counts.taken.load(Ordering::Relaxed);
        while taken != published {
            // SAFETY: the value is published and not taken, and no end is left to reach it.
            unsafe { self.place(taken).drop_in_place() };
            taken = taken.wrapping_add(1);
        }
    }
}

/// The end of a channel that values go into. The receiver sees them once they are
/// [published](Self::publish), so that a batch costs one store to a shared line.
pub struct Sender<'a, T> {
    ring: Ring<'a, T>,
    pushed: u32,
    /// The receiver's count, as last read.
    taken: u32,
}

/// The end of a channel that values come out of, in the order in which they went in.
pub struct Receiver<'a, T> {
    ring: Ring<'a, T>,
    taken: u32,
    /// The sender's count, as last read.
    published: u32,
}

/// The capacity of a channel for at most `values`: a power of two, and at least one.
const fn capacity(values: u64) -> u64 {
    1 << (if values < MOST_VALUES { values | 1 } else { MOST_VALUES }).ilog2()
}

impl<'a, T> Sender<'a, T> {
    /// The bytes that a channel for at most `values` takes.
    pub const fn footprint(values: u64) -> Footprint {
        Footprint::of_whole::<T>(capacity(values)).and(Footprint::of_whole::<Counts>(1))
    }

    /// Both ends of a channel for at most `values`, and at least one. Values that are left in it
    /// are dropped with the second end.
    ///
    /// # Errors
    ///
    /// `memory` has less than the [footprint](Self::footprint) left.
    pub fn channel(
        memory: &mut Memory<'a>,
        values: u64,
    ) -> Result<(Self, Receiver<'a, T>), TooSmall> {
        let capacity = capacity(values);
        let places = NonNull::from(memory.take::<T>(capacity as usize)?).cast();
        let counts = &*memory.place(Counts {
            published: AtomicU32::new(0),
            taken: CachePadded(AtomicU32::new(0)),
            is_one_end_dropped: AtomicBool::new(false),
        })?;
        let ring = || Ring { places, mask: capacity as u32 - 1, counts, region: PhantomData };
        Ok((
            Self { ring: ring(), pushed: 0, taken: 0 },
            Receiver { ring: ring(), taken: 0, published: 0 },
        ))
    }

    /// Whether a push would succeed.
    #[inline(always)]
    pub fn has_room(&mut self) -> bool {
        if self.pushed.wrapping_sub(self.taken) > self.ring.mask {
            // Acquire: pairs with the Release in `Receiver::release`, after its reads of the
            // places.
            self.taken = self.ring.counts.taken.load(Ordering::Acquire);
        }
        self.pushed.wrapping_sub(self.taken) <= self.ring.mask
    }

    /// Adds a value.
    ///
    /// # Errors
    ///
    /// Hands it back if the channel is full.
    #[inline(always)]
    pub fn push(&mut self, value: T) -> Result<(), T> {
        if !self.has_room() {
            return Err(value);
        }
        // SAFETY: the place is in bounds, and the receiver has given it back or never had it.
        unsafe { self.ring.place(self.pushed).write(value) };
        self.pushed = self.pushed.wrapping_add(1);
        CacheHint::of(self.ring.place(self.pushed.wrapping_add(PREFETCH_DISTANCE)))
            .fetch_to_write();
        Ok(())
    }

    /// Lets the receiver see all values that have been pushed.
    #[inline]
    pub fn publish(&mut self) {
        // Release: pairs with the Acquire in `Receiver::peek`, and hands over the values.
        self.ring.counts.published.store(self.pushed, Ordering::Release);
    }
}

/// So many values take about as long to move as a line takes to come from another core.
const PREFETCH_DISTANCE: u32 = 12;

impl<T> Receiver<'_, T> {
    /// The next value, if one is published.
    #[inline(always)]
    pub fn peek(&mut self) -> Option<&T> {
        if self.taken == self.published {
            // Acquire: pairs with the Release in `Sender::publish`.
            self.published = self.ring.counts.published.load(Ordering::Acquire);
        }
        // SAFETY: the value is published and not taken, and stays so while `self` is borrowed.
        (self.taken != self.published).then(|| unsafe { &*self.ring.place(self.taken) })
    }

    /// Takes the next value, if one is published. Its place stays in use until it is
    /// [released](Self::release).
    #[inline(always)]
    pub fn pop(&mut self) -> Option<T> {
        self.peek()?;
        // SAFETY: the value is published, and the new count keeps it from being read again.
        let value = unsafe { self.ring.place(self.taken).read() };
        self.taken = self.taken.wrapping_add(1);
        if self.published.wrapping_sub(self.taken) > PREFETCH_DISTANCE {
            CacheHint::of(self.ring.place(self.taken.wrapping_add(PREFETCH_DISTANCE)))
                .fetch_to_read();
        }
        Some(value)
    }

    /// Gives the sender the places of all values that have been taken.
    #[inline]
    pub fn release(&mut self) {
        // Release: pairs with the Acquire in `Sender::has_room`.
        self.ring.counts.taken.store(self.taken, Ordering::Release);
    }
}

impl<T> Drop for Sender<'_, T> {
    fn drop(&mut self) {
        self.publish();
    }
}

impl<T> Drop for Receiver<'_, T> {
    fn drop(&mut self) {
        self.release();
    }
}

impl<T> fmt::Debug for Sender<'_, T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Sender").field("pushed", &self.pushed).finish_non_exhaustive()
    }
}

impl<T> fmt::Debug for Receiver<'_, T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Receiver").field("taken", &self.taken).finish_non_exhaustive()
    }
}
