//! A run that stops early stops at a committed time.

use crate::compare::{EXECUTORS, agree, assert_same_states, naive, on_threads, run_and_compare};
use crate::script::{Script, note, wander};
use std::time::Duration;
use valleywarp::{LpId, Outcome, StopHandle, StopReason};
use valleywarp_tests::{Stop, Watchdog};

#[track_caller]
fn assert_is_a_run_to_its_time(outcome: &Outcome<Script>, model: &Script) {
    let (found, mut naive) = (Stop::from(&outcome.summary), naive(model));
    let expected = naive.advance_to(found.time).unwrap();
    assert_eq!(found, Stop { reason: StopReason::Interrupted, ..expected });
    assert_same_states(&outcome.states, &naive);
}

#[test]
fn a_stop_handle_gives_the_result_of_a_run_to_that_time() {
    let _watchdog = Watchdog::start();
    let model = Script::wandering(32, |_, _| Ok(()));
    for executor in EXECUTORS {
        let stop = StopHandle::new();
        let stop_late = |gvt| {
            if gvt > 100.0 {
                stop.stop()
            }
        };
        let outcome = executor.of(&model).stop_handle(&stop).on_gvt(stop_late).run().unwrap();
        assert!(outcome.summary.committed_time > 100.0 && !stop.is_stopping());
        assert_is_a_run_to_its_time(&outcome, &model);
    }
}

#[test]
fn a_run_that_is_stopped_before_it_starts_can_be_resumed() {
    let _watchdog = Watchdog::start();
    let model = Script::wandering(32, |_, _| Ok(()));
    let mut naive = naive(&model);
    let expected = naive.advance_to(200.0).unwrap();
    for executor in EXECUTORS {
        let stop = StopHandle::new();
        stop.stop();
        let mut run = executor.of(&model).end(200.0).stop_handle(&stop).start().unwrap();
        assert_eq!(run.advance().unwrap().stop_reason, StopReason::Interrupted);
        assert_eq!(Stop::from(&run.advance().unwrap()), expected);
        assert_same_states(run.states(), &naive);
    }
}

#[test]
fn a_time_limit_gives_the_result_of_a_run_to_that_time() {
    let _watchdog = Watchdog::start();
    let (model, limit) = (Script::wandering(32, |_, _| Ok(())), Duration::from_millis(30));
    for executor in EXECUTORS {
        let outcome = executor.of(&model).time_limit(limit).run().unwrap();
        assert!(outcome.statistics.wall_time >= limit);
        assert_is_a_run_to_its_time(&outcome, &model);
    }
}

/// From time 7 on, LP 5 sends to itself without delay.
fn endless_loop() -> Script {
    Script::new(
        8,
        |context| {
            if context.lp() == LpId(5) {
                context.schedule(7.0, note(1));
            }
            wander(8, note(0), context);
            Ok(())
        },
        |_, word, context| {
            if word == 1 {
                context.schedule(0.0, note(1))
            } else {
                wander(8, note(0), context)
            }
            Ok(())
        },
    )
}

#[test]
fn snapshots_name_the_lp_of_an_endless_loop_and_it_can_be_stopped() {
    let _watchdog = Watchdog::start();
    let model = endless_loop();
    for executor in EXECUTORS {
        let (stop, mut culprit) = (StopHandle::new(), None);
        let observed = executor.of(&model).stop_handle(&stop).observe(Duration::ZERO, |snapshot| {
            if snapshot.chain_depth > 1000 {
                culprit = Some((snapshot.gvt, snapshot.sender));
                stop.stop_at_once();
            }
        });
        let outcome = observed.run().unwrap();
        assert_eq!(culprit, Some((7.0, Some(LpId(5)))));
        let (found, mut naive) = (Stop::from(&outcome.summary), naive(&model));
        assert_eq!(Ok(found), naive.advance_into(Stop { time: 7.0, ..found }, 0));
        assert_same_states(&outcome.states, &naive);
    }
}

#[test]
fn an_ordinary_stop_ends_an_endless_loop_after_a_while() {
    let _watchdog = Watchdog::start();
    let (model, stop) = (endless_loop(), StopHandle::new());
    let simulation = on_threads(&model, 2).stop_handle(&stop);
    let stop_in_loop = |gvt| {
        if gvt == 7.0 {
            stop.stop()
        }
    };
    let found = Stop::from(&simulation.on_gvt(stop_in_loop).run().unwrap().summary);
    assert_eq!(
        (found.reason, found.time, found.includes_time),
        (StopReason::Interrupted, 7.0, true)
    );
}

#[test]
fn the_earliest_request_to_stop_wins() {
    let _watchdog = Watchdog::start();
    let model = Script::wandering(32, |state, context| {
        context.emit(state.hash);
        if state.handled == 200 {
            context.request_stop();
        }
        Ok(())
    });
    for executor in EXECUTORS {
        let outcome = run_and_compare(executor.of(&model), &model, f64::INFINITY).unwrap();
        assert_eq!(outcome.summary.stop_reason, StopReason::Requested);
        assert_eq!(outcome.states.iter().filter(|state| state.handled >= 200).count(), 1);
    }
}

#[test]
fn a_request_to_stop_that_is_rolled_back_is_forgotten() {
    let _watchdog = Watchdog::start();
    let model = Script::race(|is_in_order, _, context| {
        context.send(LpId(0), 1.0, note(0));
        if !is_in_order {
            context.request_stop();
        }
        Ok(())
    });
    let counters = agree(on_threads(&model, 2), &model, 9.0);
    assert_eq!((counters.committed_events(), counters.suspensions > 0), (4, true));
}

#[test]
fn a_long_gvt_interval_does_not_delay_a_stop() {
    let _watchdog = Watchdog::start();
    let stop = StopHandle::new();
    let handle = stop.clone();
    let model = Script::wandering(4, move |_, context| {
        if context.now() > 10.0 {
            handle.stop();
        }
        Ok(())
    });
    let rare = on_threads(&model, 1).configure(|config| config.gvt_interval(Duration::MAX));
    let outcome = rare.stop_handle(&stop).end(1000.0).run().unwrap();
    assert_is_a_run_to_its_time(&outcome, &model);
}

#[test]
fn a_request_to_stop_outlives_a_pause_that_comes_first() {
    let _watchdog = Watchdog::start();
    let model = Script::wandering(4, |_, _| Ok(()));
    for executor in EXECUTORS {
        let stop = StopHandle::new();
        let mut run = executor.of(&model).end(1e6).stop_handle(&stop).start().unwrap();
        stop.stop();
        assert_eq!(run.advance_to(1.0).unwrap().stop_reason, StopReason::EndTime);
        assert_eq!(run.advance().unwrap().stop_reason, StopReason::Interrupted);
        assert!(!stop.is_stopping());
    }
}
