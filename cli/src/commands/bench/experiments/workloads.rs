//! What real models have and PHOLD lacks: ties, large states and output.

use super::{sequential, threaded};
use crate::commands::bench::comparison::{Charted, Comparison, Variant};
use crate::commands::bench::runner::BenchRunner;
use crate::commands::bench::workload::{PholdParameters, Workload};
use crate::failure::Failure;

pub(super) fn workloads(runner: &mut BenchRunner<'_>) -> Result<(), Failure> {
    let (sizing, threads) = (runner.sizing(), runner.threads());
    let pair = |(point, workload): (&str, Workload)| {
        [sequential(point, &workload), threaded(point, &workload, threads)]
    };
    let table = |title, axis, pairs: &[[Variant; 2]]| {
        let comparison = Comparison::new(title, axis).chart(Charted::Ratio);
        pairs.iter().cloned().fold(comparison, Comparison::group)
    };

    let circuits = [("none", 0), ("1", 1), ("1 to 8", 8)]
        .map(|(point, delays)| pair((point, sizing.circuit(delays))));
    runner.compare(table("Ties in a logic circuit", "gate delays", &circuits))?;

    let states = [("256 B", 4096, 32), ("4 KiB", 4096, 512), ("1 MiB", 64, 1 << 17)]
        .map(|(point, lps, words)| pair((point, sizing.large_state(lps, words))));
    let states = table("States on the heap", "state", &states)
        .figure("copies", |run| run.at_end.counters.saved_states as f64);
    runner.compare(states)?;

    let with_output = |variant: Variant| Variant {
        settings: format!("{} --output -", variant.settings),
        ..variant
    };
    let writers = [("phold", sizing.phold(PholdParameters::CACHED, 2e6)), ("sxn", sizing.sxn(0.1))]
        .map(|writer| pair(writer).map(with_output));
    runner.compare(table("Output as CSV", "model", &writers))
}
