//! More threads, more LPs, and other models.

use super::{WORKLOADS, sequential, thread_sweep, threaded};
use crate::commands::bench::comparison::{Charted, Comparison};
use crate::commands::bench::runner::Lab;
use crate::commands::bench::workload::Shape;
use crate::failure::Failure;
use crate::units::Count;

pub(super) fn threads(lab: &mut Lab<'_>) -> Result<(), Failure> {
    let mut comparison = Comparison::new("PHOLD against the number of threads", "threads");
    for (name, shape, events) in WORKLOADS {
        let workload = lab.sizing().phold(shape, events);
        comparison = comparison.group(thread_sweep(name, &workload, lab.threads()));
    }
    lab.compare(comparison)
}

pub(super) fn lps(lab: &mut Lab<'_>) -> Result<(), Failure> {
    lp_sweep(lab, "PHOLD against the number of LPs", &[1000, 10_000, 100_000, 1_000_000], 5e6)
}

pub(super) fn ten_million(lab: &mut Lab<'_>) -> Result<(), Failure> {
    let sizes = [1000, 10_000, 100_000, 1_000_000, 10_000_000];
    lp_sweep(lab, "PHOLD from a thousand to ten million LPs", &sizes, 40e6)
}

fn lp_sweep(lab: &mut Lab<'_>, title: &str, sizes: &[u32], events: f64) -> Result<(), Failure> {
    let mut comparison = Comparison::new(title, "LPs").curves();
    for shape in sizes.iter().copied().map(Shape::sparse) {
        let lps = Count(lab.sizing().shape(shape).lps.into());
        let workload = lab.sizing().phold(shape, events);
        comparison = comparison
            .group([sequential(&lps, &workload), threaded(&lps, &workload, lab.threads())]);
    }
    lab.compare(comparison)
}

pub(super) fn models(lab: &mut Lab<'_>) -> Result<(), Failure> {
    let mut comparison = Comparison::new("The bundled models at their papers' sizes", "model");
    for workload in &lab.sizing().bundled_models(1.0) {
        let name = workload.name();
        comparison =
            comparison.group([sequential(name, workload), threaded(name, workload, lab.threads())]);
    }
    lab.compare(comparison.chart(Charted::Ratio))
}
