//! What a run gets with no settings, against the placements that a user could choose.

use super::{on_blocks, sequential};
use crate::commands::bench::comparison::{Charted, Comparison, Variant};
use crate::commands::bench::runner::BenchRunner;
use crate::commands::bench::workload::{PholdParameters, Workload};
use crate::failure::Failure;

/// Two LPs that answer each other, which no second worker can speed up.
const PAIR: PholdParameters = PholdParameters { lps: 2, start_events: 1, ..PholdParameters::TIGHT };

pub(super) fn placement(runner: &mut BenchRunner<'_>) -> Result<(), Failure> {
    let (sizing, threads) = (runner.sizing(), runner.threads());
    let hot = sizing.stress(PholdParameters::CACHED, 5e6).with("--hot 0.8");
    let tenth = sizing.parameters(PholdParameters::CACHED).lps / 10;
    let workloads = [
        ("cached", sizing.phold(PholdParameters::CACHED, 5e6)),
        ("hot tenth", hot.with(&format!("--hot-lps {tenth}"))),
        ("hot LP", hot),
        ("tight", sizing.phold(PholdParameters::TIGHT, 3e6)),
        ("2 LPs", sizing.phold(PAIR, 3e6)),
        ("circuit", sizing.circuit(8)),
        ("sxn", sizing.sxn(0.25)),
    ];
    let mut comparison = Comparison::new("No settings against each placement", "workload")
        .figure("workers", |run| run.mean_workers_in_use)
        .figure("moves", |run| run.at_end.counters.moves as f64)
        .chart(Charted::Ratio);
    for (name, workload) in &workloads {
        comparison = comparison.group(variants(name, workload, threads));
    }
    runner.compare(comparison)
}

fn variants(name: &str, workload: &Workload, threads: usize) -> [Variant; 5] {
    let variant = |series: &str, settings: String| Variant::new(name, series, workload, settings);
    [
        sequential(name, workload),
        variant("no settings", String::new()),
        variant("auto", format!("--threads {threads} --placement auto")),
        variant("block", on_blocks(threads)),
        variant("round robin", format!("--threads {threads} --placement round-robin")),
    ]
}
