//! Address space that costs no memory until it is committed.

use std::ops::Range;
use std::ptr::NonNull;

/// Whether the system is asked for huge pages. It is only advice.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum PageSize {
    Usual,
    Huge,
}

/// Its bytes must not be touched before they are committed.
pub(crate) struct AddressSpace {
    start: NonNull<u8>,
    len: usize,
}

// SAFETY: it only names the addresses, and the system calls on them are thread-safe.
unsafe impl Send for AddressSpace {}
// SAFETY: as above.
unsafe impl Sync for AddressSpace {}

impl AddressSpace {
    /// `None` if the system refuses, or has no such thing.
    pub(crate) fn reserve(len: usize) -> Option<Self> {
        Some(Self { start: NonNull::new(system::reserve(len)?)?, len })
    }

    pub(crate) fn start(&self) -> NonNull<u8> {
        self.start
    }

    /// Makes the bytes at these offsets usable, and keeps the contents of any that are. They start at
    /// a page. False if the system refuses.
    pub(crate) fn commit(&self, offsets: Range<usize>, size: PageSize) -> bool {
        let len = offsets.end.min(self.len).saturating_sub(offsets.start);
        // SAFETY: the bytes are within this reservation.
        len == 0 || unsafe { system::commit(self.start.add(offsets.start).as_ptr(), len, size) }
    }
}

impl Drop for AddressSpace {
    fn drop(&mut self) {
        // SAFETY: this is the whole reservation, and whoever borrowed it from us is done.
        unsafe { system::release(self.start.as_ptr(), self.len) };
    }
}

#[cfg(unix)]
mod system {
    use super::PageSize;

    pub(super) fn reserve(len: usize) -> Option<*mut u8> {
        // Without it Linux charges a forked child for all that is committed.
        #[cfg(target_os = "linux")]
        const UNCHARGED: libc::c_int = libc::MAP_NORESERVE;
        #[cfg(not(target_os = "linux"))]
        const UNCHARGED: libc::c_int = 0;
        let flags = libc::MAP_PRIVATE | libc::MAP_ANON | UNCHARGED;
        // SAFETY: the system chooses the place, so no other mapping is touched.
        let start = unsafe { libc::mmap(std::ptr::null_mut(), len, libc::PROT_NONE, flags, -1, 0) };
        (start != libc::MAP_FAILED).then_some(start.cast())
    }

    pub(super) unsafe fn commit(start: *mut u8, len: usize, size: PageSize) -> bool {
        #[cfg(target_os = "linux")]
        if size == PageSize::Huge {
            // SAFETY: this advice changes no contents.
            unsafe { libc::madvise(start.cast(), len, libc::MADV_HUGEPAGE) };
        }
        let _ = size;
        // SAFETY: the caller owns the pages, and they only gain rights.
        unsafe { libc::mprotect(start.cast(), len, libc::PROT_READ | libc::PROT_WRITE) == 0 }
    }

    pub(super) unsafe fn release(start: *mut u8, len: usize) {
        // SAFETY: the caller gives the pages up.
        unsafe { libc::munmap(start.cast(), len) };
    }
}

#[cfg(windows)]
mod system {
    use super::PageSize;
    use windows_sys::Win32::System::Memory::{
        MEM_COMMIT, MEM_RELEASE, MEM_RESERVE, PAGE_NOACCESS, PAGE_READWRITE, VirtualAlloc,
        VirtualFree,
    };

    pub(super) fn reserve(len: usize) -> Option<*mut u8> {
        // SAFETY: the system chooses the place, so no other mapping is touched.
        Some(unsafe { VirtualAlloc(std::ptr::null(), len, MEM_RESERVE, PAGE_NOACCESS) }.cast())
    }

    pub(super) unsafe fn commit(start: *mut u8, len: usize, _: PageSize) -> bool {
        // SAFETY: the caller owns the pages, and those that are committed keep their contents.
        !unsafe { VirtualAlloc(start.cast(), len, MEM_COMMIT, PAGE_READWRITE) }.is_null()
    }

    pub(super) unsafe fn release(start: *mut u8, _: usize) {
        // SAFETY: the caller gives the pages up.
        unsafe { VirtualFree(start.cast(), 0, MEM_RELEASE) };
    }
}

#[cfg(not(any(unix, windows)))]
mod system {
    pub(super) fn reserve(_: usize) -> Option<*mut u8> {
        None
    }

    pub(super) unsafe fn commit(_: *mut u8, _: usize, _: super::PageSize) -> bool {
        false
    }

    pub(super) unsafe fn release(_: *mut u8, _: usize) {}
}
