//! Large states are copied seldom, and few copies are kept.

use crate::compare::{agree, failure, on_threads};
use crate::script::{CallCount, Cx, Gate, LpState, Note, Script, note};
use std::sync::Arc;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};
use valleywarp::{Cause, LpId, ModelError};
use valleywarp_tests::{Token, Watchdog};

fn large_state(bytes: usize) -> Option<LpState> {
    Some(LpState { notes: vec![1; bytes / 8], ..LpState::default() })
}

#[test]
fn large_states_on_the_heap_have_few_copies() {
    const LPS: u32 = 64;
    let _watchdog = Watchdog::start();
    let most_alive = Arc::new(AtomicIsize::new(0));
    let seen = most_alive.clone();
    let mut model = Script::wandering(LPS, move |state, context| {
        // Relaxed: a statistic.
        seen.fetch_max(state.token.clones(), Relaxed);
        let index = context.rng().below(state.notes.len() as u32) as usize;
        state.notes[index] ^= state.hash;
        Ok(())
    });
    model.first_state = large_state(256 << 10);
    let counters = agree(on_threads(&model, 2).memory_bytes(64 << 20), &model, 400.0);
    assert!(counters.saved_states < counters.processed_events / 10, "{counters:?}");
    // Each LP's state, and two copies.
    let most_alive = most_alive.load(Relaxed);
    assert!((LPS as isize..=3 * LPS as isize).contains(&most_alive), "{most_alive}");
}

fn straggler(context: &mut Cx, delay: f64) {
    context.send(LpId(1), delay, note(0));
}

/// LP 1 runs ten events ahead, and then gets a straggler between the last two. `ninth` runs in its
/// event at time 9.
fn coasting(
    send: fn(&mut Cx, f64),
    ninth: impl Fn() -> Result<(), ModelError> + Sync + 'static,
) -> Script {
    let gate = Gate::default();
    let start = |context: &mut Cx| {
        let times = if context.lp() == LpId(0) { 0..=0 } else { 1..=10 };
        times.for_each(|time| context.schedule(f64::from(time), note(0)));
        Ok(())
    };
    let mut model = Script::new(2, start, move |_, _, context| {
        match context.now() {
            0.0 => {
                gate.wait();
                send(context, 9.5);
            }
            9.0 => ninth()?,
            10.0 => gate.open(),
            _ => {}
        }
        Ok(())
    });
    model.first_state = large_state(1 << 20);
    model
}

#[test]
fn a_rollback_into_a_segment_coasts_forward() {
    let _watchdog = Watchdog::start();
    let model = coasting(straggler, || Ok(()));
    let counters = agree(on_threads(&model, 2), &model, 20.0);
    assert!(counters.coasts == 1 && counters.rolled_back_events == 1, "{counters:?}");
}

#[test]
fn coasting_keeps_what_blocking_io_did_to_the_state() {
    let _watchdog = Watchdog::start();
    let start = |context: &mut Cx| {
        context.schedule(1.0, note(0));
        context.send_blocking(LpId(0), 2.0, note(0));
        context.schedule(3.0, note(0));
        Ok(())
    };
    // The event at time 3 asks to stop before it is at GVT, and so is undone.
    let mut model = Script::new(1, start, |_, _, context| {
        if context.now() == 3.0 {
            context.request_stop();
        }
        Ok(())
    });
    model.read = Box::new(|state, _, _| {
        state.reads.add();
        Ok(())
    });
    model.first_state = large_state(1 << 20);
    assert_eq!(agree(on_threads(&model, 1), &model, 9.0).coasts, 1);
}

#[test]
fn few_committed_messages_are_kept_if_they_own_heap_memory() {
    const LPS: u32 = 512;
    let _watchdog = Watchdog::start();
    let (token, most_alive) = (Token::default(), Arc::new(AtomicIsize::new(0)));
    let seen = most_alive.clone();
    let start = |context: &mut Cx| {
        context.schedule(1.0, note(0));
        Ok(())
    };
    let mut model = Script::new(LPS, start, move |_, _, context| {
        // Relaxed: a statistic.
        seen.fetch_max(token.clones(), Relaxed);
        context.schedule(1.0, Note::counted(0, &token));
        Ok(())
    });
    model.first_state = large_state(32 << 10);
    assert!(agree(on_threads(&model, 1), &model, 200.0).saving_interval > 1);
    assert!(most_alive.load(Relaxed) < 20_000, "{most_alive:?}");
}

#[test]
fn an_event_that_fails_only_when_it_is_run_again_ends_the_run_before_any_io() {
    let _watchdog = Watchdog::start();
    let blocking_straggler =
        |context: &mut Cx, delay| context.send_blocking(LpId(1), delay, note(0));
    for send in [straggler, blocking_straggler] {
        let (calls, (reads, counted)) = (CallCount::default(), CallCount::pair());
        let mut model =
            coasting(
                send,
                move || if calls.add() == 0 { Ok(()) } else { Err(ModelError::new("again")) },
            );
        model.read = Box::new(move |_, _, _| {
            counted.add();
            Ok(())
        });
        let error = on_threads(&model, 2).end(20.0).run().unwrap_err();
        assert_eq!(
            (failure(&error).cause, failure(&error).lp),
            (Cause::ReplayFailed, Some(LpId(1)))
        );
        assert_eq!(reads.count(), 0);
    }
}
