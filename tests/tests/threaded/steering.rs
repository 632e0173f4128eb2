//! Barriers, windows, pauses and the callback on GVT.

use crate::compare::{EXECUTORS, agree, assert_same_states, naive, on_threads};
use crate::script::{Cx, Script, note};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;
use valleywarp::{Config, Error, LpId, SetupError, StopHandle, StopReason, TimeBarrier};
use valleywarp_tests::{Stop, Watchdog};

/// The latest time at which a handler has run, even in vain.
#[derive(Clone, Default)]
struct Furthest(Arc<AtomicU64>);

// Relaxed: a stale reading is too low, and no test fails on that.
impl Furthest {
    fn model(&self) -> Script {
        let furthest = self.clone();
        Script::wandering(32, move |_, context| {
            furthest.0.fetch_max(context.now().to_bits(), Ordering::Relaxed);
            Ok(())
        })
    }

    fn time(&self) -> f64 {
        f64::from_bits(self.0.load(Ordering::Relaxed))
    }

    fn reset(&self) {
        self.0.store(0, Ordering::Relaxed);
    }
}

#[test]
fn nothing_runs_beyond_a_barrier_that_moves_while_the_run_goes_on() {
    let _watchdog = Watchdog::start();
    let furthest = Furthest::default();
    let model = furthest.model();
    for executor in EXECUTORS {
        furthest.reset();
        // The first place is before the first event.
        let (barrier, mut waits) = (TimeBarrier::new(1.0), Vec::new());
        let observed = executor.of(&model).time_barrier(&barrier).observe(
            Duration::from_millis(2),
            |snapshot| {
                assert!(furthest.time() < barrier.time() && snapshot.gvt <= barrier.time());
                if snapshot.gvt == barrier.time() {
                    waits.push(snapshot.gvt);
                    barrier.move_to(snapshot.gvt + 20.0);
                }
            },
        );
        agree(observed, &model, 100.0);
        assert_eq!(waits, [1.0, 21.0, 41.0, 61.0, 81.0]);
    }
}

#[test]
fn a_run_that_waits_at_a_barrier_can_be_stopped_there_and_resumed() {
    let _watchdog = Watchdog::start();
    let model = Script::wandering(32, |_, _| Ok(()));
    for executor in EXECUTORS {
        let (barrier, stop, mut naive) = (TimeBarrier::new(10.0), StopHandle::new(), naive(&model));
        let stop_there = |gvt| {
            if gvt == 10.0 {
                stop.stop()
            }
        };
        let simulation = executor.of(&model).end(30.0).time_barrier(&barrier).stop_handle(&stop);
        let mut run = simulation.on_gvt(stop_there).start().unwrap();
        let expected = Stop { reason: StopReason::Interrupted, ..naive.advance_to(10.0).unwrap() };
        assert_eq!(Stop::from(&run.advance().unwrap()), expected);
        barrier.move_to(f64::INFINITY);
        assert_eq!(Ok(Stop::from(&run.advance().unwrap())), naive.advance_to(30.0));
        assert_same_states(run.states(), &naive);
    }
}

#[test]
fn a_window_and_bounded_time_warp_keep_a_free_worker_near_gvt() {
    let _watchdog = Watchdog::start();
    type Limit = fn(Config<'_, f64>) -> Config<'_, f64>;
    let limits: [(Limit, f64); 2] =
        [(|config| config.window(5.0), 5.0), (|config| config.bounded(8.0), 8.0)];
    for (limit, span) in limits {
        // The LPs never meet, so only the limit keeps LP 1 from running away while LP 0 sleeps.
        let furthest = Furthest::default();
        let seen = furthest.clone();
        let start = |context: &mut Cx| {
            context.schedule(0.0, note(0));
            Ok(())
        };
        let model = Script::new(2, start, move |state, _, context| {
            context.schedule(1.0, note(0));
            if context.lp() == LpId(1) {
                seen.0.store(context.now().to_bits(), Ordering::Relaxed);
            } else if state.handled % 16 == 1 {
                std::thread::sleep(Duration::from_millis(10));
                assert!(seen.time() < context.now() + span, "LP 1 is at {}", seen.time());
            }
            Ok(())
        });
        let outcome = on_threads(&model, 2).configure(limit).end(100.0).run().unwrap();
        assert_eq!((outcome.summary.counters.committed_events(), furthest.time()), (200, 99.0));
    }
}

#[test]
fn pauses_with_injected_events_give_one_unbroken_run() {
    let _watchdog = Watchdog::start();
    let model = Script::wandering(16, |_, _| Ok(()));
    let injections = |stage: u32| [0.0, 0.0, 35.0].map(|delay| f64::from(20 * stage) + delay);
    let mut unbroken = naive(&model);
    for (stage, time) in (0..5).flat_map(|stage| injections(stage).map(|time| (stage, time))) {
        unbroken.inject(LpId(3 * stage), time, note(stage.into()));
    }
    unbroken.advance_to(100.0).unwrap();

    for executor in EXECUTORS {
        let (mut run, mut naive) = (executor.of(&model).start().unwrap(), naive(&model));
        for stage in 0..5 {
            for time in injections(stage) {
                run.inject(LpId(3 * stage), time, note(stage.into())).unwrap();
                naive.inject(LpId(3 * stage), time, note(stage.into()));
            }
            let end = f64::from(20 * stage + 20);
            assert_eq!(Ok(Stop::from(&run.advance_to(end).unwrap())), naive.advance_to(end));
            assert_same_states(run.states(), &naive);
        }
        assert_same_states(&run.into_outcome().unwrap().states, &unbroken);
    }
}

#[test]
fn a_run_that_has_drained_goes_on_with_injected_events() {
    let _watchdog = Watchdog::start();
    let model = Script::new(4, |_| Ok(()), |_, _, _| Ok(()));
    for executor in EXECUTORS {
        let mut run = executor.of(&model).start().unwrap();
        for (round, time) in (1..).zip([5.0, 6.0, 100.0]) {
            run.inject(LpId(0), time, note(0)).unwrap();
            run.inject(LpId(3), time, note(0)).unwrap();
            let Stop { reason, time: reached, events, .. } = Stop::from(&run.advance().unwrap());
            assert_eq!((reason, reached, events), (StopReason::Drained, time, 2 * round));
        }
    }
}

#[test]
fn a_paused_run_refuses_what_it_cannot_do_and_is_none_the_worse() {
    let _watchdog = Watchdog::start();
    let model = Script::wandering(4, |_, _| Ok(()));
    let mut run = on_threads(&model, 2).start().unwrap();
    run.advance_to(10.0).unwrap();
    let refusal = |result: Result<(), Error>| match result {
        Err(Error::Setup(refusal)) => refusal,
        other => panic!("{other:?}"),
    };
    let mut inject = |lp, time| refusal(run.inject(LpId(lp), time, note(0)));
    assert!(matches!(inject(0, 9.0), SetupError::AlreadyCommitted { .. }));
    assert_eq!(inject(4, 11.0), SetupError::UnknownLp(LpId(4)));
    for time in [f64::NAN, -1.0, f64::INFINITY] {
        assert!(matches!(inject(0, time), SetupError::Invalid { .. }));
    }
    for end in [9.0, f64::NAN] {
        assert!(matches!(refusal(run.advance_to(end).map(drop)), SetupError::Invalid { .. }));
    }
    let mut naive = naive(&model);
    assert_eq!(Ok(Stop::from(&run.advance_to(20.0).unwrap())), naive.advance_to(20.0));
    assert_same_states(run.states(), &naive);
    run.finish().unwrap();
    assert_eq!(refusal(run.advance_to(30.0).map(drop)), SetupError::NotPaused);
}

#[test]
fn on_gvt_rises_to_the_end_and_follows_the_output() {
    let _watchdog = Watchdog::start();
    let model = Script::wandering(32, |_, context| {
        context.emit(0);
        Ok(())
    });
    for executor in EXECUTORS {
        let (mut times, shown) = (Vec::new(), AtomicU64::new(0));
        let on_gvt = |gvt: f64| {
            times.push(gvt);
            // Relaxed: both callbacks run on one thread.
            shown.store(gvt.to_bits(), Ordering::Relaxed);
        };
        let sink = |moment: valleywarp::Moment<f64>, _| {
            assert!(moment.time >= f64::from_bits(shown.load(Ordering::Relaxed)));
            Ok(())
        };
        executor.of(&model).end(200.0).on_gvt(on_gvt).output(sink).run().unwrap();
        assert!(times.len() > 3 && times.is_sorted_by(|a, b| a < b), "{times:?}");
        assert_eq!(times.last(), Some(&200.0));
    }
}

#[test]
fn a_barrier_moved_to_the_pause_holds_the_events_at_that_time() {
    let _watchdog = Watchdog::start();
    let tick = |context: &mut Cx| {
        context.schedule(1.0, note(0));
        Ok(())
    };
    let model = Script::new(1, tick, move |_, _, context| tick(context));
    for executor in EXECUTORS {
        let (barrier, stop) = (TimeBarrier::new(99.0), StopHandle::new());
        let simulation = executor.of(&model).end(20.0).time_barrier(&barrier).stop_handle(&stop);
        let mut run = simulation.start().unwrap();
        run.advance_to(10.0).unwrap();
        barrier.move_to(10.0);
        stop.stop();
        // On another thread, which a run can move to.
        let summary = std::thread::scope(|scope| scope.spawn(|| run.advance()).join().unwrap());
        assert_eq!(summary.unwrap().committed_time, 10.0);
        assert_eq!(run.state(LpId(0)).unwrap().handled, 9);
    }
}
