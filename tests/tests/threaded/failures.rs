//! A failure counts only if the sequential run meets it, and no panic hangs a run.

use crate::compare::{EXECUTORS, agree, failure, on_threads, run_and_compare};
use crate::script::{CallCount, Cx, Done, Fuse, Note, Script, note};
use std::process::Command;
use std::time::Duration;
use valleywarp::{Cause, LpId, Misuse, ModelError, Simulation, TimeValue};
use valleywarp_tests::{Watchdog, catch};

type Fault = fn(&mut Cx) -> Done;

fn send(context: &mut Cx, to: u32, delay: f64) -> Done {
    context.send(LpId(to), delay, note(0));
    Ok(())
}

/// Each way in which an event can fail, with its cause.
fn faults() -> [(Fault, Cause); 7] {
    let into_the_past: Fault = |context| {
        context.send_at(LpId(0), 0.25, note(0));
        Ok(())
    };
    [
        (|_| panic!("planted"), Cause::Panic(ModelError::new("planted"))),
        (|_| Err(ModelError::new("planted")), Cause::Model(ModelError::new("planted"))),
        (into_the_past, Cause::Misuse(Misuse::IntoThePast(TimeValue::Real(0.25)))),
        (|cx| send(cx, 0, -1.0), Cause::Misuse(Misuse::NegativeDelay(TimeValue::Real(-1.0)))),
        (|cx| send(cx, 99, 1.0), Cause::Misuse(Misuse::UnknownLp(LpId(99)))),
        (|cx| send(cx, 0, f64::NAN), Cause::Misuse(Misuse::NotANumber)),
        (|cx| send(cx, 0, f64::INFINITY), Cause::Misuse(Misuse::TimeOverflow)),
    ]
}

#[test]
fn a_failure_that_a_rollback_removes_leaves_no_trace() {
    let _watchdog = Watchdog::start();
    for (fault, cause) in faults() {
        let model = Script::race(move |is_in_order, state, context| {
            state.notes.push(context.rng().bits());
            context.emit(state.hash);
            send(context, 0, 1.0)?;
            if is_in_order { Ok(()) } else { fault(context) }
        });
        assert!(agree(on_threads(&model, 2), &model, 9.0).suspensions > 0, "{cause}");
    }
}

#[test]
fn speculative_failures_print_nothing() {
    let _watchdog = Watchdog::start();
    let test = "failures::a_failure_that_a_rollback_removes_leaves_no_trace";
    let mut command = Command::new(std::env::current_exe().unwrap());
    let output = command.args(["--exact", test, "--nocapture"]).output().unwrap();
    let [stdout, stderr] =
        [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
    assert!(stdout.contains("1 passed") && !stdout.contains("planted"), "{stdout}");
    assert_eq!(stderr, "");
}

#[test]
fn a_failure_that_gvt_reaches_is_the_sequential_runs() {
    let _watchdog = Watchdog::start();
    for (fault, cause) in faults() {
        // Every LP fails sooner or later, and only the first counts.
        let model = Script::wandering(16, move |state, context| {
            context.emit(state.hash);
            if state.handled == 60 { fault(context) } else { Ok(()) }
        });
        for executor in EXECUTORS {
            let error = run_and_compare(executor.of(&model), &model, f64::INFINITY).unwrap_err();
            let found = failure(&error);
            assert_eq!(found.cause, cause);
            let place = format!("LP {} at time {}: ", found.lp.unwrap(), found.time);
            assert!(error.to_string().starts_with(&place), "{error}");
        }
    }
}

#[test]
fn a_committed_panic_names_its_place_in_the_source() {
    let _watchdog = Watchdog::start();
    let model = Script::race(|is_in_order, _, _| panic!("in order: {is_in_order}"));
    let text = on_threads(&model, 2).run().unwrap_err().to_string();
    assert!(text.starts_with("LP 1 at time 1: panicked at ") && text.contains(file!()), "{text}");
    assert!(text.ends_with("in order: true"), "{text}");
}

#[test]
fn a_failure_at_or_beyond_the_end_does_not_count() {
    let _watchdog = Watchdog::start();
    let model = Script::wandering(16, |_, context| {
        assert!(context.now() < 30.0);
        Ok(())
    });
    for executor in EXECUTORS {
        agree(executor.of(&model), &model, 30.0);
    }
}

#[test]
fn the_first_lp_to_fail_in_init_is_named() {
    let _watchdog = Watchdog::start();
    let stop: Fault = |context| {
        context.request_stop();
        Ok(())
    };
    let [panic, error, _, _, unknown, ..] = faults();
    for (fault, cause) in [panic, error, unknown, (stop, Cause::Misuse(Misuse::StopInInit))] {
        let start = move |context: &mut Cx| {
            send(context, 0, 1.0)?;
            if context.lp().0 >= 11 { fault(context) } else { Ok(()) }
        };
        let model = Script::new(32, start, |_, _, _| Ok(()));
        for executor in EXECUTORS {
            let found = failure(&run_and_compare(executor.of(&model), &model, 9.0).unwrap_err());
            assert_eq!((found.lp, &found.cause), (Some(LpId(11)), &cause));
        }
    }
}

#[test]
fn finish_runs_once_in_lp_order_and_may_panic() {
    let _watchdog = Watchdog::start();
    for threads in [1, 3] {
        let (calls, counter) = CallCount::pair();
        let mut model = Script::wandering(8, |_, _| Ok(()));
        model.finish = Box::new(move |_, moment| {
            assert_eq!((counter.add(), moment.time), (moment.lp.0.into(), 9.0));
            if moment.lp == LpId(5) { panic!("planted") } else { Ok(()) }
        });
        let found = failure(&on_threads(&model, threads).end(9.0).run().unwrap_err());
        assert_eq!(found.cause, Cause::Panic(ModelError::new("planted")));
        assert_eq!((found.lp, calls.count()), (Some(LpId(5)), 6));
    }
}

#[track_caller]
fn assert_fails_with_panic(simulation: Simulation<'_, Script>, text: &str) {
    let error = simulation.run().unwrap_err();
    assert_eq!(failure(&error).cause, Cause::Panic(ModelError::new(text)), "{error}");
}

#[test]
fn a_panic_in_clone_fails_the_run_only_if_it_is_committed() {
    let _watchdog = Watchdog::start();
    let model = Script::wandering(16, |state, _| {
        if state.handled == 50 {
            state.fuse = Fuse::OnClone;
        }
        Ok(())
    });
    for threads in [1, 2, 8] {
        assert_fails_with_panic(on_threads(&model, threads), "planted in Clone");
    }
    let model = Script::race(|is_in_order, state, context| {
        if !is_in_order {
            state.fuse = Fuse::OnClone;
        }
        send(context, 1, 1.0)
    });
    assert!(agree(on_threads(&model, 2), &model, 9.0).rolled_back_events > 0);
}

#[test]
fn a_panic_in_drop_ends_the_run_on_all_threads() {
    let _watchdog = Watchdog::start();
    let model = Script::new(
        8,
        |context| {
            if context.lp() == LpId(6) {
                context.schedule(20.0, Note::fused(Fuse::OnDrop));
            }
            send(context, context.lp().0, 1.0)
        },
        |_, _, context| send(context, (context.lp().0 + 1) % 8, 1.0),
    );
    for executor in EXECUTORS {
        assert_fails_with_panic(executor.of(&model), "planted in Drop");
    }

    // Here it is a state, which a rollback drops.
    let model = Script::race(|is_in_order, state, _| {
        if !is_in_order {
            state.fuse = Fuse::OnDrop;
        }
        Ok(())
    });
    assert_fails_with_panic(on_threads(&model, 2), "planted in Drop");
}

#[test]
fn a_panic_in_a_callback_ends_the_run_on_all_threads() {
    let _watchdog = Watchdog::start();
    let model = Script::wandering(16, |_, context| {
        context.emit(0);
        Ok(())
    });
    for executor in EXECUTORS {
        assert_fails_with_panic(
            executor.of(&model).output(|_, _| panic!("in the sink")),
            "in the sink",
        );
    }
    for executor in EXECUTORS {
        assert_fails_with_panic(executor.of(&model).on_gvt(|_| panic!("in on_gvt")), "in on_gvt");
    }
    for executor in EXECUTORS {
        let observed = executor.of(&model).observe(Duration::ZERO, |_| panic!("in the observer"));
        assert_eq!(catch(|| observed.run().is_ok()), Err(ModelError::new("in the observer")));
    }
}
