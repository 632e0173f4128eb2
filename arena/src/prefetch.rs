//! Cache hints. They have no effect on targets without a known instruction.

const LINE_BYTES: usize = 64;

macro_rules! hint {
    ($x86_64:literal, $aarch64:literal, $address:expr) => {{
        #[cfg(all(target_arch = "x86_64", not(miri)))]
        // SAFETY: a prefetch never faults and changes no program state, whatever the address.
        unsafe {
            core::arch::asm!($x86_64, in(reg) $address, options(nomem, nostack, preserves_flags));
        }
        #[cfg(all(target_arch = "aarch64", not(miri)))]
        // SAFETY: as above.
        unsafe {
            core::arch::asm!($aarch64, in(reg) $address, options(nomem, nostack, preserves_flags));
        }
        let _ = $address;
    }};
}

/// A place in memory that may be fetched into the cache ahead of its use. It gives no access, so it
/// can name anything, and outlive it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CacheHint(usize);

impl CacheHint {
    /// Where a value starts.
    #[inline(always)]
    pub fn of<T>(value: *const T) -> Self {
        Self(value.addr())
    }

    /// Starts to fetch the line, and leaves other cores their copies.
    #[inline(always)]
    pub fn fetch_to_read(self) {
        hint!("prefetcht0 [{}]", "prfm pldl1keep, [{}]", self.0);
    }

    /// Starts to fetch the line, ready to be written.
    #[inline(always)]
    pub fn fetch_to_write(self) {
        hint!("prefetchw [{}]", "prfm pstl1keep, [{}]", self.0);
    }

    /// The place that many bytes further on.
    #[inline(always)]
    #[must_use]
    pub fn offset(self, bytes: usize) -> Self {
        Self(self.0.wrapping_add(bytes))
    }

    /// One place in each line of the `bytes` from here on, if this is the start of a line.
    #[inline]
    pub fn lines(self, bytes: usize) -> impl Iterator<Item = Self> {
        (0..bytes.div_ceil(LINE_BYTES)).map(move |line| self.offset(line * LINE_BYTES))
    }
}
