//! Any arena that holds the sequential peak will do, and a smaller one fails cleanly.

use crate::compare::{EXECUTORS, agree, failure, on_threads, run_and_compare};
use crate::script::{CallCount, Cx, Gate, Script, note, wander};
use valleywarp::{Cause, Counters, Demand, Error, LpId, Model, SetupError};
use valleywarp_tests::Watchdog;

fn smallest_arena(model: &Script, threads: usize, end: f64) -> u64 {
    let sequential = run_and_compare(on_threads(model, 1).sequential(), model, end).unwrap();
    let peak = sequential.summary.sequential_peak_buffers.unwrap();
    Demand::new(model.lp_count()).workers(threads).peak_buffers(peak).bytes::<Script>()
}

fn agree_in_smallest_arena(model: &Script, threads: usize, end: f64) -> Counters {
    agree(on_threads(model, threads).memory_bytes(smallest_arena(model, threads, end)), model, end)
}

#[test]
fn one_way_traffic_returns_its_buffers_through_the_global_pool() {
    let _watchdog = Watchdog::start();
    let model = Script::new(
        2,
        |context| {
            context.send(LpId(0), 1.0, note(0));
            Ok(())
        },
        |state, _, context| {
            if context.lp() == LpId(0) {
                context.schedule(1.0, note(0));
                (0..4).for_each(|_| context.send(LpId(1), 3.0, note(state.hash)));
            }
            Ok(())
        },
    );
    let roomy = agree(on_threads(&model, 2).memory_bytes(1 << 20), &model, 5000.0);
    assert!(roomy.buffers_given > 10_000 && roomy.buffers_taken > 10_000, "{roomy:?}");
    let tight = agree_in_smallest_arena(&model, 2, 1000.0);
    assert!(tight.buffers_taken > 5000, "{tight:?}");
}

#[test]
fn the_whole_population_may_move_from_worker_to_worker() {
    let _watchdog = Watchdog::start();
    let model = Script::new(
        8,
        |context| {
            (0..250).for_each(|word| context.schedule(1.0, note(word)));
            Ok(())
        },
        |state, _, context| {
            let (next, jitter) = (context.now().floor() + 1.0, context.rng().uniform());
            context.send_at(LpId(next as u32 * 3 % 8), next + jitter / 2.0, note(state.hash));
            Ok(())
        },
    );
    for threads in [2, 3, 8] {
        assert_eq!(agree_in_smallest_arena(&model, threads, 6.0).committed_events(), 5 * 2000);
    }
}

#[test]
fn work_that_is_ahead_gives_its_buffers_back_to_the_event_at_gvt() {
    let _watchdog = Watchdog::start();
    // Either burst fits, but not both, and the later one comes first.
    let burst = |context: &mut Cx| {
        (0..1000).for_each(|word| context.schedule(0.5, note(word)));
    };
    let (gate, opener) = Gate::pair();
    let model = Script::new(
        2,
        |context| {
            context.schedule(f64::from(context.lp().0), note(5000));
            Ok(())
        },
        move |_, word, context| {
            if word == 5000 {
                if context.lp() == LpId(0) {
                    gate.wait();
                }
                burst(context);
                opener.open();
            }
            Ok(())
        },
    );
    let bytes = Demand::new(2).workers(2).peak_buffers(1002).bytes::<Script>();
    let counters = agree(on_threads(&model, 2).memory_bytes(bytes), &model, 9.0);
    assert!(counters.starvations > 0 && counters.cancelbacks > 0, "{counters:?}");
    assert_eq!(smallest_arena(&model, 2, 9.0), bytes);
}

#[test]
fn gvt_advances_inside_one_time() {
    let _watchdog = Watchdog::start();
    let model = Script::new(
        4,
        |context| {
            context.schedule(0.0, note(5000));
            Ok(())
        },
        |_, left, context| {
            if left > 0 {
                context.schedule(0.0, note(left - 1));
            }
            Ok(())
        },
    );
    assert_eq!(agree_in_smallest_arena(&model, 2, 1.0).committed_events(), 4 * 5001);
}

#[test]
fn a_long_event_is_not_mistaken_for_a_lack_of_memory() {
    let _watchdog = Watchdog::start();
    let (calls, counter) = CallCount::pair();
    let model = Script::wandering(16, move |state, context| {
        if context.lp() == LpId(0) && state.handled == 20 {
            counter.add();
            std::thread::sleep(std::time::Duration::from_millis(100));
        }
        Ok(())
    });
    agree_in_smallest_arena(&model, 2, 60.0);
    assert!(calls.count() > 0);
}

#[test]
fn a_population_that_outgrows_the_arena_fails_with_its_size_time_and_cure() {
    let _watchdog = Watchdog::start();
    let model = Script::wandering(8, |_, context| {
        wander(8, note(0), context);
        Ok(())
    });
    for executor in EXECUTORS {
        let error = executor.of(&model).memory_bytes(500_000).run().unwrap_err();
        let found = failure(&error);
        assert!(matches!(found.cause, Cause::OutOfMemory { arena_bytes: 500_000, .. }), "{error}");
        // The population is about 8 e^(t - 1.5), and the arena holds some thousands.
        assert!((5.0..10.0).contains(&found.time.to_f64()), "{error}");
        let text = error.to_string();
        assert!(text.contains("500000 bytes") && text.contains("raise the memory size"), "{text}");
        assert!(text.contains(&found.time.to_string()), "{text}");
    }
}

#[test]
fn an_arena_too_small_for_the_first_events_or_the_lps_is_refused() {
    let _watchdog = Watchdog::start();
    let model = Script::wandering(2000, |_, _| Ok(()));
    let bytes = Demand::new(2000).workers(2).peak_buffers(1000).bytes::<Script>();
    let found = failure(&on_threads(&model, 2).memory_bytes(bytes).run().unwrap_err());
    assert!(matches!(found.cause, Cause::OutOfMemory { .. }) && found.time.to_f64() == 0.0);
    let refused = on_threads(&model, 2).memory_bytes(4096).run();
    assert!(matches!(refused, Err(Error::Setup(SetupError::TooLittleMemory { .. }))));
}
