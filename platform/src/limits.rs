//! How much memory and address space this process may use.

use super::cgroup::{self, GroupLimit};
use super::recent::Recent;
use serde::{Deserialize, Serialize};
use std::path::Path;

/// The memory that this process may use: the least of the machine's, the hard limits of its control
/// group and that group's ancestors, and its own limit on data. `None` where the system does not say.
pub fn machine_memory_bytes() -> Option<u64> {
    least_hard_bytes(&memory_limits())
}

/// The most that a process with these limits can have.
pub fn least_hard_bytes(limits: &[MemoryLimit]) -> Option<u64> {
    limits.iter().filter(|limit| limit.is_hard).map(|limit| limit.bytes).min()
}

/// A limit on the memory of this process, and perhaps of others with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct MemoryLimit {
    /// Whom it is for.
    pub scope: Scope,
    /// How much they may have.
    pub bytes: u64,
    /// Beyond one that is not, they are only slowed down.
    pub is_hard: bool,
}

/// Which processes a limit is for together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Scope {
    /// All on the machine.
    Machine,
    /// By the inode of its folder, since containers see different groups under one path.
    ControlGroup(u64),
    /// This one alone.
    Process,
}

/// All that the system tells of.
pub fn memory_limits() -> Vec<MemoryLimit> {
    static SHARED: Recent<u32, Vec<MemoryLimit>> = Recent::new();
    let limit = |scope| move |bytes| MemoryLimit { scope, bytes, is_hard: true };
    let mut limits =
        SHARED.get(std::process::id(), || {
            let groups =
                if cfg!(target_os = "linux") { cgroup::limits(Path::new("/")) } else { Vec::new() };
            let groups = groups.into_iter().map(|GroupLimit { folder, bytes, is_hard }| {
                MemoryLimit { scope: Scope::ControlGroup(system::inode(&folder)), bytes, is_hard }
            });
            groups.chain(system::physical_bytes().map(limit(Scope::Machine))).collect()
        });
    limits.extend(system::data_limit_bytes().map(limit(Scope::Process)));
    limits
}

/// What is left under the process's limit on address space, if it has one.
pub fn free_address_bytes() -> Option<u64> {
    Some(system::address_limit_bytes()?.saturating_sub(status_bytes("VmSize:")))
}

/// The memory that this process has now; zero where the system does not say.
pub fn resident_bytes() -> u64 {
    status_bytes("VmRSS:")
}

fn status_bytes(label: &str) -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let text = status.lines().find_map(|line| line.strip_prefix(label));
    text.and_then(|text| text.split_whitespace().next()?.parse().ok()).unwrap_or(0u64) << 10
}

#[cfg(unix)]
mod system {
    use std::os::unix::fs::MetadataExt;
    use std::path::Path;

    pub(super) fn physical_bytes() -> Option<u64> {
        // SAFETY: sysconf only reads, and returns -1 for a name that it does not know.
        let [pages, page_bytes] =
            [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) });
        u64::try_from(pages).ok()?.checked_mul(u64::try_from(page_bytes).ok()?)
    }

    pub(super) fn inode(path: &Path) -> u64 {
        path.metadata().map_or(0, |metadata| metadata.ino())
    }

    /// Only Linux counts mappings as data.
    pub(super) fn data_limit_bytes() -> Option<u64> {
        // SAFETY: the call writes only the limit that it is given.
        soft_limit(|limit| unsafe { libc::getrlimit(libc::RLIMIT_DATA, limit) })
            .filter(|_| cfg!(target_os = "linux"))
    }

    pub(super) fn address_limit_bytes() -> Option<u64> {
        #[cfg(not(target_os = "openbsd"))]
        // SAFETY: the call writes only the limit that it is given.
        return soft_limit(|limit| unsafe { libc::getrlimit(libc::RLIMIT_AS, limit) });
        #[cfg(target_os = "openbsd")]
        None
    }

    #[allow(clippy::unnecessary_cast, reason = "the type differs between systems")]
    fn soft_limit(get: impl FnOnce(&mut libc::rlimit) -> libc::c_int) -> Option<u64> {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        (get(&mut limit) == 0 && limit.rlim_cur != libc::RLIM_INFINITY)
            .then_some(limit.rlim_cur as u64)
    }
}

#[cfg(not(unix))]
mod system {
    pub(super) fn physical_bytes() -> Option<u64> {
        None
    }

    pub(super) fn inode(_: &std::path::Path) -> u64 {
        0
    }

    pub(super) fn data_limit_bytes() -> Option<u64> {
        None
    }

    pub(super) fn address_limit_bytes() -> Option<u64> {
        None
    }
}
