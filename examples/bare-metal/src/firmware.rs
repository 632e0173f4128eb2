//! The runtime: one static arena, and a worker on each hart.

use crate::board::{self, Exit, Hart, print_line};
use core::time::Duration;
use spin::Once;
use spin::mutex::SpinMutex;
use static_cell::{ConstStaticCell, StaticCell};
use valleywarp_bare_metal::{ARENA_BYTES, CONFIG, model};
use valleywarp_core::{Block, Depot, Digest, Engine, ModelError, Step};
use valleywarp_models::phold::Phold;

type Policies = cfg_select! {
    feature = "full" => valleywarp_core::Full,
    _ => valleywarp_core::Lean,
};

/// An emulated hart that spins keeps the others from the host's cores. A real one need not nap.
const NAP: Duration = Duration::from_micros(50);

static ARENA: ConstStaticCell<Block<ARENA_BYTES>> = ConstStaticCell::new(Block::new());
static MODEL: StaticCell<Phold> = StaticCell::new();
static DEPOT: Once<SpinMutex<Depot<Phold, Policies>>> = Once::new();

#[riscv_rt::entry]
fn main() -> ! {
    let hart = Hart::start();
    if let Err(error) = run(hart) {
        print_line(format_args!("error: {error}"));
        board::exit(Exit::Failure);
    }
    loop {
        hart.nap(Duration::from_secs(1));
    }
}

fn run(hart: Hart) -> Result<(), ModelError> {
    let new_engine = cfg_select! {
        feature = "full" => Engine::new,
        _ => Engine::lean,
    };
    // The first hart to get here sets the run up.
    let depot = DEPOT.try_call_once(|| {
        new_engine(MODEL.init(model()), &CONFIG, ARENA.take().bytes())
            .map(|engine| SpinMutex::new(Depot::new(engine)))
    })?;

    let mut worker = depot.lock().take(hart.index()).expect("each hart has a worker");
    loop {
        match worker.step(&mut ()) {
            Step::Worked => {}
            Step::Idle => hart.nap(NAP),
            Step::Done => break,
        }
    }

    // The last hart to get here reports.
    let mut depot = depot.lock();
    assert!(depot.put_back(worker).is_ok());
    if let Some(engine) = depot.engine() {
        report(engine)?;
        board::exit(Exit::Success);
    }
    Ok(())
}

fn report(engine: &Engine<Phold, Policies>) -> Result<(), ModelError> {
    let summary = engine.result().expect("all workers are done")?;
    print_line(format_args!("digest {}", Digest::of(engine.states())?));
    print_line(format_args!("committed_events {}", summary.counters.committed_events()));
    print_line(format_args!("rolled_back_events {}", summary.counters.rolled_back_events));
    print_line(format_args!("arena_bytes {}", summary.arena_bytes));
    print_line(format_args!("stack_bytes {}", board::deepest_stack_bytes()));
    Ok(())
}

#[panic_handler]
fn panic(info: &core::panic::PanicInfo) -> ! {
    print_line(format_args!("{info}"));
    board::exit(Exit::Failure)
}
