//! Cache hints. They have no effect on targets without a known instruction.

/// Starts to fetch the cache line at `address`, ready to be written.
#[inline(always)]
pub(crate) fn prefetch<T>(address: *const T) {
    #[cfg(all(target_arch = "x86_64", not(miri)))]
    // SAFETY: a prefetch never faults and changes no program state, whatever the address.
    unsafe {
        core::arch::asm!("prefetchw [{}]", in(reg) address.addr(), options(nomem, nostack, preserves_flags));
    }
    #[cfg(all(target_arch = "aarch64", not(miri)))]
    // SAFETY: a prefetch never faults and changes no program state, whatever the address.
    unsafe {
        core::arch::asm!("prfm pstl1keep, [{}]", in(reg) address.addr(), options(nomem, nostack, preserves_flags));
    }
    let _ = address;
}

/// Prefetches the first and last line of a value, which is all of a small one.
#[inline(always)]
pub(crate) fn prefetch_value<T>(address: *const T) {
    prefetch(address);
    if size_of::<T>() > align_of::<T>() {
        prefetch(address.cast::<u8>().wrapping_add(size_of::<T>() - 1));
    }
}
