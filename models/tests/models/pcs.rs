use crate::support::{parameters, replicate, trace};
use std::collections::BTreeSet;
use valleywarp::{LpId, Model};
use valleywarp_models::pcs::{CallEvent, HIGH_MOBILITY, LOW_MOBILITY, MEDIUM_MOBILITY, Pcs};

/// The chance of each number of busy channels, where an idle source offers `load`.
fn engset(sources: u32, channels: u32, load: f64) -> Vec<f64> {
    let mut weights = vec![1.0];
    for busy in 0..channels {
        weights
            .push(weights[busy as usize] * load * f64::from(sources - busy) / f64::from(busy + 1));
    }
    let total: f64 = weights.iter().sum();
    weights.iter().map(|weight| weight / total).collect()
}

#[test]
fn without_mobility_it_agrees_with_engset() {
    let parameters = parameters!(pcs { width: 2, height: 2, idle_seconds: 360.0, mobility: 0.0 });
    let runs = replicate(&Pcs::new(parameters).unwrap(), 1e6);
    // A caller finds the channels as the other 24 portables alone would leave them.
    runs.assert_agree("Engset", engset(24, 10, 0.5)[10], |run| run.blocking_probability);
    let busy: f64 = (0..).zip(engset(25, 10, 0.5)).map(|(n, chance)| f64::from(n) * chance).sum();
    runs.assert_agree("Engset utilization", busy / 10.0, |run| run.channel_utilization);
}

#[test]
fn with_channels_to_spare_the_handoffs_of_a_call_are_the_mobility() {
    for mobility in [HIGH_MOBILITY, MEDIUM_MOBILITY, LOW_MOBILITY] {
        let parameters =
            parameters!(pcs { width: 2, height: 2, channels: 100, mobility: mobility });
        let runs = replicate(&Pcs::new(parameters).unwrap(), 1e5 / mobility.max(0.08));
        runs.assert_agree("hand-offs", mobility, |run| {
            assert_eq!((run.blocked_calls, run.dropped_calls), (0, 0));
            run.handoffs as f64 / run.completed_calls as f64
        });
    }
}

#[test]
fn every_call_is_accounted_for_and_in_the_output() {
    let model = Pcs::new(parameters!(pcs { width: 4, height: 3, channels: 5 })).unwrap();
    let (records, totals) = trace(&model, 20_000.0);
    assert!(totals.blocked_calls > 0 && totals.dropped_calls > 0);
    assert_eq!(
        totals.call_attempts - totals.blocked_calls,
        totals.completed_calls + totals.dropped_calls + totals.calls_in_progress
    );
    let count = |event| records.iter().filter(|(_, record)| record.event == event).count() as u64;
    assert_eq!(count(CallEvent::Connected), totals.call_attempts - totals.blocked_calls);
    assert_eq!(count(CallEvent::Blocked), totals.blocked_calls);
    assert_eq!(count(CallEvent::HandedOut), totals.handoffs);
    assert_eq!(count(CallEvent::HandedIn), totals.handoffs - totals.dropped_calls);
    assert_eq!(count(CallEvent::Dropped), totals.dropped_calls);
    assert_eq!(count(CallEvent::Completed), totals.completed_calls);
    assert_eq!(records.iter().map(|(_, record)| record.busy_channels).max(), Some(5));
}

#[test]
fn the_papers_grid_is_a_torus_that_halves_along_its_short_side() {
    let parameters = valleywarp_models::pcs::Parameters::default();
    let model = Pcs::new(parameters).unwrap();
    assert_eq!(model.lp_count(), 2048);
    assert!(model.lp_count() * parameters.portables > 50_000);
    let mut crossings = 0;
    for cell in (0..2048).map(LpId) {
        let neighbors = model.neighbors(cell);
        assert_eq!(BTreeSet::from(neighbors).len(), 4);
        assert!(neighbors.iter().all(|&other| model.neighbors(other).contains(&cell)));
        crossings += neighbors.iter().filter(|other| cell.0 < 1024 && other.0 >= 1024).count();
    }
    assert_eq!(crossings, 2 * 32);
}

#[test]
fn a_warm_up_takes_off_just_what_came_before_it() {
    use crate::support::statistics;
    use valleywarp_models::Bundled;

    let model = Pcs::new(parameters!(pcs { width: 4, height: 3, channels: 5 })).unwrap();
    let [before, all] = [1000.0, 3000.0].map(|end| statistics(&model, 1, end));
    let after = statistics(&model.with_warm_up(1000.0).unwrap(), 1, 3000.0);
    assert_eq!(after.call_attempts, all.call_attempts - before.call_attempts);
    assert_eq!(after.dropped_calls, all.dropped_calls - before.dropped_calls);
    assert_eq!(after.completed_calls, all.completed_calls - before.completed_calls);
    // The calls that span its end count from there on.
    let utilization = (3.0 * all.channel_utilization - before.channel_utilization) / 2.0;
    assert!(before.calls_in_progress > 0 && (after.channel_utilization - utilization).abs() < 1e-9);
}
