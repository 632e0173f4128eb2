//! Workloads and machines that are not kind.

use super::{WORKLOADS, threaded};
use crate::commands::bench::comparison::{Charted, Comparison, Variant};
use crate::commands::bench::runner::BenchRunner;
use crate::commands::bench::workload::PholdParameters;
use crate::failure::Failure;
use valleywarp::MAX_WORKERS;

pub(super) fn cliffs(runner: &mut BenchRunner<'_>) -> Result<(), Failure> {
    let sizing = runner.sizing();
    let threads = runner.threads();
    for &(name, parameters, events) in &WORKLOADS[1..] {
        let plain = sizing.stress(parameters, events);
        let cases = [
            ("plain", plain.clone()),
            ("all tied", sizing.stress(PholdParameters { lookahead: 1.0, ..parameters }, events)),
            ("spread", plain.with("--delays spread")),
            ("bursts", sizing.stress_in_bursts(parameters, events)),
            ("1 KiB", sizing.stress_with_kibibytes(parameters, events)),
        ];
        let variants = cases.map(|(case, workload)| threaded(case, &workload, threads));
        let comparison = Comparison::new(format!("Hard cases of the {name} workload"), "case");
        runner.compare(comparison.group(variants).chart(Charted::Ratio))?;
    }
    let mut comparison = Comparison::new("80% of the traffic at one LP", "workload");
    for &(name, parameters, events) in &WORKLOADS[1..] {
        let hot = sizing.stress(parameters, events).with("--hot 0.8");
        comparison = comparison.group([1, threads].map(|threads| threaded(name, &hot, threads)));
    }
    runner.compare(comparison.chart(Charted::Ratio))
}

pub(super) fn oversubscription(runner: &mut BenchRunner<'_>) -> Result<(), Failure> {
    let workload = runner.sizing().phold(PholdParameters::CACHED, 10e6);
    let threads = runner.threads();
    let on = |threads: usize, machine| {
        Variant::new(threads, machine, &workload, format!("--threads {threads}"))
    };
    let variants = [
        on(1, "alone"),
        on(threads, "alone"),
        on(threads, "beside a busy thread").beside_busy_thread(),
        on((8 * threads).min(MAX_WORKERS), "alone"),
    ];
    let comparison = Comparison::new("The cached workload on too few cores", "threads");
    runner.compare(comparison.group(variants).chart(Charted::Ratio))
}
