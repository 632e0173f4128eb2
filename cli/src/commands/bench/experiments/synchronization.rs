//! Time Warp against conservative synchronization.

use crate::commands::bench::comparison::{Charted, Comparison, Variant};
use crate::commands::bench::runner::BenchRunner;
use crate::commands::bench::workload::{PholdParameters, Workload};
use crate::failure::Failure;
use crate::metrics::run::RunMetrics;
use std::fmt::Display;

pub(super) fn sync(runner: &mut BenchRunner<'_>) -> Result<(), Failure> {
    let (sizing, threads) = (runner.sizing(), runner.threads());
    // The comparison in Hybinette's slides, *PDES Introduction: The Time Warp Mechanism*. The
    // network has no lookahead, so a conservative round finds one safe event.
    for dimension in [6, 8] {
        let title = format!("The hypercube of {} servers", 1 << dimension);
        let mut comparison = table(title, "jobs a server");
        for density in [1, 4, 16, 64] {
            let workload = sizing.hypercube(dimension, density, 5e5);
            comparison = comparison.group(modes(density, &workload, threads));
        }
        runner.compare(comparison)?;
    }
    let mut comparison = table("The cached workload against its lookahead", "lookahead");
    for lookahead in [0.0001, 0.001, 0.01, 0.1, 0.5] {
        let workload = sizing.phold(PholdParameters { lookahead, ..PholdParameters::CACHED }, 2e6);
        comparison = comparison.group(modes(lookahead, &workload, threads));
    }
    runner.compare(comparison)
}

fn table(title: impl Display, axis: &'static str) -> Comparison {
    Comparison::new(title, axis).figure("% safe", percent_safe).chart(Charted::Ratio).curves()
}

fn percent_safe(run: &RunMetrics) -> f64 {
    let counters = &run.at_end.counters;
    100.0 * counters.safe_events as f64 / counters.processed_events.max(1) as f64
}

/// The sequential run, and each mode on threads.
fn modes(point: impl Display, workload: &Workload, threads: usize) -> Vec<Variant> {
    let on_threads = ["optimistic", "hybrid", "conservative"].map(|mode| {
        Variant::new(&point, mode, workload, format!("{} --sync {mode}", super::on_blocks(threads)))
    });
    [super::sequential(&point, workload)].into_iter().chain(on_threads).collect()
}
