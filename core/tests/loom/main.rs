//! The real GVT, queue and pool code under loom, which tries the interleavings and the stale reads
//! that the memory model allows. `.ci/loom` runs it.
#![cfg(all(loom, feature = "internals"))]

mod channel;
mod gvt;
mod mail;
mod pools;

use std::mem::MaybeUninit;
use valleywarp_arena::{Memory, Pool, Pools, Quota};

/// Explores every schedule with at most that many preemptions, or `LOOM_MAX_PREEMPTIONS`.
fn explore(preemptions: usize, test: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(preemptions);
    builder.check(test);
}

/// Leaked, since loom has no scoped threads.
fn memory() -> Memory<'static> {
    Memory::new(vec![MaybeUninit::uninit(); 8192].leak())
}

/// Buffers go to and from the global pool one by one.
fn pools<T, const N: usize>(memory: &mut Memory<'static>, buffers: u32) -> [Pool<'static, T>; N] {
    let mut pools = Pools::new(memory, buffers, Quota::new(1, 1)).unwrap();
    std::array::from_fn(|_| pools.next().unwrap())
}
