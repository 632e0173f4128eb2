//! A declared lookahead makes events safe, and breaking it is the same error everywhere.

use crate::compare::{EXECUTORS, SEED, agree, failure, on_threads, run_and_compare};
use crate::script::{Cx, Done, Script, note};
use valleywarp::Synchronization::{Conservative, Hybrid, Optimistic};
use valleywarp::{Cause, Counters, Error, LpId, Misuse, Probe, SetupError, Synchronization};
use valleywarp_tests::Watchdog;

const LPS: u32 = 16;

/// Messages wander with delays of at least `least_delay`. `also` runs in each event.
fn wandering(least_delay: f64, also: impl Fn(u64, &mut Cx) + Sync + 'static) -> Script {
    let pass_on = move |context: &mut Cx| -> Done {
        let (to, delay) = (LpId(context.rng().below(LPS)), context.rng().exponential(1.0));
        context.send(to, least_delay + delay, note(0));
        Ok(())
    };
    let start = move |context: &mut Cx| (0..8).try_for_each(|_| pass_on(context));
    let mut model = Script::new(LPS, start, move |state, _, context| {
        also(state.handled, context);
        pass_on(context)
    });
    model.lookahead = least_delay;
    model
}

fn counters(model: &Script, threads: usize, mode: Synchronization, end: f64) -> Counters {
    agree(on_threads(model, threads).configure(|config| config.synchronization(mode)), model, end)
}

#[test]
fn a_conservative_run_never_rolls_back_and_ends_without_a_lookahead_too() {
    let _watchdog = Watchdog::start();
    for (lookahead, end) in [(0.5, 100.0), (0.0, 5.0)] {
        for threads in [2, 3] {
            let counters = counters(&wandering(lookahead, |_, _| ()), threads, Conservative, end);
            assert!(counters.committed_events() > 500, "{counters:?}");
            assert_eq!(counters.rolled_back_events, 0);
            assert_eq!(counters.safe_events, counters.processed_events);
        }
    }
}

#[test]
fn only_a_hybrid_run_has_safe_events_beside_optimistic_ones() {
    let _watchdog = Watchdog::start();
    let model = wandering(0.5, |_, _| ());
    assert!(counters(&model, 2, Hybrid, 100.0).safe_events > 0);
    assert_eq!(counters(&model, 2, Optimistic, 100.0).safe_events, 0);
}

#[test]
fn a_broken_promise_names_both_lps_the_delay_and_the_lookahead() {
    let _watchdog = Watchdog::start();
    let model = wandering(0.5, |handled, context| {
        if context.lp() == LpId(3) && handled == 40 {
            context.send(LpId(12), 0.25, note(0));
        }
    });
    let mut texts = Vec::new();
    for executor in EXECUTORS {
        for mode in [Hybrid, Optimistic, Conservative] {
            let simulation = executor.of(&model).configure(|config| config.synchronization(mode));
            let error = run_and_compare(simulation, &model, 100.0).unwrap_err();
            assert!(matches!(failure(&error).cause, Cause::Misuse(Misuse::BelowLookahead { .. })));
            texts.push(error.to_string());
        }
    }
    texts.push(on_threads(&model, 1).checking().end(100.0).run().unwrap_err().to_string());
    texts.dedup();
    let [text] = &texts[..] else { panic!("{texts:?}") };
    let end = "sent to LP 12 with a delay of 0.25, but the model declares a lookahead of 0.5";
    assert!(text.starts_with("LP 3 at time ") && text.ends_with(end), "{text}");
}

#[test]
fn the_promise_binds_init_and_a_probe() {
    let _watchdog = Watchdog::start();
    let start = |context: &mut Cx| {
        context.send_at(LpId(1), 0.25, note(0));
        Ok(())
    };
    let mut model = Script::new(2, start, |_, _, _| Ok(()));
    model.lookahead = 0.5;
    for executor in EXECUTORS {
        let error = run_and_compare(executor.of(&model), &model, 9.0).unwrap_err();
        assert!(error.to_string().starts_with("LP 0 at time 0: sent to LP 1"), "{error}");
    }
    assert!(Probe::new(&model, LpId(0), SEED).init(|_| ()).is_err());
    assert!(Probe::new(&model, LpId(1), SEED).init(|_| ()).is_ok());
}

#[test]
fn an_lp_may_send_to_itself_and_emit_at_once_and_to_others_at_the_very_lookahead() {
    let _watchdog = Watchdog::start();
    let sends = |context: &mut Cx| {
        context.emit(7);
        context.schedule(0.0, note(1));
        // At most times, (now + 0.1) - now is not 0.1.
        context.send(LpId((context.lp().0 + 1) % 4), 0.1, note(0));
        Ok(())
    };
    let mut model = Script::new(
        4,
        sends,
        move |_, word, context| if word == 0 { sends(context) } else { Ok(()) },
    );
    model.lookahead = 0.1;
    for executor in EXECUTORS {
        assert!(agree(executor.of(&model), &model, 20.0).committed_events() > 1500);
    }
}

#[test]
fn a_lookahead_that_is_no_delay_is_refused() {
    let _watchdog = Watchdog::start();
    for lookahead in [-1.0, f64::NAN] {
        let mut model = wandering(0.0, |_, _| ());
        model.lookahead = lookahead;
        for executor in EXECUTORS {
            let error = executor.of(&model).end(1.0).run().unwrap_err();
            assert!(matches!(error, Error::Setup(SetupError::Invalid { .. })), "{error}");
            assert!(error.to_string().contains("lookahead"), "{error}");
        }
    }
}
