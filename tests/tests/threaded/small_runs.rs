//! Small runs need no thread, and are none the worse for it.

use crate::compare::{assert_same_states, naive};
use crate::script::{CallCount, Cx, Script, note};
use std::thread;
use valleywarp::{Placement, Simulation, StopReason};
use valleywarp_tests::Watchdog;

fn up_to_two(model: &Script) -> Simulation<'_, Script> {
    Simulation::new(model).configure(|config| config.workers_up_to(2).placement(Placement::Auto))
}

fn one_event(handle: impl Fn() + Sync + 'static) -> Script {
    let start = |context: &mut Cx| {
        context.schedule(1.0, note(0));
        Ok(())
    };
    Script::new(1, start, move |_, _, _| {
        handle();
        Ok(())
    })
}

#[test]
fn runs_that_use_one_arena_in_turn_do_not_meet() {
    let _watchdog = Watchdog::start();
    for lps in [16, 3, 900, 16] {
        let model = Script::wandering(lps, |_, _| Ok(()));
        let mut expected = naive(&model);
        expected.advance_to(20.0).unwrap();
        let outcome = up_to_two(&model).end(20.0).run().unwrap();
        assert_same_states(&outcome.states, &expected);
        assert_eq!(outcome.statistics.workers_in_use[0].workers, 1);
        assert_eq!(outcome.summary.pending_events, u64::from(lps));
    }
}

#[cfg(all(unix, any(target_arch = "x86_64", target_arch = "aarch64")))]
#[test]
fn a_short_run_stays_on_the_calling_thread() {
    let _watchdog = Watchdog::start();
    let (caller, (here, counted)) = (thread::current().id(), CallCount::pair());
    let model = one_event(move || {
        if thread::current().id() == caller {
            counted.add();
        }
    });
    // One that loses its core goes on with a thread.
    for _ in 0..20 {
        up_to_two(&model).run().unwrap();
    }
    assert!(here.count() > 0);
}

#[test]
fn a_handler_has_a_large_stack_whatever_the_callers_is() {
    let _watchdog = Watchdog::start();
    let run = || {
        let model = one_event(|| assert_eq!(std::hint::black_box(&mut [1u8; 3 << 20])[7], 1));
        up_to_two(&model).run().unwrap().summary.counters.committed_events()
    };
    assert_eq!(thread::Builder::new().stack_size(512 << 10).spawn(run).unwrap().join().unwrap(), 1);
}

#[test]
fn slow_inits_are_shared_among_the_workers() {
    let _watchdog = Watchdog::start();
    let (second, counted) = CallCount::pair();
    let start = move |_: &mut Cx| {
        thread::sleep(std::time::Duration::from_millis(2));
        if thread::current().name() == Some("valleywarp-1") {
            counted.add();
        }
        Ok(())
    };
    let outcome = up_to_two(&Script::new(40, start, |_, _, _| Ok(()))).run().unwrap();
    assert_eq!((outcome.summary.stop_reason, outcome.states.len()), (StopReason::Drained, 40));
    assert_eq!(second.count(), 20);
}

#[test]
fn slow_events_reach_the_second_worker_even_in_short_advances() {
    let _watchdog = Watchdog::start();
    let start = |context: &mut Cx| {
        context.schedule(1.0, note(0));
        Ok(())
    };
    let model = Script::new(64, start, |_, _, context| {
        thread::sleep(std::time::Duration::from_millis(1));
        context.schedule(1.0, note(0));
        Ok(())
    });
    let mut run = up_to_two(&model).start().unwrap();
    (1..=4).for_each(|end| assert!(run.advance_to(end.into()).is_ok()));
    assert!(run.statistics().workers[1].counters.committed_events() >= 32);
}

#[test]
fn blocking_io_never_runs_on_the_calling_thread_and_panics_keep_their_place() {
    let _watchdog = Watchdog::start();
    let caller = thread::current().id();
    let start = |context: &mut Cx| {
        context.send_blocking(context.lp(), 1.0, note(0));
        Ok(())
    };
    let mut reading = Script::new(1, start, |_, _, _| Ok(()));
    reading.read = Box::new(move |_, _, _| panic!("at home: {}", thread::current().id() == caller));
    let in_init = Script::new(1, |_| panic!("at home: false"), |_, _, _| Ok(()));
    for simulation in [up_to_two(&reading), up_to_two(&in_init).threads(1)] {
        let error = simulation.run().unwrap_err().to_string();
        assert!(error.contains("small_runs.rs") && error.ends_with("at home: false"), "{error}");
    }
}
