use crate::support::{parameters, replicate, statistics, trace};
use std::collections::BTreeSet;
use valleywarp::{LpId, Model};
use valleywarp_models::pcs_hex::{CallEvent, PcsHex};

fn erlang_b(channels: u32, erlangs: f64) -> f64 {
    (1..=channels).fold(1.0, |lost, n| erlangs * lost / (f64::from(n) + erlangs * lost))
}

#[test]
fn at_speed_zero_it_agrees_with_erlang_b() {
    let theory = erlang_b(10, 7.0);
    assert!((theory - 0.0787).abs() < 5e-5);
    let parameters =
        parameters!(pcs_hex { dimension: 2, channels: 10, erlangs: 7.0, max_speed: 0.0 });
    let runs = replicate(&PcsHex::new(parameters).unwrap(), 2e6);
    runs.assert_agree("Erlang B", theory, |run| run.blocking_probability);
    runs.assert_agree("Erlang utilization", 0.7 * (1.0 - theory), |run| run.channel_utilization);
}

#[test]
fn with_channels_to_spare_the_handoffs_follow_from_the_geometry() {
    // A call that covers `km` on average passes the borders at 0.5 km, 1.5 km and so on.
    let borders = |km: f64| (-0.5 / km).exp() / (1.0 - (-1.0 / km).exp());
    let longest_km = 30.0 * 300.0 / 3600.0;
    let moving: f64 = (0..1000).map(|i| borders((f64::from(i) + 0.5) / 1000.0 * longest_km)).sum();
    let model = PcsHex::new(parameters!(pcs_hex { dimension: 2, erlangs: 5.0 })).unwrap();
    replicate(&model, 5e5).assert_agree("hand-offs", 6.0 / 7.0 * moving / 1000.0, |run| {
        run.handoffs as f64 / run.call_attempts as f64
    });
}

#[test]
fn every_call_is_accounted_for_and_hands_off_to_a_neighbor() {
    let parameters = parameters!(pcs_hex { dimension: 3, channels: 10, erlangs: 12.5 });
    let model = PcsHex::new(parameters).unwrap();
    let (records, totals) = trace(&model, 5000.0);
    assert!(totals.blocked_calls > 0 && totals.dropped_calls > 0);
    assert_eq!(
        19 * 10 + totals.call_attempts - totals.blocked_calls,
        totals.completed_calls + totals.dropped_calls + totals.calls_in_progress
    );
    let moves: BTreeSet<_> = (records.windows(2))
        .filter(|pair| pair[0].1.event == CallEvent::HandedOut)
        .map(|pair| (pair[0].0.lp, pair[1].0.lp))
        .collect();
    let borders = (0..19).map(LpId).flat_map(|cell| model.neighbors(cell).map(|to| (cell, to)));
    assert_eq!(moves, borders.collect());
}

#[test]
fn without_load_nothing_happens() {
    let model = PcsHex::new(parameters!(pcs_hex { dimension: 2, erlangs: 0.0 })).unwrap();
    let totals = statistics(&model, 1, f64::INFINITY);
    assert_eq!((totals.call_attempts, totals.blocking_probability), (0, 0.0));
}

fn mesh(dimension: u32) -> PcsHex {
    PcsHex::new(parameters!(pcs_hex { dimension: dimension, erlangs: 0.0 })).unwrap()
}

fn assert_hexagonal(model: &PcsHex, cell: LpId) {
    let neighbors = model.neighbors(cell);
    assert_eq!(BTreeSet::from(neighbors).len(), 6);
    for (direction, &other) in neighbors.iter().enumerate() {
        assert!(other != cell && other.0 < model.lp_count());
        let beyond = model.neighbors(other);
        assert_eq!(beyond[(direction + 3) % 6], cell, "the way back");
        assert_eq!(beyond[(direction + 2) % 6], neighbors[(direction + 1) % 6], "a corner");
    }
}

#[test]
fn the_wrapped_mesh_is_a_six_regular_graph_of_hexagonal_rings() {
    for dimension in (2..=12).chain([60]) {
        let model = mesh(dimension);
        assert_eq!(model.lp_count(), 3 * dimension * dimension - 3 * dimension + 1);
        (0..model.lp_count()).for_each(|cell| assert_hexagonal(&model, LpId(cell)));

        // As in the plane, 6k cells are k steps away, and the rings up to n - 1 are the whole mesh.
        let mut seen = BTreeSet::from([LpId(0)]);
        let mut ring = vec![LpId(0)];
        for distance in 1..dimension {
            let around = ring.iter().flat_map(|&cell| model.neighbors(cell));
            ring = around.filter(|&cell| seen.insert(cell)).collect();
            assert_eq!(ring.len() as u32, 6 * distance);
        }
        assert_eq!(seen.len() as u32, model.lp_count());
    }
}

#[test]
fn the_smallest_and_the_largest_mesh_wrap_too() {
    assert_eq!(mesh(1).neighbors(LpId(0)), [LpId(0); 6]);
    let largest = mesh(37_837);
    assert_hexagonal(&largest, LpId(0));
    assert_hexagonal(&largest, LpId(largest.lp_count() - 1));
}
