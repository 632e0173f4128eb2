//! The figures of the papers on GTW.

use super::{on_blocks, thread_sweep};
use crate::commands::bench::comparison::{Charted, Comparison, Variant};
use crate::commands::bench::runner::BenchRunner;
use crate::commands::bench::workload::PholdParameters;
use crate::failure::Failure;

/// The three curves of figure 7 in Fujimoto and Hybinette's *Computing Global Virtual Time in
/// Shared-Memory Multiprocessors*.
const SCHEMES: [(&str, &str); 3] = [
    ("async, on-the-fly", "--gvt async --fossil on-the-fly"),
    ("async, scan", "--gvt async --fossil scan"),
    ("barrier, scan", "--gvt barrier --fossil scan"),
];

pub(super) fn gvt_interval(runner: &mut BenchRunner<'_>) -> Result<(), Failure> {
    // The paper has 16 LPs for each of 4 and of 16 processors.
    for (lps, processors) in [(64, 4), (256, 16)] {
        let parameters = PholdParameters { lps, ..PholdParameters::TIGHT };
        let threads = runner.threads().min(processors);
        let intervals = ["10ms", "1ms", "100us", "10us"];
        runner.compare(interval_sweep(runner, parameters, 5e5, threads, &intervals))?;
    }
    Ok(())
}

/// Apart from the rest, since a scan of a million LPs can outlast the interval and the runs are
/// slow.
pub(super) fn gvt_million(runner: &mut BenchRunner<'_>) -> Result<(), Failure> {
    runner.compare(interval_sweep(
        runner,
        PholdParameters::MILLION,
        3e6,
        runner.threads(),
        &["100ms", "10ms", "1ms"],
    ))
}

fn interval_sweep(
    runner: &BenchRunner<'_>,
    parameters: PholdParameters,
    events: f64,
    threads: usize,
    intervals: &[&str],
) -> Comparison {
    let workload = &runner.sizing().phold(parameters, events);
    let variants = intervals.iter().flat_map(|interval| {
        SCHEMES.map(|(scheme, flags)| {
            let settings = format!("{} {flags} --gvt-interval {interval}", on_blocks(threads));
            Variant::new(interval, scheme, workload, settings)
        })
    });
    let title =
        format!("Time against GVT interval, {} LPs", runner.sizing().parameters(parameters).lps);
    Comparison::new(title, "interval")
        .group(variants)
        .figure("rounds", |run| run.at_end.counters.gvt_rounds as f64)
        .chart(Charted::Seconds)
        .curves()
}

/// Figure 1 in Das et al., *GTW: A Time Warp System for Shared Memory Multiprocessors*.
pub(super) fn pcs(runner: &mut BenchRunner<'_>) -> Result<(), Failure> {
    let mut comparison = Comparison::new("PCS at three mobilities", "threads");
    for mobility in ["low", "medium", "high"] {
        let workload = runner.sizing().pcs(0.25).with(&format!("--mobility {mobility}"));
        comparison =
            comparison.group(thread_sweep(mobility, &workload, runner.threads(), on_blocks));
    }
    runner.compare(comparison.curves())
}
