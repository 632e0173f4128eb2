//! LPs move and workers park, and no result changes.

use crate::compare::{agree, assert_same_states, naive, placed_automatically};
use crate::script::{Cx, Script, note};
use std::time::Duration;
use valleywarp::{Demand, LpId, Placement, Simulation, StopReason};
use valleywarp_core::internals::with_forced_moves;
use valleywarp_tests::Watchdog;

fn emitting(lps: u32) -> Script {
    Script::wandering(lps, |state, context| {
        context.emit(state.hash);
        Ok(())
    })
}

/// Random moves, on up to that many threads, after every so many events of one.
fn shuffled(model: &Script, threads: usize, events: u16) -> Simulation<'_, Script> {
    placed_automatically(model, threads)
        .configure(|config| with_forced_moves(config.workers_up_to(threads), events))
}

#[test]
fn moves_and_parking_change_no_state_and_no_record() {
    let _watchdog = Watchdog::start();
    let model = emitting(50);
    for threads in [2, 3, 8] {
        let counters = agree(shuffled(&model, threads, 100), &model, 400.0);
        assert!(counters.moves > 5 && counters.moved_lps > 50, "{counters:?}");
    }
}

#[test]
fn a_given_number_of_threads_stays_and_so_does_a_given_placement() {
    let _watchdog = Watchdog::start();
    let model = emitting(50);
    let outcome = shuffled(&model, 3, 100).threads(3).end(200.0).run().unwrap();
    assert!(outcome.summary.counters.moves > 0);
    assert_eq!(Vec::from_iter(outcome.statistics.workers_in_use.iter().map(|it| it.workers)), [3]);
    let fixed = shuffled(&model, 3, 100).configure(|config| config.placement(Placement::Block));
    assert_eq!(agree(fixed, &model, 200.0).moves, 0);
}

#[test]
fn a_run_with_parked_workers_pauses_and_takes_events() {
    let _watchdog = Watchdog::start();
    let model = emitting(20);
    let (mut run, mut naive) = (shuffled(&model, 3, 30).start().unwrap(), naive(&model));
    for step in 1..=40 {
        let (lp, end) = (LpId(step % 20), f64::from(10 * step));
        run.inject(lp, end - 1.0, note(0)).unwrap();
        naive.inject(lp, end - 1.0, note(0));
        run.advance_to(end).unwrap();
        naive.advance_to(end).unwrap();
        assert_same_states(run.states(), &naive);
    }
    let in_use = &run.statistics().workers_in_use;
    assert!((1..=3).all(|workers| in_use.iter().any(|it| it.workers == workers)), "{in_use:?}");
}

#[test]
fn a_time_limit_holds_over_many_reviews() {
    let _watchdog = Watchdog::start();
    let model = emitting(20);
    let outcome = shuffled(&model, 2, 10).time_limit(Duration::from_millis(200)).run().unwrap();
    assert_eq!(outcome.summary.stop_reason, StopReason::Interrupted);
}

/// Only one LP in a hundred has events.
fn sparse(lps: u32) -> Script {
    let pass_on = move |context: &mut Cx| {
        let (to, delay) = (LpId(context.rng().below(lps)), context.rng().exponential(1.0));
        context.send(to, delay, note(0));
        Ok(())
    };
    let start =
        move |context: &mut Cx| if context.lp().0 % 100 == 0 { pass_on(context) } else { Ok(()) };
    Script::new(lps, start, move |_, _, context| pass_on(context))
}

#[test]
fn a_large_model_moves_in_granules() {
    let _watchdog = Watchdog::start();
    let model = sparse(300_001);
    assert!(agree(shuffled(&model, 3, 1000).memory_bytes(1 << 30), &model, 8.0).moves > 0);
}

#[test]
fn lps_move_as_far_as_the_arena_has_room_for_them() {
    const LPS: u32 = 4000;
    let _watchdog = Watchdog::start();
    let model = sparse(LPS);
    let moves = [100, 15_000, 20_000, 100_000].map(|peak| {
        let bytes = Demand::new(LPS).workers(4).peak_buffers(peak).bytes::<Script>();
        agree(shuffled(&model, 4, 50).memory_bytes(bytes), &model, 100.0).moves
    });
    assert!(moves[0] == 0 && moves[1..].iter().all(|&moves| moves > 0), "{moves:?}");
}
