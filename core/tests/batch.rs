//! `Config::batch` bounds every step.
#![cfg(not(loom))]

use std::sync::atomic::{AtomicU32, Ordering};
use valleywarp_core::{Block, Config, Context, Engine, Init, Model, ModelError, Placement};

const LPS: u32 = 200;
const BATCH: u32 = 3;
const CONFIG: Config<u64> = Config::new().batch(BATCH).end(5);
const BYTES: usize = CONFIG.workers(2).demand(LPS).peak_buffers(2000).bytes::<Calls>() as usize;

/// Counts the calls of `init` and `handle`. Relaxed: all are on one thread.
#[derive(Default)]
struct Calls(AtomicU32);

impl Model for Calls {
    type Time = u64;
    type State = ();
    type Message = ();
    type Output = ();

    fn lp_count(&self) -> u32 {
        LPS
    }

    fn init(&self, context: &mut Init<Self>) -> Result<(), ModelError> {
        self.handle(&mut (), &(), context)
    }

    fn handle(&self, _: &mut (), _: &(), context: &mut Context<Self>) -> Result<(), ModelError> {
        self.0.fetch_add(1, Ordering::Relaxed);
        context.schedule(1, ());
        Ok(())
    }
}

fn most_calls_in_a_step(model: &Calls, mut engine: Engine<Calls>) -> u32 {
    let mut most = 0;
    for _ in 0..100_000 {
        for worker in engine.workers() {
            let _ = worker.step(&mut ());
            most = most.max(model.0.swap(0, Ordering::Relaxed));
        }
        engine.rebalance(&mut ());
        if let Some(result) = engine.result() {
            assert_eq!(result.unwrap().counters.committed_events(), u64::from(4 * LPS));
            return most;
        }
    }
    panic!("the run does not end");
}

#[test]
fn on_the_sequential_executor() {
    let (model, mut block) = (Calls::default(), Block::<BYTES>::new());
    let engine = Engine::sequential(&model, &CONFIG, block.bytes()).unwrap();
    assert_eq!(most_calls_in_a_step(&model, engine), BATCH);
}

#[test]
fn under_time_warp() {
    let (model, mut block) = (Calls::default(), Block::<BYTES>::new());
    let engine = Engine::new(&model, &CONFIG.workers(2), block.bytes()).unwrap();
    assert_eq!(most_calls_in_a_step(&model, engine), BATCH);
}

#[test]
fn while_the_other_workers_are_parked() {
    let (model, mut block) = (Calls::default(), Block::<BYTES>::new());
    let config = CONFIG.workers_up_to(2).placement(Placement::Auto);
    let engine = Engine::new(&model, &config, block.bytes()).unwrap();
    assert_eq!(engine.workers_in_use(), 1);
    assert_eq!(most_calls_in_a_step(&model, engine), BATCH);
}
