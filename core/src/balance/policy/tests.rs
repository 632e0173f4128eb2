use super::*;
use std::vec::Vec;

const SECOND: f64 = 1e9;
const EVENT_NANOSECONDS: f64 = 50.0;

type Speed = fn(usize, f64) -> f64;

/// A model on a machine, without the engine.
struct Machine {
    /// Its speed on that many workers at that moment, as a multiple of that on one.
    speed: Speed,
    /// The part of the time for which the others wait for the busiest worker, at that moment.
    imbalance: fn(f64) -> f64,
    /// The part for which all wait.
    waste: f64,
    /// The speed in stripes, over that in the initial placement.
    in_stripes: f64,
    queued: usize,
    has_end: bool,
}

const SCALING: Machine = Machine {
    speed: |workers, _| workers as f64,
    imbalance: |_| 0.0,
    waste: 0.0,
    in_stripes: 1.0,
    queued: 1000,
    has_end: true,
};

/// One stretch: when it began, how long it took, and on how many workers.
struct Logged {
    at: f64,
    stretch: Stretch,
    workers: usize,
    is_in_stripes: bool,
}

impl Machine {
    fn run(&self, allowed: RangeInclusive<usize>, length: f64) -> Vec<Logged> {
        let (mut workers, mut policy) = (*allowed.end(), Policy::new(allowed, 1000));
        let (mut at, mut stretch, mut log) = (0.0, Stretch::FIRST, Vec::new());
        let (mut is_in_stripes, mut was_in_stripes) = (false, false);
        while at < length {
            log.push(Logged { at, stretch, workers, is_in_stripes });
            let nanoseconds = stretch.nanoseconds;
            let speed =
                (self.speed)(workers, at) * if is_in_stripes { self.in_stripes } else { 1.0 };
            let busy = nanoseconds * (1.0 - self.waste);
            let seen = Observation {
                workers,
                is_in_stripes,
                nanoseconds,
                committed: (speed * nanoseconds / EVENT_NANOSECONDS) as u64,
                events_per_nanosecond: speed / EVENT_NANOSECONDS,
                blocked_nanoseconds: if speed < 0.2 { nanoseconds } else { 0.0 },
                useful_nanoseconds: busy * workers as f64 * (1.0 - (self.imbalance)(at)),
                busiest_nanoseconds: busy,
                queued: self.queued,
                time_left: self.has_end.then_some((length - at) / nanoseconds - 1.0),
                has_clock: true,
                ..Observation::default()
            };
            at += nanoseconds + stretch.warm_up_nanoseconds;
            let action;
            (action, stretch) = policy.review(&seen);
            if let Action::Use { workers: chosen, spread } = action {
                let next =
                    spread == Spread::Stripes || (spread == Spread::AsBefore && was_in_stripes);
                was_in_stripes = core::mem::replace(&mut is_in_stripes, next);
                workers = chosen;
            }
        }
        log
    }
}

/// The part of the time in stretches of that kind.
fn share(log: &[Logged], is_counted: impl Fn(&Logged) -> bool) -> f64 {
    let time = |logged: &Logged| logged.stretch.nanoseconds + logged.stretch.warm_up_nanoseconds;
    log.iter().filter(|it| is_counted(it)).map(time).sum::<f64>()
        / log.iter().map(time).sum::<f64>()
}

#[test]
fn it_settles_on_the_number_of_workers_that_is_fastest() {
    let speeds: [(Speed, usize); 3] = [
        (|workers, _| workers as f64, 16),
        (|workers, _| if workers == 1 { 1.0 } else { 0.3 }, 1),
        (|workers, _| (workers as f64).min(16.0 / workers as f64), 4),
    ];
    for (speed, best) in speeds {
        let log = Machine { speed, ..SCALING }.run(1..=16, 60.0 * SECOND);
        assert!(share(&log, |it| it.workers == best) > 0.95, "{best}");
    }
}

#[test]
fn workers_with_few_events_are_tried_early_though_they_seem_to_waste_nothing() {
    let speed = |workers, _| 1.0 / workers as f64;
    let log = Machine { speed, queued: 60, has_end: false, ..SCALING }.run(1..=2, 0.3 * SECOND);
    assert!(log.iter().find(|it| it.workers == 1).is_some_and(|it| it.at < 0.15 * SECOND));
}

#[test]
fn parked_workers_come_back_when_they_pay_again() {
    let speed = |workers, at| match (workers, at < 20.0 * SECOND) {
        (1, _) => 1.0,
        (_, true) => 0.5,
        (_, false) => 1.8,
    };
    let log = Machine { speed, ..SCALING }.run(1..=2, 100.0 * SECOND);
    assert!(share(&log, |it| it.workers == 2 && it.at < 20.0 * SECOND) < 0.01);
    assert!(share(&log, |it| it.workers == 2) > 0.6);
}

#[test]
fn no_trial_is_made_that_is_not_allowed_or_cannot_pay() {
    let poor = Machine { speed: |workers, _| 1.0 / workers as f64, waste: 0.5, ..SCALING };
    let keeps_all = |machine: Machine, fewest| {
        machine.run(fewest..=2, 2.0 * SECOND).iter().all(|logged| logged.workers == 2)
    };
    assert!(!keeps_all(Machine { ..poor }, 1));
    assert!(keeps_all(Machine { ..poor }, 2));
    assert!(keeps_all(Machine { queued: 10_000_000, ..poor }, 1));
    assert!(keeps_all(Machine { queued: 1_000_000, has_end: false, ..poor }, 1));
    assert!(keeps_all(SCALING, 1));
}

#[test]
fn a_balanced_run_is_seldom_paused_and_never_moved() {
    let log = SCALING.run(2..=2, 10.0 * SECOND);
    assert!(log.len() < 20 && !log.iter().any(|logged| logged.is_in_stripes));
}

#[test]
fn an_imbalance_soon_has_stripes_tried_which_stay_only_if_they_are_faster() {
    let imbalance = |at| if at < 30.0 * SECOND { 0.0 } else { 0.45 };
    let run = |in_stripes| Machine { imbalance, in_stripes, ..SCALING }.run(2..=2, 300.0 * SECOND);
    let (won, lost) = (run(1.5), run(0.5));
    let first = won.iter().find(|logged| logged.is_in_stripes).unwrap();
    assert!((30.0 * SECOND..33.0 * SECOND).contains(&first.at));
    assert!(share(&won, |it| it.is_in_stripes) > 0.88);
    assert!((1e-9..0.01).contains(&share(&lost, |it| it.is_in_stripes)));
}

#[test]
fn stripes_that_have_won_a_trial_are_tried_against_the_initial_placement() {
    let seen = |is_in_stripes, committed| Observation {
        is_in_stripes,
        remote_messages: committed / 2,
        useful_nanoseconds: 3e6,
        busiest_nanoseconds: 2e6,
        ..stretch(2, committed, 1e5)
    };
    let (mut policy, spread) =
        (Policy::new(2..=2, 1000), |spread| Action::Use { workers: 2, spread });
    assert_eq!(policy.review(&seen(false, 40_000)).0, spread(Spread::Stripes));
    assert_eq!(policy.review(&seen(true, 50_000)).0, Action::Stay);
    let mut next_move =
        |seen| (0..10_000).map(|_| policy.review(&seen).0).find(|it| *it != Action::Stay);
    assert_eq!(next_move(seen(true, 30_000)), Some(spread(Spread::Initial)));
    assert_eq!(policy.review(&seen(false, 40_000)).0, Action::Stay);
}

#[test]
fn without_a_clock_a_gross_imbalance_moves_lps_to_stripes() {
    let moves = |busiest_nanoseconds| {
        let seen =
            Observation { has_clock: false, busiest_nanoseconds, ..stretch(2, 40_000, 100.0) };
        Policy::new(2..=2, 1000).review(&seen).0 != Action::Stay
    };
    assert!(moves(1.8e6) && !moves(1.2e6));
}

#[test]
fn from_one_worker_it_also_tries_all() {
    let speed = |workers, at| match workers {
        1 => 1.0,
        16 if at > 5.0 * SECOND => 8.0,
        _ => 0.5,
    };
    let log = Machine { speed, ..SCALING }.run(1..=16, 200.0 * SECOND);
    assert!(log.iter().any(|it| it.workers == 1) && share(&log, |it| it.workers == 16) > 0.8);
}

#[test]
fn cores_that_are_slow_to_wake_are_waited_for_and_busy_ones_are_not() {
    let waking = |workers, at| if workers > 1 && at < 4e7 { 0.1 } else { workers as f64 };
    let log = Machine { speed: waking, waste: 0.4, ..SCALING }.run(1..=2, SECOND);
    assert!(share(&log, |it| it.workers == 2) > 0.9);
    let busy = |workers, _| if workers > 1 { 0.1 } else { 1.0 };
    let log = Machine { speed: busy, waste: 0.4, ..SCALING }.run(1..=2, 2.0 * SECOND);
    assert!(share(&log, |it| it.workers == 1) > 0.85);
}

/// A stretch of 2 ms with that many events, and that many times its virtual time left.
fn stretch(workers: usize, committed: u64, time_left: f64) -> Observation {
    Observation {
        workers,
        nanoseconds: 2e6,
        committed,
        events_per_nanosecond: committed as f64 / 2e6,
        useful_nanoseconds: 2e6,
        busiest_nanoseconds: 2e6 / workers as f64,
        queued: 10,
        time_left: Some(time_left),
        has_clock: true,
        ..Observation::default()
    }
}

#[test]
fn a_run_that_starts_alone_stays_so_only_if_it_is_short() {
    let stays = |seen| Policy::new(1..=2, 16).review_start(&seen).is_some();
    assert!(stays(stretch(1, 40_000, 3.0)));
    assert!(!stays(stretch(1, 40_000, 30.0)));
    // Slow `init`s are shared at once.
    assert!(!stays(stretch(1, 0, f64::INFINITY)));
}

#[test]
fn few_events_that_are_slower_on_all_workers_go_back_at_once() {
    let action_after = |seen| {
        let mut policy = Policy::new(1..=2, 16);
        assert_eq!(policy.review_start(&stretch(1, 40_000, 100.0)), None);
        policy.review(&seen).0
    };
    let slow = stretch(2, 10_000, 400.0);
    assert!(matches!(action_after(slow), Action::Use { workers: 1, .. }));
    assert_eq!(action_after(Observation { queued: 5000, ..slow }), Action::Stay);
    assert_eq!(action_after(stretch(2, 39_000, 100.0)), Action::Stay);
}

#[test]
fn with_few_events_one_slow_timing_does_not_wake_the_workers() {
    let wakes = |queued| {
        let mut policy = Policy::new(1..=2, 16);
        let mut review = |workers, committed| {
            policy.review(&Observation { queued, ..stretch(workers, committed, 1000.0) })
        };
        while review(1, 16_000).1.warm_up_nanoseconds == 0.0 {}
        assert!(matches!(review(1, 5000).0, Action::Use { workers: 2, .. }));
        review(2, 9000).0 == Action::Stay
    };
    assert!(!wakes(300) && wakes(5000));
}

#[test]
fn workers_that_lack_cores_or_mostly_copy_are_parked_without_the_usual_wait() {
    let busy = Observation {
        nanoseconds: 3e7,
        useful_nanoseconds: 5.4e7,
        busiest_nanoseconds: 2.7e7,
        lost_nanoseconds: 5e7,
        ..stretch(2, 40_000, 30.0)
    };
    let parks =
        |seen| matches!(Policy::new(1..=2, 16).review(&seen).0, Action::Use { workers: 1, .. });
    assert!(!parks(busy));
    assert!(parks(Observation { preempted: 0.25, ..busy }));
    assert!(parks(Observation { saving_nanoseconds: 4e7, ..busy }));
}

#[test]
fn workers_whose_first_few_events_are_all_copying_are_parked() {
    let copying = Observation {
        nanoseconds: 1.2e7,
        useful_nanoseconds: 2.2e7,
        busiest_nanoseconds: 1.2e7,
        saving_nanoseconds: 2.2e7,
        lost_nanoseconds: 1.9e8,
        ..stretch(2, 9, 1e5)
    };
    let (action, trial) = Policy::new(1..=2, 64).review(&copying);
    assert!(matches!(action, Action::Use { workers: 1, .. }) && trial.nanoseconds < 2e7);
}

#[test]
fn one_lp_stays_on_one_worker() {
    assert!(Policy::new(1..=2, 1).review_start(&stretch(1, 40_000, 1000.0)).is_some());
}

#[test]
fn in_a_close_trial_few_events_go_to_one_worker_and_many_stay() {
    let speed = |workers, _| if workers == 1 { 1.0 } else { 0.95 };
    let alone = |queued| {
        let log = Machine { speed, queued, waste: 0.5, ..SCALING }.run(1..=2, 10.0 * SECOND);
        share(&log, |it| it.workers == 1)
    };
    assert!(alone(100) > 0.9 && alone(10_000) < 0.1);
}

#[test]
fn blocks_that_part_neighbours_give_way_to_stripes_once_if_that_is_cheap() {
    let stripes = Action::Use { workers: 2, spread: Spread::Stripes };
    let scattered = Observation {
        is_in_blocks: true,
        remote_messages: 12_000,
        useful_nanoseconds: 4e6,
        busiest_nanoseconds: 2e6,
        ..stretch(2, 40_000, 100.0)
    };
    let mut policy = Policy::new(2..=2, 1000);
    assert_eq!(policy.review(&scattered).0, stripes);
    assert_ne!(policy.review(&scattered).0, stripes);

    let moves = |granules, seen| Policy::new(2..=2, granules).review(&seen).0 == stripes;
    assert!(!moves(2, scattered));
    assert!(!moves(1000, Observation { remote_messages: 8000, ..scattered }));
    assert!(!moves(1000, Observation { is_in_blocks: false, ..scattered }));
    assert!(!moves(1000, Observation { queued: 1_000_000, ..scattered }));
}
