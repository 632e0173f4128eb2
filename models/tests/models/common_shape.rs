//! What holds for all models that need no allocator.

use crate::support::{parameters, statistics, trace};
use serde::{Serialize, de::DeserializeOwned};
use std::fmt::Debug;
use std::time::Duration;
use valleywarp::{Demand, Effect, LpId, Probe, Simulation, Time};
use valleywarp_models::{
    Bundled, Merge, airport::Airport, hypercube::Hypercube, pcs::Pcs, pcs_hex::PcsHex,
    phold::Phold, sxn::Sxn,
};

trait Plain: Serialize + DeserializeOwned + Clone + Debug + PartialEq {}
impl<T: Serialize + DeserializeOwned + Clone + Debug + PartialEq> Plain for T {}

trait Subject: Bundled<State: Plain, Message: Plain, Output: Plain> {}
impl<M: Bundled<State: Plain, Message: Plain, Output: Plain>> Subject for M {}

/// Calls `$check(model, end)` with a small, congested instance of each.
macro_rules! for_each_model {
    ($check:ident) => {
        $check(&Phold::new(parameters!(phold { lps: 16, start_events: 4 })).unwrap(), 100.0);
        $check(&Airport::new(parameters!(airport { airports: 6 })).unwrap(), 1000.0);
        $check(&Pcs::new(parameters!(pcs { width: 4, height: 3, channels: 5 })).unwrap(), 6000.0);
        let hex = parameters!(pcs_hex { dimension: 3, channels: 10, erlangs: 9.0 });
        $check(&PcsHex::new(hex).unwrap(), 3000.0);
        $check(&Sxn::new(parameters!(sxn { rows: 7, columns: 6, load: 0.8 })).unwrap(), 200);
        let cube = parameters!(hypercube { dimension: 4, jobs: 20, high_priority: 0.2 });
        $check(&Hypercube::new(cube).unwrap(), 400.0);
    };
}

fn over_the_wire<T: Plain>(value: &T) -> T {
    postcard::from_bytes(postcard::to_slice(value, &mut [0; 256]).unwrap()).unwrap()
}

#[test]
fn two_threads_and_the_checking_mode_give_the_sequential_result() {
    fn check<M: Subject>(model: &M, end: M::Time) {
        let checked = Simulation::new(model).checking().end(end).run().unwrap();
        let mut records = Vec::new();
        let parallel = Simulation::new(model).threads(2).end(end).output(|moment, record| {
            records.push((moment, record));
            Ok(())
        });
        let parallel = parallel.time_limit(Duration::from_secs(60)).run().unwrap();
        assert_eq!(parallel.states, checked.states, "{}", M::NAME);
        let (expected, totals) = trace(model, end);
        assert!(records.len() > 500 && records == expected, "{}", M::NAME);
        assert_eq!(model.statistics(parallel.states.iter(), end), totals);
    }
    for_each_model!(check);
}

#[test]
fn tallies_merge_exactly_in_any_grouping() {
    fn check<M: Subject>(model: &M, end: M::Time) {
        let states = Simulation::new(model).sequential().end(end).run().unwrap().states;
        assert_eq!(over_the_wire(&states[0]), states[0]);
        for ranks in 1..=7 {
            let of_rank = |rank| model.tally(states.iter().skip(rank).step_by(ranks));
            let tallies = (0..ranks).rev().map(|rank| over_the_wire(&of_rank(rank)));
            let merged = tallies.reduce(Merge::merged).unwrap();
            assert_eq!(merged, model.tally(states.iter()), "{}", M::NAME);
        }
    }
    for_each_model!(check);
}

#[test]
fn statistics_are_finite_when_nothing_has_happened() {
    fn check<M: Subject>(model: &M, end: M::Time) {
        let no_time = statistics(model, 1, Time::ZERO);
        let no_states = [Time::ZERO, end, Time::NEVER].map(|end| model.statistics([].iter(), end));
        let text = format!("{no_time:?} {no_states:?}");
        assert!(!text.contains("NaN") && !text.contains("inf"), "{text}");
    }
    for_each_model!(check);
}

/// Gives every LP's first state messages that were meant for other LPs and other times, as
/// speculation may.
#[test]
fn stray_messages_cause_no_panic_and_leave_a_mark() {
    fn check<M: Subject>(model: &M, end: M::Time) {
        let mut probes: Vec<_> =
            (0..model.lp_count()).map(|lp| Probe::new(model, LpId(lp), 1)).collect();
        let mut messages = Vec::new();
        let collect = |messages: &mut Vec<_>, effect| {
            if let Effect::<M>::Send { message, .. } = effect {
                messages.push(message);
            }
        };
        let mut states: Vec<_> = (probes.iter_mut())
            .map(|probe| probe.init(|effect| collect(&mut messages, effect)).unwrap())
            .collect();
        let mut rng = valleywarp::LpRng::new(1, LpId(0));
        for _ in 0..20_000 {
            let message = over_the_wire(&messages[rng.below(messages.len() as u32) as usize]);
            let lp = rng.below(model.lp_count()) as usize;
            let (before, now) =
                (states[lp].clone(), if rng.chance(0.5) { Time::ZERO } else { end });
            let observe = |effect| collect(&mut messages, effect);
            match probes[lp].handle(&mut states[lp], now, Some(LpId(1)), &message, observe) {
                Ok(()) => assert!(states[lp] != before, "{}: {message:?}", M::NAME),
                Err(_) => states[lp] = before,
            }
        }
    }
    for_each_model!(check);
}

#[test]
fn a_buffer_is_no_larger_than_pholds_and_states_are_small() {
    fn bytes_per_buffer<M: Subject>() -> u64 {
        Demand::new(1).peak_buffers(1 << 20).bytes::<M>() >> 20
    }
    fn check<M: Subject>(_: &M, _: M::Time) {
        assert!(size_of::<M::Message>() <= 16 && size_of::<M::Output>() <= 12, "{}", M::NAME);
        assert!(size_of::<M::State>() <= 72, "{}", M::NAME);
        // Buffers grow by whole cache lines.
        assert!(bytes_per_buffer::<M>() < bytes_per_buffer::<Phold>() + 32, "{}", M::NAME);
    }
    for_each_model!(check);
}
