use super::*;
use crate::model::LpRng;
use crate::types::LpId;
use std::vec::Vec;

const SLOTS: usize = 100_000;

fn key(time: u64, sender: u32) -> Key {
    Key { sender, depth: 1, ..Key::start_of(Ordinal(time)) }
}

impl Uncommitted for Vec<Key> {
    fn count(&self) -> usize {
        self.len()
    }

    fn highest_key(&self) -> Key {
        self.iter().copied().max().unwrap_or(Key::ZERO)
    }
}

fn limits(gvt: Key) -> Limits {
    Limits {
        gvt,
        end: Key::INFINITY,
        budget: usize::MAX,
        most_uncommitted: usize::MAX,
        is_memory_short: false,
        is_output_backed_up: false,
    }
}

fn admit(optimism: &mut Optimism<u64>, limits: Limits, key: Key, history: &Vec<Key>) -> Admission {
    let mut batch = optimism.start_batch(&limits, history.len(), 0);
    optimism.admit(&key, &mut batch, history)
}

#[test]
fn what_is_admitted_in_a_run_is_what_the_table_allows_one_by_one() {
    let rng = &mut LpRng::new(1, LpId(0));
    let (mut runs, mut waits) = (0, 0);
    for _ in 0..20_000 {
        let mut pick = |from: u64| key(from + u64::from(rng.below(6)), rng.below(3));
        let (gvt, suspended, paused, time_limit) = (pick(1), pick(4), pick(4), pick(5).time);
        let (first, later) = (pick(gvt.time.0).max(gvt), pick(gvt.time.0).max(gvt));
        let window = 1 + u64::from(rng.below(8));
        let [is_memory_short, is_suspended, is_paused] = [0.1, 0.3, 0.3].map(|p| rng.chance(p));
        let mut optimism = Optimism::new(&Config::new().window(window), 0, SLOTS, 0);
        optimism.on_gvt(gvt, gvt, Ordinal::MAX);
        if is_suspended {
            optimism.suspend(Suspension::UntilGvt(suspended));
        }
        optimism.count_extra_buffers(if is_paused { usize::MAX } else { 0 });
        assert_eq!(optimism.has_fanned_out(), is_paused);
        if is_paused {
            optimism.pause_after(paused);
        }
        let may_run = |key: Key| {
            let may_speculate = !is_memory_short
                && key.time.0 < gvt.time.0 + window
                && !(is_paused && key > paused);
            key.time < time_limit
                && !(is_suspended && key >= suspended)
                && (key == gvt || may_speculate)
        };
        let limits = Limits { end: Key::start_of(time_limit), is_memory_short, ..limits(gvt) };
        let admission = admit(&mut optimism, limits, first, &Vec::new());
        assert_eq!(admission != Admission::Wait, may_run(first));
        waits += u32::from(admission == Admission::Wait);
        if let Admission::Run { events: 2.., until } = admission
            && later < until
        {
            assert!(may_run(later));
            runs += 1;
        }
    }
    assert!(runs > 1000 && waits > 1000);
}

#[test]
fn at_the_limit_only_stragglers_and_the_event_at_gvt_run() {
    let optimism = &mut Optimism::new(&Config::new().uncommitted_limit(4), 0, SLOTS, 0);
    let (gvt, mut history) = (key(1, 0), Vec::from_iter((10..14).map(|time| key(time, 0))));
    assert_eq!(admit(optimism, limits(gvt), key(20, 0), &history), Admission::Wait);
    assert_eq!(admit(optimism, limits(gvt), key(5, 0), &history), Admission::ALONE);
    history.extend((14..18).map(|time| key(time, 0)));
    assert_eq!(admit(optimism, limits(gvt), key(5, 0), &history), Admission::Displace);
    assert_eq!(admit(optimism, limits(key(30, 0)), key(30, 0), &history), Admission::Displace);
}

#[test]
fn events_tied_with_gvt_run_beyond_the_adaptive_limit() {
    let optimism = &mut Optimism::new(&Config::new(), 0, SLOTS, 0);
    let history = std::vec![key(1, 1); optimism.throttle().limit()];
    let admission = admit(optimism, limits(key(1, 0)), key(1, 2), &history);
    assert!(
        matches!(admission, Admission::Run { events: 2.., until } if until == key(1, 0).next_wave())
    );
    assert_eq!(admit(optimism, limits(key(1, 0)), key(2, 0), &history), Admission::Wait);
}

#[test]
fn a_suspension_ends_with_gvt_a_rollback_or_an_earlier_event() {
    let (gvt, held, none) = (key(1, 0), key(5, 0), &Vec::new());
    let is_lifted_by = |suspension, lift: &dyn Fn(&mut Optimism<u64>)| {
        let mut optimism = Optimism::new(&Config::new(), 0, SLOTS, 0);
        optimism.suspend(suspension);
        lift(&mut optimism);
        admit(&mut optimism, limits(gvt), held, none) != Admission::Wait
    };
    let (until_gvt, until_round) = (Suspension::UntilGvt(held), Suspension::UntilNextRound(held));
    assert!(!is_lifted_by(until_gvt, &|optimism| optimism.on_gvt(gvt, key(4, 0), Ordinal::MAX)));
    assert!(is_lifted_by(until_gvt, &|optimism| optimism.on_gvt(gvt, held, Ordinal::MAX)));
    assert!(is_lifted_by(until_gvt, &Optimism::reconsider));
    assert!(is_lifted_by(until_gvt, &|optimism| _ = admit(optimism, limits(gvt), key(2, 0), none)));
    assert!(!is_lifted_by(until_round, &Optimism::reconsider));
    assert!(is_lifted_by(until_round, &|optimism| optimism.on_gvt(gvt, gvt, Ordinal::MAX)));
}

/// Many rounds, in which one event in `undone_one_in` is undone.
fn adapt(throttle: &mut Throttle, feedback: &mut Feedback, undone_one_in: u64) {
    for _ in 0..50 {
        feedback.processed += 100_000;
        feedback.undone += 100_000 / undone_one_in;
        throttle.adapt(feedback);
    }
}

#[test]
fn the_limit_and_the_batch_follow_the_rate_of_rollbacks_and_the_memory() {
    let throttle = &mut Throttle::new(&Config::<u64>::new(), SLOTS, 0);
    let feedback = &mut Feedback { pending: 1_000_000, ..Feedback::default() };
    for (undone_one_in, limit, batch) in
        [(15, 512, 64), (17, 8192, 256), (7, 8192, 256), (5, 128, 16)]
    {
        adapt(throttle, feedback, undone_one_in);
        assert_eq!((throttle.limit(), throttle.batch()), (limit, batch), "1 in {undone_one_in}");
    }
    feedback.is_memory_low = true;
    adapt(throttle, feedback, 1000);
    assert_eq!((throttle.limit(), throttle.room_among_ties(0)), (4, 0));
    feedback.is_memory_low = false;
    adapt(throttle, feedback, 1000);
    assert_eq!(throttle.limit(), 8192);
}

#[test]
fn a_limit_or_batch_that_is_set_stays_and_none_exceeds_the_state_slots() {
    let fixed = &mut Throttle::new(&Config::<u64>::new().uncommitted_limit(300).batch(7), SLOTS, 0);
    adapt(fixed, &mut Feedback::default(), 2);
    assert_eq!((fixed.limit(), fixed.batch()), (300, 7));
    let small = &mut Throttle::new(&Config::<u64>::new(), 600, 0);
    adapt(small, &mut Feedback::default(), 1000);
    assert_eq!((small.limit(), small.ceiling()), (600, 600));
}

#[test]
fn the_thrash_guard_keeps_a_pe_blocked_and_quiet_until_enough_is_free() {
    let config = Config::<u64>::new().uncommitted_limit(1000).thrash_guard(0.125, 0.25);
    let mut throttle = Throttle::new(&config, SLOTS, 0);
    assert_eq!(throttle.room(990), 10);
    assert!(!throttle.is_worth_a_round(|| 1000.0));
    throttle.block(1000);
    assert_eq!(throttle.room(876), 0);
    assert!(!throttle.is_worth_a_round(|| 249.0) && throttle.is_worth_a_round(|| 250.0));
    assert_eq!(throttle.room(875), 125);
    assert_eq!(throttle.room(990), 10);
}

#[test]
fn costly_rollbacks_bring_the_limit_below_its_usual_floor_and_keep_it_there_a_while() {
    let throttle = &mut Throttle::new(&Config::<u64>::new(), SLOTS, 0);
    let mut feedback = Feedback::default();
    for _ in 0..10 {
        feedback.processed += 100;
        feedback.undone += 1;
        feedback.coasting += 5000;
        throttle.adapt(&feedback);
    }
    assert_eq!(throttle.limit(), 4);
    feedback.processed += 20_000;
    throttle.adapt(&feedback);
    assert_eq!(throttle.limit(), 4);
    adapt(throttle, &mut feedback, 1000);
    assert_eq!(throttle.limit(), 8192);
}

/// What a PE at its limit of uncommitted events, or with none, does with an event, when GVT is at 10.
fn under(
    synchronization: Synchronization,
    is_at_limit: bool,
    in_transit: u64,
    time: u64,
) -> Admission {
    let optimism = &mut Optimism::new(&Config::new().synchronization(synchronization), 5, SLOTS, 0);
    optimism.on_gvt(key(9, 0), key(10, 0), Ordinal(in_transit));
    let history = std::vec![key(10, 0); if is_at_limit { optimism.throttle().limit() } else { 0 }];
    admit(optimism, limits(key(10, 0)), key(time, 1), &history)
}

#[test]
fn the_lookahead_bounds_a_conservative_run_and_lifts_the_limit_of_a_hybrid_one() {
    use Synchronization::{Conservative, Hybrid, Optimistic};
    let until = |admission| {
        if let Admission::Run { until, .. } = admission { Some(until.time.0) } else { None }
    };
    assert_eq!(until(under(Conservative, false, u64::MAX, 14)), Some(15));
    assert_eq!(until(under(Conservative, false, u64::MAX, 15)), None);
    assert_eq!(until(under(Conservative, false, 13, 12)), Some(13));
    assert_eq!(until(under(Conservative, false, 10, 10)), None);
    assert_eq!(until(under(Hybrid, false, u64::MAX, 15)), Some(u64::MAX));
    assert_eq!(until(under(Hybrid, true, u64::MAX, 14)), Some(15));
    assert_eq!(until(under(Hybrid, true, u64::MAX, 15)), None);
    assert_eq!(until(under(Optimistic, true, u64::MAX, 14)), None);
}
