//! Large states are copied seldom, and few copies are kept.

use crate::compare::{agree, failure, on_threads};
use crate::script::{CallCount, Cx, Gate, LpState, Note, Script, note};
use std::sync::Arc;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};
use valleywarp::{Cause, LpId, ModelError, Synchronization};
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

/// The most messages that are alive at once, when each LP has an event at every whole time.
fn most_messages_alive(lps: u32, state_bytes: usize, sync: Synchronization, end: f64) -> isize {
    let (token, most_alive) = (Token::default(), Arc::new(AtomicIsize::new(0)));
    let seen = most_alive.clone();
    let start = |context: &mut Cx| {
        context.schedule(1.0, note(0));
        Ok(())
    };
    let mut model = Script::new(lps, start, move |_, _, context| {
        // Relaxed: a statistic.
        seen.fetch_max(token.clones(), Relaxed);
        context.schedule(1.0, Note::counted(0, &token));
        Ok(())
    });
    model.first_state = large_state(state_bytes);
    let saved = on_threads(&model, 1).configure(|config| config.synchronization(sync));
    assert!(agree(saved, &model, end).saving_interval > 1);
    most_alive.load(Relaxed)
}

#[test]
fn few_committed_messages_are_kept_if_they_own_heap_memory() {
    let _watchdog = Watchdog::start();
    let most_alive = most_messages_alive(512, 32 << 10, Synchronization::Hybrid, 200.0);
    assert!(most_alive < 20_000, "{most_alive}");
}

#[test]
fn long_segments_of_few_lps_do_not_pile_up_when_they_end() {
    let _watchdog = Watchdog::start();
    let most_alive = most_messages_alive(1, 8 << 20, Synchronization::Optimistic, 100_000.0);
    // Two segments, each of at most 8,192 events and those that run before its start is committed.
    assert!(most_alive <= 4 * 8192, "{most_alive}");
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
