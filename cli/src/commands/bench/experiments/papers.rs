//! The figures of the papers on GTW.

use super::thread_sweep;
use crate::commands::bench::comparison::{Charted, Comparison, Variant};
use crate::commands::bench::runner::Lab;
use crate::commands::bench::workload::Shape;
use crate::failure::Failure;

/// The three curves of figure 7 in Fujimoto and Hybinette's *Computing Global Virtual Time in
/// Shared-Memory Multiprocessors*.
const SCHEMES: [(&str, &str); 3] = [
    ("async, on-the-fly", "--gvt async --fossil on-the-fly"),
    ("async, scan", "--gvt async --fossil scan"),
    ("barrier, scan", "--gvt barrier --fossil scan"),
];

pub(super) fn gvt_interval(lab: &mut Lab<'_>) -> Result<(), Failure> {
    // The paper has 16 LPs for each of 4 and of 16 processors.
    for (lps, processors) in [(64, 4), (256, 16)] {
        let (shape, threads) = (Shape { lps, ..Shape::TIGHT }, lab.threads().min(processors));
        let intervals = ["10ms", "1ms", "100us", "10us"];
        lab.compare(interval_sweep(lab, shape, 5e5, threads, &intervals))?;
    }
    Ok(())
}

/// Apart from the rest, since a scan of a million LPs can outlast the interval and the runs are slow.
pub(super) fn gvt_million(lab: &mut Lab<'_>) -> Result<(), Failure> {
    lab.compare(interval_sweep(lab, Shape::MILLION, 3e6, lab.threads(), &["100ms", "10ms", "1ms"]))
}

fn interval_sweep(
    lab: &Lab<'_>,
    shape: Shape,
    events: f64,
    threads: usize,
    intervals: &[&str],
) -> Comparison {
    let workload = &lab.sizing().phold(shape, events);
    let variants = intervals.iter().flat_map(|interval| {
        SCHEMES.map(|(scheme, flags)| {
            let settings = format!("--threads {threads} {flags} --gvt-interval {interval}");
            Variant::new(interval, scheme, workload, settings)
        })
    });
    let title = format!("Time against GVT interval, {} LPs", lab.sizing().shape(shape).lps);
    Comparison::new(title, "interval")
        .group(variants)
        .figure("rounds", |run| run.ending.counters.gvt_rounds as f64)
        .chart(Charted::Seconds)
        .curves()
}

/// Figure 1 in Das et al., *GTW: A Time Warp System for Shared Memory Multiprocessors*.
pub(super) fn pcs(lab: &mut Lab<'_>) -> Result<(), Failure> {
    let mut comparison = Comparison::new("PCS at three mobilities", "threads");
    for mobility in ["low", "medium", "high"] {
        let workload = lab.sizing().pcs(0.25).with(&format!("--mobility {mobility}"));
        comparison = comparison.group(thread_sweep(mobility, &workload, lab.threads()));
    }
    lab.compare(comparison.curves())
}
