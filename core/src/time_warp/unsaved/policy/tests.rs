use super::*;

/// A PE with 1,000 events in each unit of time.
struct Steady<T> {
    policy: LinePolicy<T>,
    load: Load,
}

impl<T: Time> Steady<T> {
    fn new(config: &Config<'_, T>, lookahead: T) -> Self {
        let load = Load {
            processed: 0,
            gvt: Ordinal::ZERO,
            lps: 1000,
            has_room: true,
            queued: 1000,
            buffers: 1 << 20,
            least_delay: f64::INFINITY,
            copy_nanoseconds: 0.0,
            event_nanoseconds: Some(50.0),
        };
        Self { policy: LinePolicy::new(config, lookahead, true), load }
    }

    /// The vote after that many units of time, with messages of that delay.
    fn run(&mut self, units: u32, delay: f64) -> Vote {
        let mut vote = Vote::Neutral;
        for _ in 0..units {
            self.load.processed += 1000;
            self.load.gvt = T::from_distance(1.0).after(self.load.gvt).unwrap();
            self.load.least_delay = delay;
            vote = self.policy.review(&self.load);
        }
        vote
    }
}

fn learning() -> Steady<f64> {
    Steady::new(&Config::new(), 0.0)
}

#[test]
fn the_vote_follows_the_events_that_the_least_delay_spans() {
    assert_eq!(learning().run(3, 0.1), Vote::Neutral);
    for (delay, vote) in [
        (f64::INFINITY, Vote::For),
        (0.1, Vote::For),
        (0.012, Vote::Neutral),
        (0.005, Vote::Against),
        (0.0, Vote::Against),
    ] {
        assert_eq!(learning().run(20, delay), vote, "{delay}");
    }
}

#[test]
fn a_learned_lookahead_falls_at_once_and_recovers_slowly() {
    let pe = &mut learning();
    pe.run(20, 0.25);
    assert_eq!(pe.policy.lookahead(), 0.25 * 15.0 / 16.0);
    assert_eq!(pe.run(1, 0.0), Vote::Against);
    assert_eq!(pe.run(20, 0.16), Vote::Against);
    assert_eq!(pe.run(60, 0.16), Vote::For);

    let ticks = &mut Steady::new(&Config::new(), 0);
    ticks.run(20, 1.0);
    assert_eq!(ticks.policy.lookahead(), 1);
}

#[test]
fn a_promise_keeps_to_the_declared_lookahead_and_to_some_thousand_events() {
    for (declared, promised) in [(0.25, 0.25), (1e6, 4.096)] {
        let pe = &mut Steady::new(&Config::new(), declared);
        pe.run(20, 1e9);
        assert_eq!(pe.policy.lookahead(), promised);
    }
    let conservative = Config::new().synchronization(Synchronization::Conservative);
    assert_eq!(Steady::new(&conservative, 0.0).run(20, 1.0), Vote::Against);
}

#[test]
fn large_models_small_arenas_and_slow_events_stay_with_time_warp() {
    let vote = |change: fn(&mut Load)| {
        let mut pe = learning();
        change(&mut pe.load);
        pe.run(500, 0.1)
    };
    assert_eq!(vote(|load| load.lps = 200_000), Vote::Against);
    assert_eq!(vote(|load| load.buffers = 3000), Vote::Against);
    assert_eq!(vote(|load| load.event_nanoseconds = Some(1e5)), Vote::Against);
    assert_eq!(vote(|load| load.copy_nanoseconds = 1e6), Vote::Against);
    let has_slow_copies = |load: &mut Load| {
        load.event_nanoseconds = Some(1e5);
        load.copy_nanoseconds = 3e4;
    };
    assert_eq!(vote(has_slow_copies), Vote::For);
}

#[test]
fn slower_events_need_a_longer_span_unless_the_run_is_conservative() {
    let vote = |synchronization, event_nanoseconds, span: f64| {
        let mut pe = Steady::new(&Config::new().synchronization(synchronization), span / 1000.0);
        pe.load.event_nanoseconds = Some(event_nanoseconds);
        pe.run(500, 1.0)
    };
    for (event, span, expected) in [
        (50.0, 16.0, Vote::For),
        (300.0, 16.0, Vote::Against),
        (300.0, 50.0, Vote::Neutral),
        (300.0, 200.0, Vote::For),
        (2000.0, 4000.0, Vote::Against),
    ] {
        assert_eq!(vote(Synchronization::Hybrid, event, span), expected, "{event} {span}");
        assert_eq!(vote(Synchronization::Conservative, event, span), Vote::For);
    }
}

#[test]
fn lines_grow_rarer_as_the_run_goes_on_and_as_they_cost_more() {
    let interval = |units, copy_nanoseconds| {
        let mut pe = learning();
        pe.load.copy_nanoseconds = copy_nanoseconds;
        pe.run(units, 0.1);
        pe.policy.on_line(&pe.load);
        pe.policy.interval
    };
    assert!(interval(10, 0.0) < 40_000);
    assert_eq!(interval(1000, 0.0), 1_000_000);
    assert_eq!(interval(10_000, 0.0), 2_000_000);
    assert!(interval(10, 10_000.0) > 1_600_000);
    assert_eq!(interval(100_000, 40_000.0), 10_000_000);
}

#[test]
fn each_recovery_doubles_the_wait_for_the_next_line() {
    let pe = &mut learning();
    pe.run(20, 0.1);
    for units in [81, 161, 321] {
        pe.policy.on_recovery(pe.load.processed, 10_000);
        assert_eq!(pe.run(units - 1, 0.1), Vote::Neutral);
        assert_eq!(pe.run(1, 0.1), Vote::For);
    }
}

#[test]
fn one_burst_does_not_collapse_the_promise() {
    let pe = &mut learning();
    pe.run(21, 1.6);
    pe.load.processed += 10_000;
    pe.load.gvt = pe.load.gvt.next();
    pe.policy.review(&pe.load);
    pe.load.processed += 10_000;
    pe.load.gvt = pe.load.gvt.next();
    pe.policy.review(&pe.load);
    assert!(pe.policy.lookahead() > 1.0);
}

#[test]
fn delays_without_a_floor_are_not_relied_on() {
    let pe = &mut learning();
    let mut delay = 0.5;
    for _ in 0..14 {
        delay *= 0.8;
        assert_eq!(pe.run(3, delay), Vote::Neutral);
    }
    assert_eq!(pe.run(12, delay), Vote::For);
}
