//! The cores that a thread may use.

use super::recent::Recent;
use std::cell::Cell;
use std::fs::File;
use std::io::Read;
use std::time::Duration;
use valleywarp_core::MAX_WORKERS;

pub use core_affinity::CoreId;

/// The number of cores that this process may use, up to [`MAX_WORKERS`]; 1 if the system does not
/// say.
pub fn default_threads() -> usize {
    // The answer also depends on the control group's quota, which is read from files.
    static THREADS: Recent<Option<usize>, usize> = Recent::new();
    THREADS.get(Affinity::current().map(Affinity::count), || {
        std::thread::available_parallelism().map_or(1, |cores| cores.get().min(MAX_WORKERS))
    })
}

/// The cores that this thread may be pinned to; none if the system does not say.
pub fn allowed() -> Vec<CoreId> {
    core_affinity::get_core_ids().unwrap_or_default()
}

/// The CPU that this thread is on.
pub fn current_cpu() -> Option<usize> {
    #[cfg(target_os = "linux")]
    // SAFETY: it has no arguments and no side effects.
    return usize::try_from(unsafe { libc::sched_getcpu() }).ok();
    #[cfg(not(target_os = "linux"))]
    None
}

/// The time for which this thread has been ready to run and has had no core. Linux alone says.
pub fn time_without_core() -> Option<Duration> {
    // A run allocates nothing.
    let mut text = [0; 64];
    let len = File::open("/proc/thread-self/schedstat").ok()?.read(&mut text).ok()?;
    let nanoseconds = str::from_utf8(&text[..len]).ok()?.split(' ').nth(1)?.parse().ok()?;
    Some(Duration::from_nanos(nanoseconds))
}

thread_local! {
    /// While the thread is pinned: to which core, and what it was allowed before.
    static PIN: Cell<Option<(CoreId, Affinity)>> = const { Cell::new(None) };
}

/// Keeps this thread on one core, and says whether the system agrees.
pub fn pin(core: CoreId) -> bool {
    PIN.set(Affinity::current().map(|before| (core, before)));
    core_affinity::set_for_current(core)
}

/// Leaves the thread where it is, but free to move. What it starts inherits that.
pub fn unpin() -> Option<CoreId> {
    let (core, before) = PIN.take()?;
    before.apply();
    Some(core)
}

/// Lifts the pin for one call.
pub fn unpinned<R>(call: impl FnOnce() -> R) -> R {
    let core = unpin();
    let result = call();
    if let Some(core) = core {
        pin(core);
    }
    result
}

/// The CPUs that a thread may run on.
#[cfg(target_os = "linux")]
#[derive(Clone, Copy)]
struct Affinity(libc::cpu_set_t);

#[cfg(target_os = "linux")]
impl Affinity {
    fn current() -> Option<Self> {
        // SAFETY: a set is plain bits, and the call writes at most its size.
        unsafe {
            let mut set = std::mem::zeroed();
            let status = libc::sched_getaffinity(0, size_of::<libc::cpu_set_t>(), &mut set);
            (status == 0).then_some(Self(set))
        }
    }

    fn count(self) -> usize {
        // SAFETY: it only reads the set.
        unsafe { libc::CPU_COUNT(&self.0) as usize }
    }

    fn apply(self) {
        // SAFETY: it only reads the set. A refusal leaves the thread pinned.
        unsafe { libc::sched_setaffinity(0, size_of::<libc::cpu_set_t>(), &self.0) };
    }
}

/// On macOS and Windows a new thread does not inherit a pin, so there is none to lift.
#[cfg(not(target_os = "linux"))]
#[derive(Clone, Copy)]
enum Affinity {}

#[cfg(not(target_os = "linux"))]
impl Affinity {
    fn current() -> Option<Self> {
        None
    }

    fn count(self) -> usize {
        match self {}
    }

    fn apply(self) {
        match self {}
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;
    use std::time::Instant;

    #[test]
    fn threads_that_share_a_core_wait_for_it() {
        let core = allowed()[0];
        let spin = move || {
            assert!(pin(core));
            let (before, started) = (time_without_core()?, Instant::now());
            while started.elapsed() < Duration::from_millis(300) {}
            Some(time_without_core()? - before)
        };
        let threads = [(); 4].map(|()| std::thread::spawn(spin));
        let waited: Option<Duration> = threads.into_iter().map(|it| it.join().unwrap()).sum();
        assert_eq!(waited.is_some(), std::fs::exists("/proc/thread-self/schedstat").unwrap());
        assert!(waited.is_none_or(|waited| waited > Duration::from_millis(100)), "{waited:?}");
    }
}
