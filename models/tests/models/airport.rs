use crate::support::{parameters, statistics, trace};
use std::collections::VecDeque;
use valleywarp::{Effect, LpId, Probe};
use valleywarp_models::airport::Airport;
use valleywarp_models::airport::Message::{Arrival, Departure, Landed};

/// Two airports that trade their aircraft, with nothing left to chance.
fn shuttle(aircraft: u32, [runway, ground, flight]: [f64; 3]) -> Airport {
    let parameters = parameters!(airport {
        airports: 2,
        aircraft: aircraft,
        runway_minutes: runway,
        ground_minutes: ground,
        flight_minutes: flight,
        flight_spread_minutes: 0.0,
    });
    Airport::new(parameters).unwrap()
}

#[test]
fn follows_the_trace_worked_out_on_paper() {
    // R = 4, G = 1, D = 5. Time, event, aircraft in the air, wait.
    let on_paper = [
        (5.0, Arrival, 1, 0.0), // Has the runway from 5 to 9.
        (5.0, Arrival, 2, 4.0), // From 9 to 13.
        (5.0, Arrival, 3, 8.0), // From 13 to 17.
        (9.0, Landed, 2, 0.0),
        (10.0, Departure, 2, 0.0),
        (13.0, Landed, 1, 0.0),
        (14.0, Departure, 1, 0.0),
        (15.0, Arrival, 2, 2.0), // Left the other airport at 10. From 17 to 21.
        (17.0, Landed, 1, 0.0),
        (18.0, Departure, 1, 0.0),
        (19.0, Arrival, 2, 2.0), // From 21 to 25.
    ];
    let (records, totals) = trace(&shuttle(3, [4.0, 1.0, 5.0]), 20.0);
    for airport in [LpId(0), LpId(1)] {
        let seen: Vec<_> = (records.iter().filter(|(moment, _)| moment.lp == airport))
            .map(|(at, record)| (at.time, record.event, record.in_the_air, record.wait_minutes))
            .collect();
        assert_eq!(seen, on_paper);
    }
    assert_eq!((totals.arrivals, totals.landings, totals.departures), (10, 6, 6));
    assert_eq!((totals.mean_wait_minutes, totals.max_wait_minutes), (16.0 / 5.0, 8.0));
    assert_eq!(totals.runway_utilization, 15.0 / 20.0);
}

#[test]
fn an_arrival_as_the_runway_clears_does_not_wait() {
    // The runway is held from 6 to 12 and from 19 to 25. At 22 one aircraft lands as the next
    // arrives, and the two airports break that tie in opposite ways.
    let totals = statistics(&shuttle(2, [3.0, 4.0, 6.0]), 1, 30.0);
    assert_eq!((totals.arrivals, totals.landings, totals.departures), (8, 8, 8));
    assert_eq!((totals.mean_wait_minutes, totals.max_wait_minutes), (3.0 / 4.0, 3.0));
    assert_eq!(totals.runway_utilization, 12.0 / 30.0);
}

#[test]
fn each_aircraft_waits_as_long_as_it_was_told() {
    let parameters = parameters!(airport { airports: 5 });
    let (records, totals) = trace(&Airport::new(parameters).unwrap(), 2000.0);
    let mut queues = vec![VecDeque::new(); 5];
    for (moment, record) in records {
        let queue = &mut queues[moment.lp.index()];
        match record.event {
            Arrival => queue.push_back(moment.time + f64::from(record.wait_minutes)),
            Landed => {
                let due = queue.pop_front().unwrap() + parameters.runway_minutes;
                assert!((moment.time - due).abs() < 1e-4, "due at {due}, landed at {moment:?}");
            }
            _ => {}
        }
    }
    assert!(totals.landings > 3000 && totals.mean_wait_minutes > 1.0, "{totals:?}");
}

#[test]
fn flights_go_to_the_nearest_other_airports() {
    for (routes, expected) in [(3, &[1, 2, 5][..]), (32, &[1, 2, 3, 4, 5])] {
        let model = Airport::new(parameters!(airport { airports: 6, routes: routes })).unwrap();
        let mut probe = Probe::new(&model, LpId(0), 1);
        let mut state = probe.init(|_| {}).unwrap();
        state.on_the_ground = 200;
        let mut reached = std::collections::BTreeSet::new();
        for _ in 0..200 {
            let note = |effect| {
                if let Effect::Send { to, .. } = effect {
                    reached.insert(to.0);
                }
            };
            probe.handle(&mut state, 1.0, None, &Departure, note).unwrap();
        }
        assert_eq!(Vec::from_iter(reached), expected);
    }
}
