//! More threads, more LPs, and other models.

use super::{WORKLOADS, on_threads, sequential, thread_sweep, threaded};
use crate::commands::bench::comparison::{Charted, Comparison};
use crate::commands::bench::runner::BenchRunner;
use crate::commands::bench::workload::PholdParameters;
use crate::failure::Failure;
use crate::units::Count;

pub(super) fn threads(runner: &mut BenchRunner<'_>) -> Result<(), Failure> {
    let mut comparison = Comparison::new("PHOLD against the number of threads", "threads");
    for (name, parameters, events) in WORKLOADS {
        let workload = runner.sizing().phold(parameters, events);
        comparison = comparison.group(thread_sweep(name, &workload, runner.threads(), on_threads));
    }
    runner.compare(comparison)
}

pub(super) fn lps(runner: &mut BenchRunner<'_>) -> Result<(), Failure> {
    lp_sweep(runner, "PHOLD against the number of LPs", &[1000, 10_000, 100_000, 1_000_000], 5e6)
}

pub(super) fn ten_million(runner: &mut BenchRunner<'_>) -> Result<(), Failure> {
    let sizes = [1000, 10_000, 100_000, 1_000_000, 10_000_000];
    lp_sweep(runner, "PHOLD from a thousand to ten million LPs", &sizes, 40e6)
}

fn lp_sweep(
    runner: &mut BenchRunner<'_>,
    title: &str,
    sizes: &[u32],
    events: f64,
) -> Result<(), Failure> {
    let mut comparison = Comparison::new(title, "LPs").curves();
    for parameters in sizes.iter().copied().map(PholdParameters::sparse) {
        let lps = Count(runner.sizing().parameters(parameters).lps.into());
        let workload = runner.sizing().phold(parameters, events);
        comparison = comparison
            .group([sequential(&lps, &workload), threaded(&lps, &workload, runner.threads())]);
    }
    runner.compare(comparison)
}

pub(super) fn models(runner: &mut BenchRunner<'_>) -> Result<(), Failure> {
    let mut comparison = Comparison::new("The bundled models at their papers' sizes", "model");
    for workload in &runner.sizing().bundled_models(1.0) {
        let name = workload.name();
        comparison = comparison
            .group([sequential(name, workload), threaded(name, workload, runner.threads())]);
    }
    runner.compare(comparison.chart(Charted::Ratio))
}
