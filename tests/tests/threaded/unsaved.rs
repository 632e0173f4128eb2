//! Events run unsaved where messages take long enough, and whatever then happens has the exact result.

use crate::compare::{agree, failure, on_threads, run_and_compare};
use crate::script::{Cx, Done, Fuse, LpState, Script, note};
use std::time::Duration;
use valleywarp::Synchronization::{Conservative, Optimistic};
use valleywarp::{Cause, Counters, LpId, ModelError, Snapshot, StopReason, TimeBarrier};
use valleywarp_tests::Watchdog;

const LPS: u32 = 64;
/// About 260 events run in a unit of time, so the run is unsaved long before this.
const LATE: f64 = 150.0;
const END: f64 = 200.0;

/// No message is sooner than 1, which the model does not declare. Every event has a record, and `late`
/// runs in the one event at time `LATE`, on LP 0.
fn wandering(late: impl Fn(&mut LpState, &mut Cx) -> Done + Sync + 'static) -> Script {
    let pass_on = |context: &mut Cx| {
        let (to, delay) = (LpId(context.rng().below(LPS)), context.rng().exponential(1.0));
        context.send(to, 1.0 + delay, note(0));
    };
    let start = move |context: &mut Cx| {
        (0..8).for_each(|_| pass_on(context));
        if context.lp() == LpId(0) {
            context.schedule(LATE, note(1));
        }
        Ok(())
    };
    Script::new(LPS, start, move |state, word, context| {
        context.emit(state.hash);
        match word {
            0 => pass_on(context),
            1 => late(state, context)?,
            _ => {}
        }
        Ok(())
    })
}

/// Beside other tests, a thread may lose its core so often that its events seem too slow to gain.
fn forced(model: &Script, threads: usize) -> valleywarp::Simulation<'_, Script> {
    on_threads(model, threads)
        .configure(|config| valleywarp_core::internals::with_forced_lines(config, 5000))
}

#[track_caller]
fn assert_recovered(counters: &Counters) {
    assert!(counters.unsaved_events > 10_000 && counters.recoveries >= 1, "{counters:?}");
}

#[test]
fn a_conservative_run_undoes_nothing_and_copies_states_only_for_its_lines() {
    let _watchdog = Watchdog::start();
    let mut model = wandering(|_, _| Ok(()));
    model.lookahead = 1.0;
    for threads in [1, 2, 3] {
        let simulation =
            forced(&model, threads).configure(|config| config.synchronization(Conservative));
        let counters = agree(simulation, &model, END);
        assert!(counters.unsaved_events > counters.processed_events * 3 / 4, "{counters:?}");
        assert!(counters.saved_states < counters.processed_events / 4, "{counters:?}");
        assert_eq!((counters.rolled_back_events, counters.recoveries), (0, 0));
    }
}

#[test]
fn optimism_that_is_asked_for_or_limited_stays() {
    let _watchdog = Watchdog::start();
    let model = wandering(|_, _| Ok(()));
    for simulation in [
        forced(&model, 2).configure(|config| config.synchronization(Optimistic)),
        forced(&model, 2).configure(|config| config.window(5.0)),
        forced(&model, 2).configure(|config| config.uncommitted_limit(1000)),
    ] {
        assert_eq!(agree(simulation, &model, 40.0).unsaved_events, 0);
    }
}

#[test]
fn a_message_sooner_than_any_before_changes_no_result() {
    let _watchdog = Watchdog::start();
    let model = wandering(|_, context| {
        (1..LPS).for_each(|lp| context.send(LpId(lp), 0.0, note(2)));
        Ok(())
    });
    for threads in [2, 3] {
        assert!(agree(forced(&model, threads), &model, END).unsaved_events > 10_000);
    }
}

#[test]
fn a_stop_a_failure_and_blocking_io_are_those_of_the_sequential_run() {
    let _watchdog = Watchdog::start();
    let stopping = wandering(|_, context| {
        context.request_stop();
        Ok(())
    });
    let summary = run_and_compare(forced(&stopping, 2), &stopping, END).unwrap().summary;
    assert_eq!((summary.stop_reason, summary.committed_time), (StopReason::Requested, LATE));
    assert_recovered(&summary.counters);

    let failing = wandering(|_, _| Err(ModelError::new("late")));
    let error = run_and_compare(forced(&failing, 2), &failing, END).unwrap_err();
    assert_eq!(failure(&error).cause, Cause::Model(ModelError::new("late")));

    let mut reading = wandering(|_, context| {
        context.send_blocking(LpId(LPS - 1), 2.0, note(2));
        Ok(())
    });
    reading.read = Box::new(|state, _, _| {
        state.reads.add();
        Ok(())
    });
    assert_recovered(&agree(forced(&reading, 2), &reading, END));
}

#[test]
fn a_time_barrier_that_comes_back_undoes_what_is_beyond_it() {
    let _watchdog = Watchdog::start();
    let barrier = TimeBarrier::new(END);
    let (moved, lifted) = (barrier.clone(), barrier.clone());
    let model = wandering(move |_, _| {
        moved.move_to(0.0);
        Ok(())
    });
    // It is lifted only once the run stands still at it.
    let mut last_gvt = 0.0;
    let lift = move |seen: &Snapshot<f64>| {
        if std::mem::replace(&mut last_gvt, seen.gvt) == seen.gvt {
            lifted.move_to(END);
        }
    };
    let simulation =
        forced(&model, 2).time_barrier(&barrier).observe(Duration::from_millis(100), lift);
    assert_recovered(&agree(simulation, &wandering(|_, _| Ok(())), END));
}

#[test]
fn a_clone_that_panics_for_a_line_fails_the_run_as_under_time_warp() {
    let _watchdog = Watchdog::start();
    let model = wandering(|state, _| {
        state.fuse = Fuse::OnClone;
        Ok(())
    });
    let error = forced(&model, 2).end(4.0 * END).run().unwrap_err();
    assert_eq!(failure(&error).lp, Some(LpId(0)));
    assert!(error.to_string().contains("planted in Clone"), "{error}");
}

/// A run that drains leaves each worker's promise at the end of time.
#[test]
fn no_promise_outlasts_the_pause_in_which_events_are_added() {
    let _watchdog = Watchdog::start();
    // The word counts down. LP 0 talks to itself, and LP 1 to both.
    let mut model = Script::new(
        2,
        |_| Ok(()),
        |_, word, context| {
            if word > 0 {
                context.schedule(1.0, note(word - 1));
                if context.lp() == LpId(1) {
                    context.send(LpId(0), 1.5, note(0));
                }
            }
            Ok(())
        },
    );
    model.lookahead = 1.0;
    let simulation = forced(&model, 2).configure(|config| config.synchronization(Conservative));
    let mut run = simulation.start().unwrap();
    let mut unsaved_before = 0;
    for start in (0..20).map(|turn| f64::from(turn) * 1000.0) {
        (0..2).for_each(|lp| run.inject(LpId(lp), start, note(200)).unwrap());
        let counters = run.advance().unwrap().counters;
        assert!(counters.unsaved_events > unsaved_before, "{counters:?}");
        assert_eq!((counters.stragglers, counters.recoveries), (0, 0));
        unsaved_before = counters.unsaved_events;
    }
}
