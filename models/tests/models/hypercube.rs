use crate::support::{parameters, replicate, statistics, trace};
use valleywarp_models::hypercube::{Hypercube, Priority};

/// All placements of M jobs on N equal exponential servers are equally likely.
fn utilization(jobs: u32, servers: u32) -> f64 {
    f64::from(jobs) / f64::from(jobs + servers - 1)
}

#[test]
fn utilization_is_m_over_m_plus_n_less_one() {
    for (dimension, jobs, end) in [(1, 3, 3e4), (4, 8, 1e4), (5, 100, 1e4)] {
        let parameters = parameters!(hypercube { dimension: dimension, jobs: jobs });
        let runs = replicate(&Hypercube::new(parameters).unwrap(), end);
        runs.assert_agree("utilization", utilization(jobs, 1 << dimension), |run| {
            assert_eq!(run.jobs, u64::from(jobs));
            run.utilization
        });
    }
}

#[test]
fn jobs_of_high_priority_run_as_if_they_were_alone() {
    let parameters = parameters!(hypercube { dimension: 3, jobs: 20, high_priority: 0.25 });
    let runs = replicate(&Hypercube::new(parameters).unwrap(), 2e4);
    let (high, all) = (utilization(5, 8), utilization(20, 8));
    runs.assert_agree("utilization", all, |run| run.utilization);
    runs.assert_agree("high", 5.0 / (8.0 * high), |run| run.high_priority_response_time);
    runs.assert_agree("low", 15.0 / (8.0 * (all - high)), |run| run.low_priority_response_time);
}

#[test]
fn jobs_move_along_every_edge_and_nowhere_else() {
    let model = Hypercube::new(parameters!(hypercube { dimension: 3, jobs: 100 })).unwrap();
    let (records, totals) = trace(&model, 200.0);
    let mut edges = [0; 8];
    for (moment, record) in &records {
        assert_eq!((moment.lp.0 ^ record.to.0).count_ones(), 1);
        edges[moment.lp.index()] |= moment.lp.0 ^ record.to.0;
    }
    assert_eq!(edges, [0b111; 8]);
    let high = records.iter().filter(|(_, record)| record.priority == Priority::High).count();
    assert_eq!(
        (records.len() as u64, high as u64),
        (totals.services, totals.high_priority_services)
    );
    assert!(totals.preemptions > 0);
}

#[test]
fn the_most_jobs_are_all_dealt_out() {
    let model = Hypercube::new(parameters!(hypercube { dimension: 2, jobs: u32::MAX })).unwrap();
    let totals = statistics(&model, 1, 10.0);
    assert_eq!((totals.jobs, totals.utilization), (u32::MAX.into(), 1.0));
}
