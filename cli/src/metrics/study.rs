//! All that is known of the runs of `--replications` and `--vary`.

use super::run::RunMetrics;
use crate::results::estimates;
use serde::Serialize;
use serde_json::{Number, Value, json};
use valleywarp::kit::Estimate;

pub(crate) struct StudyMetrics {
    /// The one that is varied, without its dashes.
    pub(crate) flag: Option<String>,
    pub(crate) variants: Vec<Variant>,
    pub(crate) first_seed: u64,
    /// For each variant.
    pub(crate) planned_runs: u32,
    pub(crate) ending: Ending,
    pub(crate) wall_seconds: f64,
    /// The most runs that shared the machine.
    pub(crate) concurrent_runs: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Ending {
    Done,
    Interrupted,
    Failed,
}

/// The finished runs for one value of the varied flag, or all if there is none.
pub(crate) struct Variant {
    pub(crate) value: Option<String>,
    pub(crate) runs: Vec<RunMetrics>,
    pub(crate) results: Vec<(String, Estimate)>,
    pub(crate) bands: Vec<Band>,
}

/// The estimates at one time.
pub(crate) struct Band {
    pub(crate) time: Number,
    pub(crate) results: Vec<(String, Estimate)>,
}

impl Variant {
    pub(crate) fn new(value: Option<String>, runs: Vec<RunMetrics>) -> Self {
        let results = estimates(runs.iter().map(|run| &run.at_end.model));
        Self { value, results, bands: bands(&runs), runs }
    }

    fn json(&self) -> Value {
        let first = self.runs.first();
        let of_runs =
            |field: fn(&RunMetrics) -> Value| self.runs.iter().map(field).collect::<Value>();
        let mut replications = json!({
            "runs": self.runs.len(),
            "seeds": of_runs(|run| run.seed.into()),
            "digests": of_runs(|run| run.at_end.digest.clone().into()),
            "results": estimates_json(&self.results),
        });
        if first.is_some_and(|run| run.series.is_some()) {
            let band =
                |it: &Band| json!({ "time": it.time, "results": estimates_json(&it.results) });
            replications["series"] = self.bands.iter().map(band).collect();
        }
        json!({
            "lps": first.map(|run| run.lps),
            "digest": first.map(|run| &run.at_end.digest),
            "model": first.map(|run| &run.at_end.model),
            "replications": replications,
        })
    }
}

/// One for each sample of the longest run.
pub(crate) fn bands(runs: &[RunMetrics]) -> Vec<Band> {
    let longest = runs.iter().flat_map(|run| &run.series).max_by_key(|series| series.len());
    let band = |at: usize, time: &Number| {
        let of_run = |run: &RunMetrics| run.results_at_sample(at);
        Band {
            time: time.clone(),
            results: estimates(&runs.iter().map(of_run).collect::<Vec<_>>()),
        }
    };
    longest.into_iter().flatten().enumerate().map(|(at, sample)| band(at, &sample.time)).collect()
}

fn estimates_json(estimates: &[(String, Estimate)]) -> Value {
    let one = |estimate: &Estimate| {
        let (low, high) = estimate.interval().map(|it| it.into_inner()).unzip();
        json!({ "mean": estimate.mean(), "low": low, "high": high, "runs": estimate.count() })
    };
    estimates.iter().map(|(name, estimate)| (name.clone(), one(estimate))).collect()
}

impl StudyMetrics {
    pub(crate) fn runs(&self) -> impl Iterator<Item = &RunMetrics> {
        self.variants.iter().flat_map(|variant| &variant.runs)
    }

    pub(crate) fn committed_events(&self) -> u64 {
        self.runs().map(|run| run.at_end.committed_events).sum()
    }

    /// What `--json` prints.
    pub(crate) fn json(&self) -> Value {
        let mut whole = json!({
            "seed": self.first_seed,
            "stop_reason": self.ending,
            "wall_seconds": self.wall_seconds,
            "committed_events": self.committed_events(),
            "events_per_second": self.committed_events() as f64 / self.wall_seconds,
            "concurrent_runs": self.concurrent_runs,
        });
        if let Some(flag) = &self.flag {
            let of_variant = |it: &Variant| joined(json!({ "value": it.value }), it.json());
            let values: Value = self.variants.iter().map(of_variant).collect();
            whole["vary"] = json!({ "flag": flag, "values": values });
            return whole;
        }
        self.variants.iter().map(Variant::json).fold(whole, joined)
    }
}

fn joined(mut object: Value, mut more: Value) -> Value {
    if let Some((fields, more)) = object.as_object_mut().zip(more.as_object_mut()) {
        fields.append(more);
    }
    object
}
