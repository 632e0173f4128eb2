//! Making the metrics of a run that is over, without the type of its model.

use crate::flags::RunFlags;
use crate::flags::model::ModelFlags;
use crate::metrics::advice;
use crate::metrics::cluster::ClusterMetrics;
use crate::metrics::run::{FinalMetrics, RunMetrics};
use crate::metrics::series::Sample;
use serde_json::Value;
use std::time::Duration;
use valleywarp::{Digest, Statistics};

/// What the engine says of a run.
pub(super) struct Ending {
    pub(super) at_end: FinalMetrics,
    pub(super) statistics: Statistics,
    pub(super) wall_time: Duration,
    pub(super) cluster: Option<ClusterMetrics>,
}

/// What is read from its states. The default is for the ranks that show no metrics.
#[derive(Default)]
pub(super) struct Findings {
    pub(super) digest: Digest,
    pub(super) results: Value,
    pub(super) series: Option<Vec<Sample>>,
}

/// What a reader of the results has to know of the model.
pub(super) struct Remarks<'r> {
    pub(super) lps: u32,
    pub(super) model_flags: &'r ModelFlags,
    pub(super) within_warm_up: bool,
    pub(super) how_to_split: &'r dyn Fn() -> Option<String>,
}

impl Ending {
    pub(super) fn metrics(
        self,
        flags: &RunFlags,
        findings: Findings,
        remarks: &Remarks<'_>,
    ) -> RunMetrics {
        let Self { at_end, statistics, wall_time, cluster } = self;
        let Findings { digest, results, series } = findings;
        let at_end = FinalMetrics { digest: digest.to_string(), model: results, ..at_end };
        // Advice takes all workers to be threads of this machine.
        let advice = cluster.is_none().then(|| statistics.advice()).flatten();
        RunMetrics {
            series,
            cluster,
            edge_lists: remarks.model_flags.edge_lists(),
            within_warm_up: remarks.within_warm_up,
            advice: advice.map(|it| advice::with_flags(it, (remarks.how_to_split)())),
            ..RunMetrics::new(flags, remarks.lps, at_end, &statistics, wall_time)
        }
    }
}
