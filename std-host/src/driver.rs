//! Stepping each worker on a thread of its own.

use crate::blocking_io::BorrowedThread;
use crate::thread_host::ThreadHost;
use std::io;
use std::marker::PhantomData;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::thread;
use std::time::{Duration, Instant};
use valleywarp_core::{Model, Step, Worker};
use valleywarp_platform::cores::{self, CoreId, current_cpu, default_threads, time_without_core};
use valleywarp_platform::panics;
use valleywarp_platform::stack::{on_stack_of, stack_bytes};

/// A thread that has waited this long, with GVT standing still, sleeps: the others have lost their
/// cores, or a barrier or a sink holds the run. Yielding would give a busy process a whole time
/// slice.
const IDLE_BEFORE_SLEEP: Duration = Duration::from_micros(500);
/// An idle step reads lines that busy workers write, so in a longer wait it should not come too
/// often.
const MOST_PAUSES_PER_IDLE_STEP: u32 = 16;

const BRIEFLY: Duration = Duration::from_millis(3);
const IDLE_SLEEP: Duration = Duration::from_micros(50);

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
    ///
    /// On Linux a new thread or program inherits a pin. So the thread that calls the sink and
    /// [`on_gvt`](crate::Simulation::on_gvt) is only started on its core, and any other is free
    /// during [`Model::blocking_io`]. The others' handlers and formatters run pinned.
    #[default]
    Automatic,
    /// Left to the scheduler: for several runs that share a machine.
    Off,
}

/// A core for each thread, or none. They start from the current one, so that small runs on a large
/// machine do not all crowd onto its first cores.
pub(crate) fn choose_cores(pinning: Pinning, threads: usize) -> Vec<CoreId> {
    let mut cores = cores::allowed();
    if pinning == Pinning::Off || threads == 1 || threads > cores.len().min(default_threads()) {
        return Vec::new();
    }
    let current = cores.iter().position(|core| Some(core.id) == current_cpu());
    cores.rotate_left(current.unwrap_or(0));
    cores
}

/// Sets its flag when dropped, so that no panic or error on the calling thread leaves workers
/// running.
struct StopGuard<'f>(&'f AtomicBool);

impl Drop for StopGuard<'_> {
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
    #[inline(never)]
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
struct PanicGuard<'w, M: Model, T: Task<M>>(&'w mut T, PhantomData<M>);

impl<M: Model, T: Task<M>> Drop for PanicGuard<'_, M, T> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.abandon();
        }
    }
}

/// Steps a lone worker on the calling thread for a moment, since a thread of its own takes longer to
/// start than a small run takes. It returns the [panic](Driven::panic), and the worker may not be done.
pub(crate) fn drive_briefly<M: Model>(
    worker: &mut Worker<'_, M>,
    host: &mut ThreadHost<'_, '_, M>,
) -> Option<String> {
    if thread::panicking() {
        return None;
    }
    let until = host.now() + BRIEFLY;
    let step_briefly = || {
        let _borrowed = BorrowedThread::new();
        let PanicGuard(worker, _) = &mut PanicGuard(&mut *worker, PhantomData);
        while Task::step(*worker, host) == Step::Worked && host.now() < until {}
    };
    // As on a thread, a panic that escapes a step has abandoned the worker.
    let (_, panic) =
        on_stack_of(stack_bytes::<M>(), || panics::silently(|| panics::contain(step_briefly)))?;
    panic.filter(|_| worker.has_failed())
}

/// How the threads of one [`drive`] fared.
#[derive(Default)]
pub(crate) struct Driven {
    /// The text of the panic with which a worker failed, if one did.
    pub(crate) panic: Option<String>,
    /// The part of their time for which they wanted a core and had none.
    pub(crate) preempted_share: f64,
}

/// Runs the workers until they are done, and `watch` on this thread meanwhile.
pub(crate) fn drive<'r, 'm: 'r, M: Model + 'm>(
    workers: &mut [impl Task<M>],
    cores: &[CoreId],
    hosts: impl Iterator<Item = ThreadHost<'r, 'm, M>>,
    watch: impl FnOnce(&dyn Fn() -> bool),
) -> io::Result<Driven> {
    // A lone thread is better off wherever the scheduler finds room.
    let cores = if workers.len() == 1 { &[] } else { cores };
    let all_spawned = &AtomicBool::new(false);
    let running = &AtomicUsize::new(workers.len());
    let must_stop = &AtomicBool::new(false);
    let caller = &thread::current();
    thread::scope(|scope| {
        let _stop_guard = StopGuard(must_stop);
        let mut threads = Vec::new();
        for (index, (worker, mut host)) in workers.iter_mut().zip(hosts).enumerate() {
            let core = cores.get(index).copied();
            let builder = thread::Builder::new()
                .name(format!("valleywarp-{index}"))
                .stack_size(stack_bytes::<M>());
            threads.push(builder.spawn_scoped(scope, move || {
                let is_pinned = core.is_some_and(cores::pin);
                if host.has_callbacks() {
                    // What they start would inherit the pin. The other workers leave it this core.
                    cores::unpin();
                }
                let waiting = if is_pinned { Waiting::Spin } else { Waiting::Yield };
                // They start together, or the first would count the wait for the last as part of the run.
                // Relaxed: neither flag publishes anything.
                while !all_spawned.load(Ordering::Relaxed) && !must_stop.load(Ordering::Relaxed) {
                    thread::yield_now();
                }
                let (started, waited_before) = (Instant::now(), time_without_core());
                let ((), panic) =
                    panics::silently(|| step_until_done(worker, &mut host, waiting, must_stop));
                let preempted_share =
                    time_without_core().zip(waited_before).map_or(0.0, |(now, before)| {
                        now.saturating_sub(before).div_duration_f64(started.elapsed())
                    });
                // Relaxed: joining the thread orders its results.
                running.fetch_sub(1, Ordering::Relaxed);
                caller.unpark();
                Driven { panic: panic.filter(|_| worker.has_failed()), preempted_share }
            })?);
        }
        // Relaxed: see its load.
        all_spawned.store(true, Ordering::Relaxed);
        // Relaxed: joining the threads orders their results.
        watch(&|| {
            running.load(Ordering::Relaxed) == 0
                || threads.iter().any(|thread| thread.is_finished())
        });
        let (mut all, count) = (Driven::default(), threads.len() as f64);
        for thread in threads {
            // A thread that a panic ended has abandoned its worker, which fails the run.
            let one = thread.join().unwrap_or_default();
            all.panic = all.panic.or(one.panic);
            all.preempted_share += one.preempted_share / count;
        }
        Ok(all)
    })
}

fn step_until_done<M: Model>(
    worker: &mut impl Task<M>,
    host: &mut ThreadHost<'_, '_, M>,
    waiting: Waiting,
    must_stop: &AtomicBool,
) {
    let PanicGuard(worker, _) = &mut PanicGuard(worker, PhantomData);
    let (mut idle_since, mut pauses) = (None, 0);
    // Relaxed: it pairs with the store in `StopGuard`, which publishes nothing.
    while !must_stop.load(Ordering::Relaxed) {
        match worker.step(host) {
            Step::Worked => {
                idle_since = None;
                pauses = 0;
            }
            Step::Done => return,
            Step::Idle => {
                let since = *idle_since.get_or_insert(host.now());
                if host.now() - since.max(host.gvt_moved_at()) >= IDLE_BEFORE_SLEEP {
                    thread::sleep(IDLE_SLEEP);
                } else if let Waiting::Yield = waiting {
                    thread::yield_now();
                } else {
                    (0..pauses).for_each(|_| std::hint::spin_loop());
                    pauses = MOST_PAUSES_PER_IDLE_STEP.min(pauses + 1);
                }
            }
        }
    }
    worker.abandon();
}
