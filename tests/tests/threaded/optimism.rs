//! Speculation takes bounded memory, whatever the shape of the model: with default settings, and
//! under a limit that is set by hand.

use crate::compare::{agree, on_threads};
use crate::script::{Cx, Gate, Script, note};
use std::time::Duration;
use valleywarp::LpId;
use valleywarp_tests::Watchdog;

const SLOW: u64 = 1;

/// Long enough for a worker that nothing holds back to fill the arena's bounds below.
fn hold_gvt_back() {
    std::thread::sleep(Duration::from_millis(200));
}

/// A chain of 9,000 events that all come before one that their worker has run, while GVT stands
/// still.
fn chain_behind_a_far_future_event() -> Script {
    const TIMER: u64 = 2;
    let gate = Gate::default();
    let start = |context: &mut Cx| {
        let (time, word) = if context.lp() == LpId(0) { (0.0, 0) } else { (9000.0, TIMER) };
        if context.lp().0 != 2 {
            context.schedule(time, note(word));
        }
        Ok(())
    };
    // LPs 2 and 3 share a worker. Once 3 has run its timer, 0 starts a chain on 2. Its first event
    // has 0 hold GVT back: in one batch with the start, that would hold the start back too.
    Script::new(4, start, move |_, word, context| {
        match (context.lp().0, word) {
            (0, SLOW) => hold_gvt_back(),
            (0, _) => {
                gate.wait();
                context.send(LpId(2), 2.0, note(0));
            }
            (2, _) => {
                if context.now() == 2.0 {
                    context.send(LpId(0), 0.5, note(SLOW));
                }
                context.schedule(1.0, note(0));
            }
            (3, _) => gate.open(),
            _ => {}
        }
        Ok(())
    })
}

#[test]
fn an_event_in_the_far_future_does_not_lift_the_default_limit() {
    let _watchdog = Watchdog::start();
    let model = chain_behind_a_far_future_event();
    let counters = agree(on_threads(&model, 2), &model, 10_000.0);
    // The limit starts at 512 and grows by a quarter at most four times in this run, to 1,250.
    // Stragglers may take twice the limit.
    assert!((512..=2500).contains(&counters.peak_state_slots), "{counters:?}");
}

#[test]
fn an_event_in_the_far_future_does_not_lift_a_fixed_limit() {
    let _watchdog = Watchdog::start();
    let model = chain_behind_a_far_future_event();
    let limited = on_threads(&model, 2).configure(|config| config.uncommitted_limit(100).batch(1));
    let counters = agree(limited, &model, 10_000.0);
    assert!((100..=200).contains(&counters.peak_state_slots), "{counters:?}");
}

#[test]
fn events_that_send_many_messages_do_not_run_far_ahead() {
    let _watchdog = Watchdog::start();
    let start = |context: &mut Cx| {
        context.schedule(0.0, note(SLOW));
        Ok(())
    };
    let model = Script::new(2, start, |_, word, context| {
        match (context.lp().0, word) {
            (0, SLOW) => hold_gvt_back(),
            (1, _) => {
                (0..2000).for_each(|_| context.send(LpId(0), 0.5, note(0)));
                context.schedule(1.0, note(0));
            }
            _ => {}
        }
        Ok(())
    });
    let counters = agree(on_threads(&model, 2), &model, 100.0);
    // All 100 events at once would take 200,000.
    assert!(counters.buffers_touched < 100_000, "{counters:?}");
}
