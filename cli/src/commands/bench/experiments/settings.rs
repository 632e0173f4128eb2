//! What one setting does.

use super::{WORKLOADS, on_blocks};
use crate::commands::bench::comparison::{Charted, Comparison, Variant};
use crate::commands::bench::runner::BenchRunner;
use crate::commands::bench::workload::PholdParameters;
use crate::failure::Failure;
use valleywarp::Demand;
use valleywarp_models::phold::Phold;

pub(super) fn queues(runner: &mut BenchRunner<'_>) -> Result<(), Failure> {
    let mut comparison = Comparison::new("The calendar queue against the skew heap", "workload");
    for (name, parameters, events) in WORKLOADS {
        let workload = runner.sizing().phold(parameters, events / 2.0);
        comparison = comparison.group(["calendar", "skew"].map(|queue| {
            let settings = format!("{} --queue {queue}", on_blocks(runner.threads()));
            Variant::new(name, queue, &workload, settings)
        }));
    }
    runner.compare(comparison)
}

pub(super) fn batch(runner: &mut BenchRunner<'_>) -> Result<(), Failure> {
    let mut comparison = Comparison::new("Speed against the batch size", "batch").curves();
    let threads = on_blocks(runner.threads());
    for &(name, parameters, events) in &WORKLOADS[..2] {
        let workload = runner.sizing().phold(parameters, events / 2.0);
        let fixed = [1, 4, 16, 64, 256, 1024].map(|batch| {
            Variant::new(batch, name, &workload, format!("{threads} --batch {batch}"))
        });
        let automatic = Variant::new("auto", name, &workload, &threads);
        comparison = comparison.group([automatic].into_iter().chain(fixed));
    }
    runner.compare(comparison)
}

pub(super) fn arena(runner: &mut BenchRunner<'_>) -> Result<(), Failure> {
    const TITLE: &str = "Speed against the arena, in multiples of the minimum";
    if !runner.wants(TITLE) {
        return Ok(());
    }
    let workload = runner.sizing().phold(PholdParameters::CACHED, 2e6);
    let sequential = runner.run(&workload, "--sequential")?;
    let peak = sequential.at_end.sequential_peak_buffers;
    let peak = peak.ok_or_else(|| Failure::failed("the sequential run gave no peak of buffers"))?;
    let minimum_bytes =
        Demand::new(sequential.lps).workers(runner.threads()).peak_buffers(peak).bytes::<Phold>();

    let threads = on_blocks(runner.threads());
    let bounded = [1.0, 1.1, 1.25, 1.5, 2.0, 4.0, 8.0].map(|factor| {
        let settings = format!("{threads} --memory {}", (minimum_bytes as f64 * factor) as u64);
        Variant::new(format!("{factor}x"), "cached", &workload, settings)
    });
    let ample = Variant::new("ample", "cached", &workload, &threads);
    let comparison = Comparison::new(TITLE, "arena")
        .group([ample].into_iter().chain(bounded.into_iter().rev()))
        .figure("bytes", |run| run.at_end.arena_bytes as f64)
        .figure("cancelbacks", |run| run.at_end.counters.cancelbacks as f64);
    runner.compare(comparison)
}

pub(super) fn gvt_cost(runner: &mut BenchRunner<'_>) -> Result<(), Failure> {
    let workload = runner.sizing().phold(PholdParameters::MILLION, 24e6);
    let threads = on_blocks(runner.threads());
    let timed = ["100ms", "1ms"].map(|interval| {
        Variant::new(interval, "million", &workload, format!("{threads} --gvt-interval {interval}"))
    });
    let comparison = Comparison::new("The cost of frequent rounds of GVT", "interval")
        .group(timed.into_iter().chain([Variant::new("auto", "million", &workload, &threads)]))
        .figure("rounds", |run| run.at_end.counters.gvt_rounds as f64);
    runner.compare(comparison.chart(Charted::Ratio))
}
