//! The experiments.

mod cluster;
mod defaults;
mod papers;
mod placement;
mod robustness;
mod scaling;
mod settings;
mod synchronization;
mod workloads;

use super::comparison::Variant;
use super::runner::BenchRunner;
use super::workload::{PholdParameters, Workload};
use crate::failure::Failure;
use crate::units;
use std::fmt::Display;

type RunExperiment = fn(&mut BenchRunner<'_>) -> Result<(), Failure>;

pub(super) struct Experiment {
    pub(super) name: &'static str,
    pub(super) about: &'static str,
    pub(super) is_default: bool,
    pub(super) run: RunExperiment,
}

const fn by_default(name: &'static str, run: RunExperiment, about: &'static str) -> Experiment {
    Experiment { name, about, is_default: true, run }
}

const fn on_request(name: &'static str, run: RunExperiment, about: &'static str) -> Experiment {
    Experiment { name, about, is_default: false, run }
}

pub(super) const EXPERIMENTS: &[Experiment] = &[
    by_default("threads", scaling::threads, "Speed against the number of threads"),
    by_default("lps", scaling::lps, "Speed against the number of LPs, up to a million"),
    on_request("ten-million", scaling::ten_million, "The same up to ten million, in longer runs"),
    by_default("gvt-interval", papers::gvt_interval, "Fujimoto and Hybinette's figure 7"),
    on_request("gvt-million", papers::gvt_million, "The same at a million LPs"),
    by_default("pcs", papers::pcs, "GTW's figure 1: PCS at three mobilities"),
    by_default("queues", settings::queues, "The calendar queue against the skew heap"),
    by_default("batch", settings::batch, "Speed against the batch size"),
    by_default("arena", settings::arena, "Speed at multiples of the minimum arena"),
    on_request("gvt-cost", settings::gvt_cost, "A round every 1 ms against every 100 ms"),
    on_request("models", scaling::models, "Each bundled model, on threads against --sequential"),
    on_request("workloads", workloads::workloads, "Ties, large states and output, likewise"),
    on_request("placement", placement::placement, "No settings against each placement, likewise"),
    on_request("sync", synchronization::sync, "Optimistic, hybrid and conservative runs"),
    on_request(
        "defaults",
        defaults::defaults,
        "Default settings against the best that a search finds",
    ),
    on_request(
        "cliffs",
        robustness::cliffs,
        "Ties, spread delays, bursts, large messages, a hot LP",
    ),
    on_request("oversubscription", robustness::oversubscription, "More threads than free cores"),
    on_request("gvt-algorithms", cluster::gvt_algorithms, "The GVT algorithms between nodes"),
];

/// The usual PHOLD workloads, each with enough events that its set-up does not dominate.
const WORKLOADS: [(&str, PholdParameters, f64); 3] = [
    ("tight", PholdParameters::TIGHT, 3e6),
    ("cached", PholdParameters::CACHED, 5e6),
    ("million", PholdParameters::MILLION, 6e6),
];

fn sequential(point: impl Display, workload: &Workload) -> Variant {
    Variant::new(point, "sequential", workload, "--sequential")
}

fn threaded(point: impl Display, workload: &Workload, threads: usize) -> Variant {
    Variant::new(point, units::threads(threads), workload, on_threads(threads))
}

/// That many threads, and the defaults otherwise.
fn on_threads(threads: usize) -> String {
    format!("--threads {threads}")
}

/// For comparing mechanisms or settings. Automatic placement would make different moves for each, and
/// none in a small arena.
fn on_blocks(threads: usize) -> String {
    format!("--threads {threads} --placement block")
}

/// The sequential run, and then powers of two up to `most` threads, and `most`.
fn thread_sweep(
    series: &str,
    workload: &Workload,
    most: usize,
    settings: fn(usize) -> String,
) -> Vec<Variant> {
    let counts = (0..).map(|power| 1 << power).take_while(|&count| count < most).chain([most]);
    let threaded = |count| Variant::new(count, series, workload, settings(count));
    let sequential = Variant::new("sequential", series, workload, "--sequential");
    [sequential].into_iter().chain(counts.map(threaded)).collect()
}
