use super::*;
use crate::balance::Sample;
use crate::placement::Placement;
use core::mem::MaybeUninit;
use std::vec::Vec;

const LPS: u32 = 1024;
const SAMPLES: u32 = 40_000;
const ROOM: MovingRoom = MovingRoom {
    lps: LPS,
    shift: 0,
    granules: LPS,
    lps_per_worker: LPS,
    trace_len: SAMPLES as u64,
};

/// A sender, its receiver and the receiver's nanoseconds.
type Traced = (u32, u32, f32);

fn random(at: u32, salt: u64, bound: u32) -> u32 {
    (mix(u64::from(at) << 8 | salt) % u64::from(bound)) as u32
}

fn with_planner(room: MovingRoom, workers: usize, test: impl FnOnce(&mut Planner<'_>)) {
    let mut block = std::vec![MaybeUninit::uninit(); 4 << 20];
    let memory = &mut Memory::new(&mut block);
    let mut planner = Planner::new(memory, &room, workers).unwrap();
    planner.start_from(&Directory::new(memory, Placement::Block, LPS, workers).unwrap());
    test(&mut planner);
}

fn worker_of(planner: &Planner<'_>, lp: u32) -> usize {
    planner.placement[lp as usize].index()
}

/// Plans with the events that `event` makes of 0, 1, 2 and so on, and says whether LPs move.
fn improves(planner: &mut Planner<'_>, event: impl Fn(u32) -> Traced) -> bool {
    let workers = planner.loads.len();
    let mut traces = std::vec![Vec::new(); workers];
    for at in 0..SAMPLES {
        let (sender, lp, nanoseconds) = event(at);
        let sample = Sample { sender: LpId(sender), lp: LpId(lp), time: at as f32, nanoseconds };
        traces[worker_of(planner, lp)].push(sample);
    }
    let traces = Traces { of_worker: &|at| &traces[at], workers, end: SAMPLES as f32 };
    let steady = Observation { useful_nanoseconds: 100.0, committed: 1, ..Observation::default() };
    planner.improve(&traces, &steady, Some(0.05))
}

/// The busiest worker's part of the time of later events, and the part of their messages that are remote.
fn judge(planner: &Planner<'_>, event: impl Fn(u32) -> Traced) -> (f32, f32) {
    let (mut loads, mut remote) = ([0.0; 8], 0.0);
    for (sender, lp, nanoseconds) in (SAMPLES..2 * SAMPLES).map(event) {
        loads[worker_of(planner, lp)] += nanoseconds;
        remote += f32::from(worker_of(planner, sender) != worker_of(planner, lp));
    }
    (loads.into_iter().fold(0.0, f32::max) / loads.iter().sum::<f32>(), remote / SAMPLES as f32)
}

#[test]
fn an_even_load_with_random_traffic_stays_where_it_is() {
    let event = |at| (random(at, 0, LPS), random(at, 1, LPS), 100.0);
    with_planner(ROOM, 4, |planner| assert!(!improves(planner, event)));
}

#[test]
fn a_core_that_is_slow_for_a_moment_moves_nothing() {
    let event = |at| {
        let lp = random(at, 0, LPS);
        (lp, lp, if lp < LPS / 2 { 190.0 } else { 100.0 })
    };
    with_planner(ROOM, 2, |planner| assert!(!improves(planner, event)));
}

#[test]
fn it_evens_out_time_and_not_only_events() {
    let event = |at| {
        let lp = random(at, 0, LPS);
        (lp, lp, if lp.is_multiple_of(4) && lp < LPS / 4 { 2000.0 } else { 100.0 })
    };
    with_planner(ROOM, 2, |planner| {
        assert!(judge(planner, event).0 > 0.75 && improves(planner, event));
        assert!(judge(planner, event).0 < 0.53);
    });
}

#[test]
fn a_hot_spot_that_moves_is_spread_wherever_it_goes() {
    let event = |at| (random(at, 0, LPS), at / 100 + random(at, 1, 50), 100.0);
    with_planner(ROOM, 2, |planner| {
        assert!(improves(planner, event));
        assert!(judge(planner, event).0 < 0.53);
    });
}

#[test]
fn stripes_are_left_for_a_large_gain_and_not_for_a_small_one() {
    let leaves = |to_neighbour_in_100| {
        let mut has_moved = false;
        with_planner(ROOM, 2, |planner| {
            assert!(planner.spread_over(2, 2, Spread::Stripes));
            has_moved = improves(planner, |at| {
                let lp = random(at, 0, LPS - 1);
                (lp, lp + u32::from(random(at, 1, 100) < to_neighbour_in_100), 100.0)
            });
        });
        has_moved
    };
    assert!(!leaves(18) && leaves(50));
}

#[test]
fn the_neighbours_of_a_shuffled_torus_come_together() {
    let mut ids = Vec::from_iter(0..LPS);
    ids.sort_by_key(|&cell| mix(cell.into()));
    let event = |at| {
        let (x, y) = (random(at, 0, 32), random(at, 1, 32));
        let (dx, dy) = [(1, 0), (31, 0), (0, 1), (0, 31)][random(at, 2, 4) as usize];
        let id = |x: u32, y: u32| ids[(y % 32 * 32 + x % 32) as usize];
        (id(x, y), id(x + dx, y + dy), 100.0)
    };
    for (workers, most_remote) in [(2, 0.06), (4, 0.14)] {
        with_planner(ROOM, workers, |planner| {
            assert!(judge(planner, event).1 > 0.45 && improves(planner, event));
            let (busiest, remote) = judge(planner, event);
            assert!(busiest < 1.1 / workers as f32 && remote < most_remote, "{busiest} {remote}");
        });
    }
}

#[test]
fn another_number_of_workers_gets_even_shares_and_the_one_before_its_placement() {
    with_planner(ROOM, 4, |planner| {
        assert!(planner.scatter(4, 7));
        let before = planner.placement.to_vec();
        assert!(planner.spread_over(2, 4, Spread::AsBefore));
        assert_eq!((0..LPS).map(|lp| worker_of(planner, lp)).sum::<usize>(), LPS as usize / 2);
        assert!(planner.spread_over(4, 2, Spread::AsBefore));
        assert_eq!(planner.placement[..], before);
    });
}

#[test]
fn no_worker_gets_more_lps_than_it_has_room_for() {
    with_planner(MovingRoom { lps_per_worker: 600, ..ROOM }, 4, |planner| {
        assert!(!planner.spread_over(1, 4, Spread::AsBefore));
        assert!(planner.spread_over(3, 4, Spread::AsBefore));
    });
}
