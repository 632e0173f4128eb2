//! Stepping each worker on a thread of its own.

use crate::panics;
use crate::platform::current_cpu;
use crate::simulation::default_threads;
use crate::thread_host::ThreadHost;
use core_affinity::CoreId;
use std::io;
use std::marker::PhantomData;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::thread;
use std::time::Duration;
use valleywarp_core::{Model, Step, Worker};

/// A thread that has waited this long, with GVT standing still, naps: the others have lost their
/// cores, or a barrier or a sink holds the run. Yielding would give a busy process a whole time slice.
const PATIENCE: Duration = Duration::from_micros(500);
/// An idle step reads lines that busy workers write, so it should not come too often.
const PAUSES_PER_IDLE_STEP: u32 = 16;
const NAP: Duration = Duration::from_micros(50);

/// What a thread does in a short wait.
#[derive(Clone, Copy)]
enum Waiting {
    /// It has a core of its own.
    Spin,
    Yield,
}

/// Whether threads are pinned to cores.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pinning {
    /// Pinned within the process's allowed CPUs, if there are several threads and a CPU for each.
    #[default]
    Automatic,
    /// Left to the scheduler: for several runs that share a machine.
    Off,
}

/// A core for each thread, or none. They start from the current one, so that small runs on a large
/// machine do not all crowd onto its first cores.
fn choose_cores(pinning: Pinning, threads: usize) -> Vec<CoreId> {
    let mut cores = core_affinity::get_core_ids().unwrap_or_default();
    if pinning == Pinning::Off || threads == 1 || threads > cores.len().min(default_threads()) {
        return Vec::new();
    }
    let current = cores.iter().position(|core| Some(core.id) == current_cpu());
    cores.rotate_left(current.unwrap_or(0));
    cores
}

/// Sets its flag when dropped, so that no panic or error on the calling thread leaves workers running.
struct Recall<'f>(&'f AtomicBool);

impl Drop for Recall<'_> {
    fn drop(&mut self) {
        // Relaxed: it publishes nothing.
        self.0.store(true, Ordering::Relaxed);
    }
}

/// What one thread steps: a worker, or on a node of a cluster, a worker with the gateway.
pub(crate) trait Task<M: Model>: Send {
    fn step(&mut self, host: &mut ThreadHost<'_, '_, M>) -> Step;
    fn abandon(&mut self);
    fn has_failed(&self) -> bool;
}

impl<M: Model> Task<M> for Worker<'_, M> {
    #[inline]
    fn step(&mut self, host: &mut ThreadHost<'_, '_, M>) -> Step {
        Worker::step(self, host)
    }

    fn abandon(&mut self) {
        Worker::abandon(self);
    }

    fn has_failed(&self) -> bool {
        self.failure().is_some()
    }
}

/// Abandons its worker if a panic escapes a step, so that the others do not wait for it for ever.
struct Attended<'w, M: Model, T: Task<M>>(&'w mut T, PhantomData<M>);

impl<M: Model, T: Task<M>> Drop for Attended<'_, M, T> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.abandon();
        }
    }
}

/// Runs the workers until they are done, and `watch` on this thread meanwhile. Returns the text of the
/// panic with which a worker failed, if one did.
pub(crate) fn drive<'r, 'm: 'r, M: Model + 'm>(
    workers: &mut [impl Task<M>],
    pinning: Pinning,
    hosts: impl Iterator<Item = ThreadHost<'r, 'm, M>>,
    watch: impl FnOnce(&dyn Fn() -> bool),
) -> io::Result<Option<String>> {
    let cores = choose_cores(pinning, workers.len());
    let (running, recalled, caller) =
        (&AtomicUsize::new(workers.len()), &AtomicBool::new(false), &thread::current());
    // `init` returns states by value, and a large one is copied a few times on the way.
    let stack_bytes = (8 << 20) + 16 * size_of::<M::State>();
    thread::scope(|scope| {
        let _recall = Recall(recalled);
        let mut threads = Vec::new();
        for (index, (worker, mut host)) in workers.iter_mut().zip(hosts).enumerate() {
            let core = cores.get(index).copied();
            let builder =
                thread::Builder::new().name(format!("valleywarp-{index}")).stack_size(stack_bytes);
            threads.push(builder.spawn_scoped(scope, move || {
                let is_pinned = core.is_some_and(core_affinity::set_for_current);
                let waiting = if is_pinned { Waiting::Spin } else { Waiting::Yield };
                let ((), panic) =
                    panics::silently(|| step_until_done(worker, &mut host, waiting, recalled));
                // Relaxed: joining the thread orders its results.
                running.fetch_sub(1, Ordering::Relaxed);
                caller.unpark();
                panic.filter(|_| worker.has_failed())
            })?);
        }
        // Relaxed: see above.
        watch(&|| {
            running.load(Ordering::Relaxed) == 0
                || threads.iter().any(|thread| thread.is_finished())
        });
        Ok(threads.into_iter().fold(None, |first, thread| first.or(thread.join().ok().flatten())))
    })
}

fn step_until_done<M: Model>(
    worker: &mut impl Task<M>,
    host: &mut ThreadHost<'_, '_, M>,
    waiting: Waiting,
    recalled: &AtomicBool,
) {
    let Attended(worker, _) = &mut Attended(worker, PhantomData);
    let mut idle_since = None;
    // Relaxed: see `Recall`.
    while !recalled.load(Ordering::Relaxed) {
        match worker.step(host) {
            Step::Worked => idle_since = None,
            Step::Done => return,
            Step::Idle => {
                let since = *idle_since.get_or_insert(host.now());
                if host.now() - since.max(host.gvt_moved_at()) >= PATIENCE {
                    thread::sleep(NAP);
                } else if let Waiting::Yield = waiting {
                    thread::yield_now();
                } else {
                    (0..PAUSES_PER_IDLE_STEP).for_each(|_| std::hint::spin_loop());
                }
            }
        }
    }
    worker.abandon();
}
