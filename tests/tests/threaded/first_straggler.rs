//! A threaded run whose first straggler does not depend on the operating system's scheduler.
//!
//! A script forces one with a gate in its handler, but the other models have no place for a gate.
//! So their workers take fixed turns until one has met a straggler, and only then get a thread
//! each.

use crate::compare::{SEED, assert_same_states, naive};
use std::mem::MaybeUninit;
use std::thread;
use std::time::Duration;
use valleywarp_core::{
    Config, Digest, Engine, Host, ModelError, Moment, OutputClosed, OutputMode, Step, Worker,
};
use valleywarp_tests::{Failure, Stop, Subject, catch, fingerprint};

/// Enough for a worker to run well ahead of the others.
const STEPS_PER_TURN: usize = 32;
/// Yielding for longer would give a busy process whole time slices.
const YIELDS_BEFORE_SLEEP: u32 = 64;
/// A page, which is more than an arena needs.
const ALIGNMENT: usize = 4096;

/// Keeps the output. It has no clock, so that the turns come out the same in every run.
struct Recorder<M: Subject>(Vec<(Moment<M::Time>, Digest)>);

impl<M: Subject> Host<M> for Recorder<M> {
    fn guard<R>(call: impl FnOnce() -> R) -> Result<R, ModelError> {
        catch(call)
    }

    fn output(&mut self, moment: Moment<M::Time>, record: M::Output) -> Result<(), OutputClosed> {
        self.0.push((moment, fingerprint(&record)));
        Ok(())
    }

    fn relax(&mut self) {
        thread::yield_now();
    }
}

/// Runs to `end`, and asserts that states, output, stop and error are those that the naive executor
/// gets from `twin`. Returns whether the run succeeded after a straggler in the fixed turns.
pub fn agree_after_first_straggler<M: Subject>(
    model: &M,
    twin: &M,
    config: Config<'_, M::Time>,
    arena_bytes: u64,
    end: M::Time,
) -> bool {
    let mut block = Box::<[u8]>::new_uninit_slice(arena_bytes as usize + ALIGNMENT);
    let padding = block.as_ptr().addr().wrapping_neg() % ALIGNMENT;
    let memory: &mut [MaybeUninit<u8>] = &mut block[padding..][..arena_bytes as usize];
    let config = config.seed(SEED).end(end).output_mode(OutputMode::Deliver);
    let mut engine = Engine::new(model, &config, memory).unwrap();
    let mut hosts: Vec<_> = engine.workers().iter().map(|_| Recorder(Vec::new())).collect();

    let met_straggler = take_turns(engine.workers(), &mut hosts);
    thread::scope(|scope| {
        for (worker, host) in engine.workers().iter_mut().zip(&mut hosts) {
            scope.spawn(|| step_until_done(worker, host));
        }
    });
    let result = engine.result().expect("all workers are done");
    let result = result.and_then(|summary| engine.finish(&mut hosts[0]).map(|()| summary));

    let mut naive = naive(twin);
    let expected = naive.advance_to(end).and_then(|stop| naive.finish(stop.time).map(|()| stop));
    assert_eq!(result.map(|summary| Stop::from(&summary)).map_err(Failure::from), expected);
    assert!(hosts[0].0 == naive.output(), "the output differs");
    if expected.is_ok() {
        assert_same_states(engine.states(), &naive);
    }
    met_straggler && expected.is_ok()
}

/// True at the first straggler, and false if the run ends without one.
fn take_turns<M: Subject>(workers: &mut [Worker<M>], hosts: &mut [Recorder<M>]) -> bool {
    loop {
        for (worker, host) in workers.iter_mut().zip(&mut *hosts) {
            for _ in 0..STEPS_PER_TURN {
                let step = worker.step(host);
                if worker.counters().stragglers > 0 {
                    return true;
                }
                match step {
                    Step::Worked => {}
                    Step::Idle => break,
                    Step::Done => return false,
                }
            }
        }
    }
}

fn step_until_done<M: Subject>(worker: &mut Worker<M>, host: &mut Recorder<M>) {
    let mut idle_steps = 0;
    loop {
        match worker.step(host) {
            Step::Worked => idle_steps = 0,
            Step::Idle if idle_steps < YIELDS_BEFORE_SLEEP => {
                idle_steps += 1;
                thread::yield_now();
            }
            Step::Idle => thread::sleep(Duration::from_micros(50)),
            Step::Done => return,
        }
    }
}
