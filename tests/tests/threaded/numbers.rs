//! Numbers that must be the same on every platform and in every release.

use crate::compare::{EXECUTORS, agree, on_threads, run_and_compare};
use crate::script::{Cx, Script, note};
use rand_distr::{Distribution, Normal};
use valleywarp::{Digest, LpId, LpRng, Pinning};
use valleywarp_models::phold::{Parameters, Phold};
use valleywarp_tests::Watchdog;

#[test]
fn the_random_streams_never_change() {
    let mut rng = LpRng::new(1, LpId(0));
    let drawn = (rng.bits(), rng.uniform(), rng.below(1000), rng.exponential(1.0));
    let other = LpRng::new(u64::MAX, LpId(123_456)).bits();
    // Enough draws for the rare branches of the exponential.
    let many =
        (0..100_000).fold(0, |sum: u64, _| sum.rotate_left(1) ^ rng.exponential(1.0).to_bits());
    assert_eq!(drawn, (6690026584013336534, 0.36331412547542274, 123, 0.47118182922293167));
    assert_eq!((other, many), (11011289044271715679, 8097909609694236720));
}

#[test]
fn digests_never_change() {
    let digest = Digest::of([(1u64, -2.5, "three"), (u64::MAX, 0.0, "")]).unwrap();
    assert_eq!(digest.to_string(), "bad6cabb857fffb4");
}

#[test]
fn the_result_of_phold_never_changes() {
    let _watchdog = Watchdog::start();
    let mut parameters = Parameters::default();
    parameters.lps = 64;
    parameters.start_events = 2;
    let model = Phold::new(parameters).unwrap();
    for executor in EXECUTORS {
        let outcome =
            executor.of(&model).pinning(Pinning::Automatic).seed(42).end(50.0).run().unwrap();
        let digest = Digest::of(&outcome.states).unwrap().to_string();
        assert_eq!(
            (outcome.summary.counters.committed_events(), &*digest),
            (6464, "bba4d104a7833711")
        );
    }
}

#[test]
fn rand_distr_draws_from_the_lps_stream() {
    let _watchdog = Watchdog::start();
    let normal = Normal::<f64>::new(10.0, 2.0).unwrap();
    let model = Script::wandering(8, move |state, context| {
        state.notes = vec![normal.sample(context.rng()).to_bits()];
        Ok(())
    })
    .with_straggler(move |_, _, context| {
        let draw = normal.sample(context.rng());
        context.emit(draw.to_bits());
        Ok(())
    });
    let outcome = run_and_compare(on_threads(&model, 2), &model, 100.0).unwrap();
    assert!(outcome.summary.counters.rolled_back_events > 0);

    let draws: Vec<f64> = normal.sample_iter(LpRng::new(1, LpId(0))).take(40_000).collect();
    let mean = draws.iter().sum::<f64>() / 40_000.0;
    let variance = draws.iter().map(|draw| (draw - mean).powi(2)).sum::<f64>() / 40_000.0;
    assert!((mean - 10.0).abs() < 0.04 && (variance - 4.0).abs() < 0.12, "{mean} {variance}");
}

#[test]
fn delays_that_do_not_move_the_clock_are_counted() {
    let _watchdog = Watchdog::start();
    for (time, delay, is_absorbed) in [(1e16, 0.5, true), (1e16, 0.0, false), (1e15, 0.5, false)] {
        let start = move |context: &mut Cx| {
            context.schedule(time, note(3));
            Ok(())
        };
        let model = Script::new(2, start, move |_, left, context| {
            if left > 0 {
                context.schedule(delay, note(left - 1));
            }
            Ok(())
        });
        for executor in EXECUTORS {
            let counters = agree(executor.of(&model), &model, f64::INFINITY);
            assert_eq!(counters.absorbed_delays >= 6, is_absorbed);
            assert_eq!(counters.absorbed_delays > 0, is_absorbed);
        }
    }
}
