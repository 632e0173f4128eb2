//! The GVT algorithms between nodes.

use crate::commands::bench::comparison::{Charted, Comparison, Variant};
use crate::commands::bench::rounds::{self, RoundCost};
use crate::commands::bench::runner::BenchRunner;
use crate::failure::Failure;
use crate::metrics::run::RunMetrics;
use valleywarp::cluster::{Algorithm, Traffic};

const MOST_NODES: u32 = 1024;
const MOST_TOY_NODES: u32 = 8;

/// Choe and Tropper's table 2 and figures 10 to 12, on their 6 nodes; and then many nodes.
pub(super) fn gvt_algorithms(runner: &mut BenchRunner<'_>) -> Result<(), Failure> {
    let sizing = runner.sizing();
    let sxn = sizing.sxn(if sizing.is_toy { 0.1 } else { 1.0 });
    let sxn = if sizing.is_toy { sxn } else { sxn.with("--rows 100 --columns 100") };
    // The paper compares the others with Snapshot(1).
    let mut algorithms = Algorithm::ALL.to_vec();
    algorithms.sort_by_key(|&algorithm| algorithm != Algorithm::Snapshot1);
    for workload in [sxn, sizing.pcs_hex(0.05)] {
        let variant = |algorithm| {
            Variant::new(
                algorithm,
                workload.name(),
                &workload,
                format!("--nodes 6 --gvt {algorithm} --placement block"),
            )
        };
        let comparison =
            Comparison::new(format!("{} on 6 simulated nodes", workload.name()), "algorithm")
                .group(algorithms.iter().map(variant))
                .figure("control", |run| rounds::control_messages(&traffic(run).gvt) as f64)
                .figure("requests", |run| traffic(run).gvt.request_messages as f64)
                .figure("acks", |run| traffic(run).gvt.acknowledgement_messages as f64)
                .figure("GVTs", |run| traffic(run).gvt.rounds as f64)
                .figure("passes/GVT", |run| per_round(run, traffic(run).gvt.passes))
                .figure("steps/GVT", |run| per_round(run, traffic(run).round_steps))
                .figure("peak buffers", |run| run.at_end.counters.buffers_touched as f64);
        runner.compare(comparison.chart(Charted::Figure("control")))?;
    }
    if !runner.wants(rounds::TITLE) {
        return Ok(());
    }
    let most = if sizing.is_toy { MOST_TOY_NODES } else { MOST_NODES };
    let mut costs = Vec::new();
    for nodes in (1..).map(|power| 1 << power).take_while(|&nodes| nodes <= most) {
        for &algorithm in &algorithms {
            runner.check_interrupt()?;
            costs.push(RoundCost::measure(algorithm, nodes).map_err(Failure::failed)?);
        }
    }
    runner.add_round_costs(costs)
}

fn traffic(run: &RunMetrics) -> Traffic {
    run.cluster.as_ref().map(|cluster| cluster.traffic).unwrap_or_default()
}

fn per_round(run: &RunMetrics, count: u64) -> f64 {
    count as f64 / traffic(run).gvt.rounds as f64
}
