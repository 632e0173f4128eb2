//! What the host asks of the operating system: cores, memory and huge pages.

use std::mem::MaybeUninit;
use valleywarp_core::MAX_WORKERS;

/// The number of cores that this process may use, up to [`MAX_WORKERS`]; 1 if the system does not
/// say.
pub fn default_threads() -> usize {
    std::thread::available_parallelism().map_or(1, |cores| cores.get().min(MAX_WORKERS))
}

/// The memory that this process may use: the machine's, or its container's if that is less.
/// `None` where the system does not say.
pub fn machine_memory_bytes() -> Option<u64> {
    const CONTAINER_LIMITS: [&str; 2] =
        ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"];
    let limits = CONTAINER_LIMITS
        .iter()
        .filter_map(|path| std::fs::read_to_string(path).ok()?.trim().parse().ok());
    limits.chain(physical_memory_bytes()).min()
}

#[cfg(unix)]
fn physical_memory_bytes() -> Option<u64> {
    // SAFETY: sysconf only reads, and returns -1 for a name that it does not know.
    let [pages, page_bytes] =
        [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) });
    u64::try_from(pages).ok()?.checked_mul(u64::try_from(page_bytes).ok()?)
}

#[cfg(not(unix))]
fn physical_memory_bytes() -> Option<u64> {
    None
}

/// A range of memory for which huge pages can be asked.
#[derive(Clone, Copy)]
pub(crate) struct PageRange {
    address: usize,
    len: usize,
}

impl PageRange {
    pub(crate) fn of(block: &[MaybeUninit<u8>]) -> Self {
        Self { address: block.as_ptr().addr(), len: block.len() }
    }

    /// It is only advice, so a refusal is no error.
    pub(crate) fn request_huge_pages(self) {
        let Self { address, len } = self;
        #[cfg(target_os = "linux")]
        // SAFETY: this advice changes no contents and no mapping, whatever the range.
        unsafe {
            libc::madvise(std::ptr::without_provenance_mut(address), len, libc::MADV_HUGEPAGE);
        }
        let _ = (address, len);
    }
}

/// The CPU that this thread is on.
pub(crate) fn current_cpu() -> Option<usize> {
    #[cfg(target_os = "linux")]
    // SAFETY: it has no arguments and no side effects.
    return usize::try_from(unsafe { libc::sched_getcpu() }).ok();
    #[cfg(not(target_os = "linux"))]
    None
}
