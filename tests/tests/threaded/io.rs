//! Committed output and blocking I/O.

use crate::compare::{EXECUTORS, Executor, agree, naive, on_threads};
use crate::script::{CallCount, Cx, Script, note, wander};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, ErrorKind};
use std::time::Duration;
use valleywarp::{Error, LpId};
use valleywarp_tests::{Watchdog, fingerprint};

#[test]
fn records_come_in_the_documented_order() {
    let _watchdog = Watchdog::start();
    let model = Script::new(
        2,
        |context| {
            context.emit(1);
            context.send(LpId(1 - context.lp().0), 1.0, note(0));
            context.emit_after(1.0, 4);
            Ok(())
        },
        |_, _, context| {
            context.emit_after(9.0, 6);
            context.emit_after(0.0, 5);
            context.emit(2);
            context.emit(3);
            Ok(())
        },
    );
    for executor in EXECUTORS {
        let mut records = Vec::new();
        let simulation = executor.of(&model).end(10.0).output(|moment, record| {
            records.push((moment.lp.0, record));
            Ok(())
        });
        simulation.run().unwrap();
        let at_one = [(1, 2), (1, 3), (0, 4), (0, 2), (0, 3), (1, 4), (0, 5), (1, 5)];
        assert_eq!(records, [&[(0, 1), (1, 1)][..], &at_one].concat());
    }
}

#[test]
fn the_records_of_an_undone_event_never_reach_the_sink() {
    let _watchdog = Watchdog::start();
    let model = Script::race(|_, state, context| {
        context.emit(state.hash);
        context.emit_after(2.0, state.hash);
        Ok(())
    });
    assert_eq!(agree(on_threads(&model, 2), &model, 9.0).cancelled_pending, 2);
}

#[test]
fn a_million_records_stream_in_order() {
    stream_through_a_small_arena(1_000_000);
}

#[test]
#[ignore = "slow in the dev profile"]
fn ten_million_records_stream_in_order() {
    stream_through_a_small_arena(10_000_000);
}

fn stream_through_a_small_arena(records: u32) {
    let _watchdog = Watchdog::start();
    let start = |context: &mut Cx| {
        context.schedule(1.0, note(0));
        Ok(())
    };
    let model = Script::new(64, start, |state, _, context| {
        (0..100).for_each(|rank| context.emit(state.hash ^ rank));
        let delay = context.rng().exponential(1.0);
        context.schedule(delay, note(0));
        Ok(())
    });
    let stream = |executor: Executor| {
        let (mut hasher, mut count) = (DefaultHasher::new(), 0);
        let simulation =
            executor.of(&model).memory_bytes(32 << 20).end(f64::from(records) / 6250.0).output(
                |moment, record| {
                    (moment.time.to_bits() ^ u64::from(moment.lp.0) ^ record).hash(&mut hasher);
                    count += 1;
                    Ok(())
                },
            );
        simulation.run().unwrap();
        (count, hasher.finish())
    };
    let sequential = stream(Executor::Sequential);
    assert!(sequential.0 >= records);
    assert_eq!(stream(Executor::Threads(2)), sequential);
}

#[test]
fn a_slow_sink_holds_the_run_back() {
    let _watchdog = Watchdog::start();
    // No message passes between the workers, so nothing else would hold the second one.
    let (handled, counter) = CallCount::pair();
    let start = |context: &mut Cx| {
        context.schedule(1.0, note(0));
        Ok(())
    };
    let model = Script::new(2, start, move |_, _, context| {
        counter.add();
        context.emit(0);
        context.schedule(1.0, note(0));
        Ok(())
    });
    let (mut delivered, mut lead) = (0, 0);
    let simulation = on_threads(&model, 2).end(200_000.0).output(|_, _| {
        delivered += 1;
        if delivered % 100_000 == 1 {
            std::thread::sleep(Duration::from_millis(100));
            lead = lead.max(handled.count() - delivered);
        }
        Ok(())
    });
    let counters = simulation.run().unwrap().summary.counters;
    assert_eq!(delivered, 2 * 199_999);
    assert!(lead < 50_000 && counters.buffers_touched < 100_000, "{lead} ahead, {counters:?}");
}

#[test]
fn a_failing_sink_ends_the_run_with_its_own_error() {
    let _watchdog = Watchdog::start();
    let model = Script::wandering(16, |state, context| {
        context.emit(state.hash);
        Ok(())
    });
    let mut naive = naive(&model).with_sink_capacity(1001);
    naive.advance_to(f64::INFINITY).unwrap_err();
    for executor in EXECUTORS {
        let mut offered = Vec::new();
        let simulation = executor.of(&model).output(|moment, record| {
            offered.push((moment, fingerprint(&record)));
            if offered.len() > 1000 { Err(io::Error::from(ErrorKind::BrokenPipe)) } else { Ok(()) }
        });
        let error = simulation.run().unwrap_err();
        assert!(matches!(&error, Error::Output(cause) if cause.kind() == ErrorKind::BrokenPipe));
        assert_eq!(offered, naive.output());
    }
}

/// Every LP has a blocking event at each whole time, which reads a count of such reads.
fn reading(reads: CallCount) -> Script {
    let start = |context: &mut Cx| {
        wander(6, note(u64::MAX), context);
        context.send_blocking(context.lp(), 1.0, note(0));
        Ok(())
    };
    let mut model = Script::new(6, start, |state, word, context| {
        if word == u64::MAX {
            wander(6, note(word), context);
        } else {
            state.notes.push(word);
            context.send_blocking(LpId((context.lp().0 + 1) % 6), 1.0, note(0));
        }
        Ok(())
    });
    model.read = Box::new(move |state, word, _| {
        *word = state.hash << 16 | reads.add();
        Ok(())
    });
    model
}

#[test]
fn blocking_io_runs_exactly_once_in_order_even_with_six_at_one_time() {
    let _watchdog = Watchdog::start();
    for threads in [1, 2, 3, 8] {
        let reads = CallCount::default();
        let (model, twin) = (reading(reads.clone()), reading(CallCount::default()));
        agree(on_threads(&model, threads), &twin, 50.0);
        assert_eq!(reads.count(), 6 * 49);
    }
}

#[test]
fn a_blocking_event_that_is_cancelled_never_reads() {
    let _watchdog = Watchdog::start();
    let (reads, counter) = CallCount::pair();
    let mut model = Script::race(|is_in_order, _, context| {
        context.send_blocking(LpId(0), 0.0, note(is_in_order.into()));
        context.send_blocking(LpId(1), 0.0, note(is_in_order.into()));
        Ok(())
    });
    model.read = Box::new(move |_, is_in_order, _| {
        counter.add();
        assert_eq!(*is_in_order, 1);
        Ok(())
    });
    let counters = on_threads(&model, 2).run().unwrap().summary.counters;
    assert_eq!((reads.count(), counters.cancelled_pending), (2, 2));
}
