//! A run allocates nothing, and its memory does not grow. Both are properties of a whole process,
//! so these tests have one of their own.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use valleywarp::{
    Context, Demand, FossilCollection, Incremental, Init, LpId, Model, ModelError, Queue,
    Simulation,
};
use valleywarp_tests::Watchdog;

const LPS: u32 = 256;

/// Relaxed throughout: a round of GVT lies between an allocation and the reading.
static WORKER_ALLOCATIONS: AtomicU64 = AtomicU64::new(0);

thread_local! {
    /// Set by the first `init` on a thread.
    static IS_WORKER: Cell<bool> = const { Cell::new(false) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[allow(unsafe_code)]
// SAFETY: every request goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        WORKER_ALLOCATIONS.fetch_add(IS_WORKER.get().into(), Relaxed);
        // SAFETY: our caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the pointer came from `System` with this layout.
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// Wandering messages that use all that needs no allocator.
struct Busy {
    allocates: bool,
}

impl Model for Busy {
    type Time = f64;
    type State = Incremental<u64, [u64; 8]>;
    type Message = u64;
    type Output = u64;

    fn lp_count(&self) -> u32 {
        LPS
    }

    fn init(&self, context: &mut Init<Self>) -> Result<Self::State, ModelError> {
        IS_WORKER.set(true);
        (0..4).for_each(|word| context.schedule(1.0, word));
        Ok(Incremental::new(context, 0, [0; 8]))
    }

    fn handle(
        &self,
        state: &mut Self::State,
        word: &u64,
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        // The threads are new after each review of the placement.
        IS_WORKER.set(true);
        if self.allocates {
            std::hint::black_box(Box::new(*word));
        }
        state.copied = state.copied.wrapping_mul(31) ^ word;
        state.change(context, (*word as usize % 8, state.copied))?;
        let (to, delay) = (LpId(context.rng().below(LPS)), context.rng().exponential(1.0));
        if context.rng().chance(0.001) {
            context.send_blocking(to, delay, state.copied);
        } else {
            context.send(to, delay, state.copied);
        }
        context.emit(state.copied);
        Ok(())
    }
}

fn alone() -> (MutexGuard<'static, ()>, Watchdog) {
    static TURN: Mutex<()> = Mutex::new(());
    (TURN.lock().unwrap_or_else(PoisonError::into_inner), Watchdog::start())
}

/// On the workers' threads, from their first `init` until GVT reaches the end.
fn allocations(simulation: Simulation<'_, Busy>) -> u64 {
    static AT_END: Mutex<Option<u64>> = Mutex::new(None);
    let before = WORKER_ALLOCATIONS.load(Relaxed);
    let read =
        |gvt| *AT_END.lock().unwrap() = (gvt == 30.0).then(|| WORKER_ALLOCATIONS.load(Relaxed));
    simulation.end(30.0).output(|_, _| Ok(())).on_gvt(read).run().unwrap();
    AT_END.lock().unwrap().take().unwrap() - before
}

#[test]
fn a_run_allocates_nothing() {
    let _alone = alone();
    let roomy = |model, threads| Simulation::new(model).threads(threads).memory_bytes(64 << 20);
    let model = &Busy { allocates: false };
    let smallest = Demand::new(LPS).workers(3).peak_buffers(4 * u64::from(LPS) + 3).bytes::<Busy>();
    let simulations = [
        roomy(model, 1).sequential(),
        roomy(model, 1),
        roomy(model, 2),
        roomy(model, 3).memory_bytes(smallest),
        roomy(model, 8).configure(|config| config.queue(Queue::SkewHeap)),
        roomy(model, 2).configure(|config| config.fossil_collection(FossilCollection::Scan)),
    ];
    assert_eq!(simulations.map(allocations), [0; 6]);
    assert!(allocations(roomy(&Busy { allocates: true }, 2)) > 25_000, "the count is blind");
}

#[cfg(target_os = "linux")]
#[test]
fn memory_does_not_grow_with_the_length_of_a_run() {
    let _alone = alone();
    let resident_kibibytes = || -> u64 {
        let status = std::fs::read_to_string("/proc/self/status").unwrap();
        let line = status.lines().find(|line| line.starts_with("VmRSS:")).unwrap();
        line.split_whitespace().nth(1).unwrap().parse().unwrap()
    };
    let simulation = Simulation::new(&Busy { allocates: false }).threads(2);
    let mut run = simulation.memory_bytes(1 << 30).output(|_, _| Ok(())).start().unwrap();
    run.advance_to(200.0).unwrap();
    let early = resident_kibibytes();
    // Without reuse, these two million events would take over 300 MiB.
    let counters = run.advance_to(2200.0).unwrap().counters;
    let grown = resident_kibibytes().saturating_sub(early);
    assert!(counters.committed_events() > 2_000_000);
    assert!(grown < 24 << 10 && counters.buffers_touched < 100_000, "{grown} KiB, {counters:?}");
}
