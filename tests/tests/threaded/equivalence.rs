//! The result is that of the naive executor, whatever the settings.

use crate::compare::{ARENA_BYTES, EXECUTORS, agree, on_threads, run_and_compare};
use crate::first_straggler::agree_after_first_straggler;
use crate::script::{Gate, Note, Script, note, wander};
use valleywarp::{FossilCollection, GvtAlgorithm, LpId, Placement, Queue, StopReason};
use valleywarp_tests::chaos::{Chaos, Copied, Flavour, Logged, Mix, Plain};
use valleywarp_tests::{Dice, FromUnits, Subject, Token, Watchdog, pick_config, small};

#[test]
fn every_combination_of_settings_rolls_back_to_the_same_result() {
    let _watchdog = Watchdog::start();
    let reversed = |lp: LpId, workers| workers - 1 - lp.index() % workers;
    let placements = [Placement::Block, Placement::RoundRobin, Placement::Custom(&reversed)];
    for (threads, placement) in [1, 2, 3, 8].into_iter().flat_map(|n| placements.map(|p| (n, p))) {
        for choice in 0..8 {
            let mut model = Script::wandering(24, |state, context| {
                context.emit(state.hash);
                Ok(())
            });
            if threads > 1 {
                model = model.with_straggler(|_, state, context| {
                    wander(24, note(state.hash), context);
                    Ok(())
                });
            }
            let simulation = on_threads(&model, threads).configure(|config| {
                config
                    .placement(placement)
                    .queue([Queue::Calendar, Queue::SkewHeap][choice & 1])
                    .gvt_algorithm([GvtAlgorithm::Async, GvtAlgorithm::Barrier][choice >> 1 & 1])
                    .fossil_collection(
                        [FossilCollection::OnTheFly, FossilCollection::Scan][choice >> 2],
                    )
            });
            let counters = agree(simulation, &model, 100.0);
            assert_eq!(counters.stragglers > 0, threads > 1, "{threads} {placement:?} {choice}");
        }
    }
}

#[test]
fn an_anti_message_for_a_processed_message_cascades() {
    let _watchdog = Watchdog::start();
    // The wrong branch runs from LP 2 through LP 1 to LP 3, and only then may the straggler start.
    let (gate, opener) = Gate::pair();
    let model = Script::new(
        4,
        |context| {
            context.schedule(f64::from(context.lp().0), note(context.lp().0.into()));
            Ok(())
        },
        move |state, word, context| {
            match word {
                0 => {
                    gate.wait();
                    context.send(LpId(2), 0.5, note(9));
                }
                2 if state.handled == 1 => context.send(LpId(1), 1.0, note(7)),
                7 => context.send(LpId(3), 1.0, note(8)),
                8 => opener.open(),
                _ => {}
            }
            Ok(())
        },
    );
    let counters = agree(on_threads(&model, 4), &model, 10.0);
    assert_eq!((counters.stragglers, counters.cancelled_processed), (1, 2));
}

#[test]
fn all_events_may_tie() {
    let _watchdog = Watchdog::start();
    for threads in [2, 3, 8] {
        let model = Script::new(
            200,
            |context| {
                (0..10).for_each(|word| context.schedule(2.0, note(word)));
                Ok(())
            },
            |state, _, context| {
                let to = LpId(context.rng().below(200));
                context.send(to, 1.0, note(state.hash));
                Ok(())
            },
        )
        .with_straggler(|_, _, _| Ok(()));
        let counters = agree(on_threads(&model, threads), &model, 20.0);
        assert_eq!(counters.committed_events(), 18 * 2000 + 3);
        assert!(counters.rolled_back_events > 0);
    }
}

#[test]
fn zero_delay_chains_ten_thousand_deep_cross_workers() {
    let _watchdog = Watchdog::start();
    let model = Script::new(
        4,
        |context| {
            context.schedule(1.0, note(10_000));
            Ok(())
        },
        |_, left, context| {
            if left > 0 {
                let to = LpId((context.lp().0 + 1 + context.rng().below(3)) % 4);
                context.send(to, 0.0, note(left - 1));
            }
            Ok(())
        },
    );
    for executor in EXECUTORS {
        assert_eq!(agree(executor.of(&model), &model, 2.0).committed_events(), 4 * 10_001);
    }
}

#[test]
fn workers_may_outnumber_lps() {
    let _watchdog = Watchdog::start();
    for (lps, placement) in
        [(1, Placement::Block), (3, Placement::Block), (3, Placement::RoundRobin)]
    {
        let model = Script::wandering(lps, |_, _| Ok(()));
        let simulation = on_threads(&model, 8).configure(|config| config.placement(placement));
        assert!(agree(simulation, &model, 300.0).committed_events() > 200);
    }
}

#[test]
fn a_model_without_events_drains_at_time_zero() {
    let _watchdog = Watchdog::start();
    let model = Script::new(5, |_| Ok(()), |_, _, _| Ok(()));
    for executor in EXECUTORS {
        let outcome = run_and_compare(executor.of(&model), &model, f64::INFINITY).unwrap();
        let summary = outcome.summary;
        assert_eq!((summary.stop_reason, summary.committed_time), (StopReason::Drained, 0.0));
        assert_eq!(outcome.states.len(), 5);
    }
}

#[test]
fn the_end_time_is_exact() {
    let _watchdog = Watchdog::start();
    let model = Script::new(
        2,
        |context| {
            [0.0, 5f64.next_down(), 5.0].iter().for_each(|&time| context.schedule(time, note(0)));
            Ok(())
        },
        |_, _, _| Ok(()),
    );
    for (end, events) in [(0.0, 0), (5.0, 4), (5f64.next_up(), 6)] {
        for executor in EXECUTORS {
            assert_eq!(agree(executor.of(&model), &model, end).committed_events(), events);
        }
    }
}

#[test]
fn states_and_payloads_are_dropped_exactly_once() {
    let _watchdog = Watchdog::start();
    let token = Token::default();
    for fails in [false, true] {
        let counted = token.clone();
        let model = Script::new(
            16,
            |context| {
                wander(16, note(0), context);
                Ok(())
            },
            move |state, word, context| {
                state.notes.truncate(word as usize % 8);
                state.notes.push(word);
                state.token = counted.clone();
                wander(16, Note::counted(state.hash, &counted), context);
                if fails && context.now() > 400.0 { Err(std::fmt::Error.into()) } else { Ok(()) }
            },
        )
        .with_straggler(|_, _, _| Ok(()));
        let before = token.clones();
        let outcome = run_and_compare(on_threads(&model, 3), &model, 500.0);
        assert_eq!(token.clones() - before, if fails { 0 } else { 16 }, "one for each final state");
        assert!(fails || outcome.unwrap().summary.counters.rolled_back_events > 0);
    }
    assert_eq!(token.clones(), 0);
}

/// Which of the two threaded runs of one seed succeeded after a straggler.
struct Stragglers {
    /// It depends on the seed alone.
    in_fixed_turns: bool,
    /// It depends on the scheduler too.
    in_free_run: bool,
}

/// Runs a model with random settings, and every other time in the smallest arena.
fn agree_by_chance<M: Subject>(make: &dyn Fn() -> M, span: f64, dice: &mut Dice) -> Stragglers {
    let end = M::Time::from_units(span);
    let threads = dice.pick(&[2, 2, 3, 8]);
    let config = pick_config(dice, span).workers(threads);
    let sequential = run_and_compare(on_threads(&make(), 1).sequential(), &make(), end);
    let peak = sequential.ok().and_then(|outcome| outcome.summary.sequential_peak_buffers);
    let model = make();
    let bytes = match peak {
        Some(peak) if dice.chance(0.5) => {
            config.demand(model.lp_count()).peak_buffers(peak).bytes::<M>()
        }
        _ => ARENA_BYTES,
    };
    let simulation = on_threads(&model, threads).configure(|_| config).memory_bytes(bytes);
    let free_run = run_and_compare(simulation, &make(), end);
    Stragglers {
        in_fixed_turns: agree_after_first_straggler(&make(), &make(), config, bytes, end),
        in_free_run: free_run.is_ok_and(|outcome| outcome.summary.counters.stragglers > 0),
    }
}

/// Tries seeds until `runs` runs of each kind have rolled back. Only the runs in fixed turns have
/// to get there: a scheduler is free to give the others no straggler at all.
fn until_rolled_back(runs: u32, mut run: impl FnMut(&mut Dice) -> Stragglers) {
    let _watchdog = Watchdog::start();
    let mut in_fixed_turns = 0;
    let mut in_free_runs = 0;
    for seed in 0..50 * u64::from(runs) {
        println!("seed {seed}");
        let stragglers = run(&mut Dice::new(seed));
        in_fixed_turns += u32::from(stragglers.in_fixed_turns);
        in_free_runs += u32::from(stragglers.in_free_run);
        // The last clause keeps such a scheduler from running the test into its time-out.
        if in_fixed_turns >= runs && (in_free_runs >= runs || in_fixed_turns >= 4 * runs) {
            break;
        }
    }
    assert!(in_fixed_turns >= runs, "only {in_fixed_turns} runs rolled back");
}

fn chaos<F: Flavour>() {
    until_rolled_back(25, |dice| {
        let (mix, token) = (Mix::pick(dice, 3000), Token::default());
        let stragglers = agree_by_chance(&|| Chaos::<F>::new(mix, &token), mix.span(), dice);
        assert_eq!(token.clones(), 0);
        stragglers
    });
}

fn bundled<M: Subject + Clone>(pick: fn(&mut Dice, f64) -> (M, f64)) {
    until_rolled_back(8, |dice| {
        let (model, span) = pick(dice, 5000.0);
        agree_by_chance(&|| model.clone(), span, dice)
    });
}

#[test]
fn chaos_with_plain_state() {
    chaos::<Plain>();
}

#[test]
fn chaos_with_copied_state() {
    chaos::<Copied>();
}

#[test]
fn chaos_with_incremental_state() {
    chaos::<Logged>();
}

macro_rules! bundled_models {
    ($($model:ident),*) => {$(
        #[test]
        fn $model() {
            bundled(small::$model);
        }
    )*};
}

// Each model costs compile time, and `pcs_hex` would add little to `pcs`.
bundled_models!(phold, airport, pcs, sxn, hypercube);
