//! One run that takes the same instructions every time, for `benches/instructions` to count: the
//! workers are stepped in turn on one thread, and have no clock.
//!
//! It is also built against old revisions, so it must keep to the interface of release 0.1.1.

use std::error::Error;
use std::hint::black_box;
use std::panic::{self, AssertUnwindSafe};
use valleywarp_core::{
    Block, Config, Engine, Host, Model, ModelError, Moment, OutputClosed, OutputMode, Step,
    Synchronization,
};
use valleywarp_models::pcs::{self, Pcs};
use valleywarp_models::phold::{self, Phold};
use valleywarp_models::sxn::{self, Sxn};

const USAGE: &str = "usage: stepped cached|pcs|tight|ties|output sequential|WORKERS END";
/// The same for every revision, and enough that no run is short of memory.
const ARENA_BYTES: usize = 64 << 20;

/// Catches panics as the threaded host does, since that shapes the code around each event.
struct Clockless;

impl<M: Model> Host<M> for Clockless {
    #[inline(always)]
    fn guard<R>(call: impl FnOnce() -> R) -> Result<R, ModelError> {
        panic::catch_unwind(AssertUnwindSafe(call)).map_err(|_| ModelError::new("a panic"))
    }

    fn output(&mut self, moment: Moment<M::Time>, record: M::Output) -> Result<(), OutputClosed> {
        black_box((moment, record));
        Ok(())
    }
}

fn phold(lps: u32, start_events: u32, remote: f64, lookahead: f64) -> Phold {
    let mut parameters = phold::Parameters::default();
    parameters.lps = lps;
    parameters.start_events = start_events;
    parameters.remote = remote;
    parameters.lookahead = lookahead;
    Phold::new(parameters).expect("the parameters are in range")
}

fn run<M: Model>(
    model: &M,
    executor: &str,
    end: M::Time,
    output: OutputMode,
    steps_per_turn: u32,
) -> Result<(), Box<dyn Error>> {
    let mut arena = Box::<[u8]>::new_uninit_slice(ARENA_BYTES + align_of::<Block<0>>());
    let start = arena.as_ptr().align_offset(align_of::<Block<0>>());
    let memory = &mut arena[start..][..ARENA_BYTES];
    let config =
        Config::new().end(end).output_mode(output).synchronization(Synchronization::Optimistic);
    let mut engine = match executor {
        "sequential" => Engine::sequential(model, &config, memory)?,
        workers => Engine::new(model, &config.workers(workers.parse()?), memory)?,
    };
    let counters = loop {
        if let Some(result) = engine.result() {
            break result?.counters;
        }
        for worker in engine.workers() {
            for _ in 0..steps_per_turn {
                let _: Step = worker.step(&mut Clockless);
            }
        }
    };
    println!("{} {}", counters.committed_events(), counters.rolled_back_events);
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [workload, executor, end] = &arguments[..] else { return Err(USAGE.into()) };
    let end: u32 = end.parse()?;
    let cached = phold(1024, 16, 0.25, 0.1);
    match workload.as_str() {
        "cached" => run(&cached, executor, end.into(), OutputMode::Discard, 1),
        "pcs" => {
            let model = Pcs::new(pcs::Parameters::default())?;
            run(&model, executor, end.into(), OutputMode::Discard, 1)
        }
        "output" => run(&cached, executor, end.into(), OutputMode::Deliver, 1),
        // Long turns let one worker run ahead of the other, which then rolls it back.
        "tight" => run(&phold(256, 4, 1.0, 0.0), executor, end.into(), OutputMode::Discard, 16),
        "ties" => {
            let model = Sxn::new(sxn::Parameters::square(32))?;
            run(&model, executor, end.into(), OutputMode::Discard, 1)
        }
        _ => Err(USAGE.into()),
    }
}
