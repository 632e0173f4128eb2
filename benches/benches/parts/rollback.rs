//! One rollback in the real kernel. Two workers are stepped by hand, so that the first has run a
//! known number of events ahead when the second's straggler arrives. Each of them sent one message.

use criterion::{BenchmarkId, Criterion, Throughput};
use std::mem::MaybeUninit;
use std::time::{Duration, Instant};
use valleywarp_arena::ALIGNMENT;
use valleywarp_core::{Config, Context, Engine, Init, LpId, Model, ModelError, Step, Worker};

const RUNNER: LpId = LpId(0);
/// The other LP sends the straggler at this time, and the runner starts after it.
const STRAGGLER_TIME: u64 = 32;

struct Chase;

impl Model for Chase {
    type Time = u64;
    type State = u64;
    type Message = ();
    type Output = ();

    fn lp_count(&self) -> u32 {
        2
    }

    fn init(&self, context: &mut Init<Self>) -> Result<u64, ModelError> {
        context.schedule(if context.lp() == RUNNER { STRAGGLER_TIME + 1 } else { 1 }, ());
        Ok(0)
    }

    fn handle(
        &self,
        count: &mut u64,
        _: &(),
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        *count += 1;
        if context.lp() == RUNNER || context.now() < STRAGGLER_TIME {
            context.schedule(1, ());
        } else {
            context.send(RUNNER, 0, ());
        }
        Ok(())
    }
}

fn step_until(worker: &mut Worker<'_, Chase>, is_there: impl Fn(&Worker<'_, Chase>) -> bool) {
    let is_reached = (0..1000).any(|_| worker.step(&mut ()) != Step::Done && is_there(worker));
    assert!(is_reached, "the worker is stuck");
}

fn time_one_rollback(block: &mut [MaybeUninit<u8>], depth: u64) -> Duration {
    let config = Config::new().workers(2).batch(1).uncommitted_limit(4 * depth as u32 + 64);
    let mut engine = Engine::new(&Chase, &config, block).unwrap();
    let [runner, chaser] = engine.workers() else { unreachable!("there are two workers") };
    while runner.counters().processed_events < depth {
        if runner.step(&mut ()) == Step::Idle {
            assert_eq!(chaser.counters().remote_messages, 0, "the straggler is early");
            let _ = chaser.step(&mut ());
        }
    }
    step_until(chaser, |chaser| chaser.counters().remote_messages > 0);
    let _ = chaser.step(&mut ());

    let started = Instant::now();
    step_until(runner, |runner| runner.counters().rolled_back_events > 0);
    let time = started.elapsed();
    assert_eq!(runner.counters().rolled_back_events, depth);
    time
}

pub fn bench(criterion: &mut Criterion) {
    let mut block = crate::block(4);
    let padding = block.as_ptr().align_offset(ALIGNMENT);
    let block = &mut block[padding..];
    let mut group = criterion.benchmark_group("rollback");
    for depth in [1, 16, 256] {
        group.throughput(Throughput::Elements(depth));
        group.bench_function(BenchmarkId::new("events undone", depth), |bencher| {
            bencher.iter_custom(|times| (0..times).map(|_| time_one_rollback(block, depth)).sum());
        });
    }
}
