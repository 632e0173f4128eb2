//! Memory that is only reserved, and is committed as it is used.

use core::fmt;
use core::ops::Range;
use core::panic::RefUnwindSafe;

/// A smaller region is committed whole, and a larger one in steps of at most this size.
pub(crate) const LARGEST_STEP_BYTES: usize = 256 << 10;
const SMALLEST_STEP_BYTES: usize = 16 << 10;

/// What commits the pages of a [reserved](crate::Memory::reserved) block.
pub trait Pager: Sync + RefUnwindSafe {
    /// Makes these addresses usable, for good, or says that the system refuses. Some may be usable
    /// already. They end `used_bytes` into their region.
    fn commit(&self, addresses: Range<usize>, used_bytes: usize) -> bool;
}

/// A region that is committed from its start, as far as it is used.
#[derive(Debug)]
pub(crate) struct Reserve<'a> {
    pub(crate) pager: &'a dyn Pager,
    pub(crate) start: usize,
    /// How many values it has room for.
    pub(crate) capacity: usize,
}

impl Reserve<'_> {
    /// Commits the values at these indices, which are below the capacity.
    pub(crate) fn commit(&self, indices: Range<usize>, value_bytes: usize) -> bool {
        let (from, to) = (indices.start * value_bytes, indices.end * value_bytes);
        self.pager.commit(self.start + from..self.start + to, to)
    }

    /// Commits at least `wanted` values where `usable` are, and says how many are now.
    ///
    /// # Panics
    ///
    /// If the system refuses. Users of a vector count on its capacity, and have no other way on.
    #[cold]
    pub(crate) fn extend(&self, usable: usize, wanted: usize, value_bytes: usize) -> usize {
        let step = (usable * value_bytes).clamp(SMALLEST_STEP_BYTES, LARGEST_STEP_BYTES);
        let len = wanted.max(usable + step / value_bytes).min(self.capacity);
        assert!(self.commit(usable..len, value_bytes), "{REFUSAL}");
        len
    }
}

/// The message of the panic with which a vector meets a refusal.
pub const REFUSAL: &str = "the system refused more memory for the arena: shrink the model, or lower \
                       the memory size";

impl fmt::Debug for dyn Pager + '_ {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Pager")
    }
}
