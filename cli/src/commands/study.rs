//! `run` with `--replications` or `--vary`.

use crate::csv_output::table::{write_study_runs, write_study_series};
use crate::failure::{Failure, Status};
use crate::files::outputs::Outputs;
use crate::flags::{Executor, RunFlags};
use crate::metrics::run::RunMetrics;
use crate::metrics::study::{Ending, StudyMetrics, Variant};
use crate::os::console;
use crate::os::signals::StopSignals;
use crate::progress_bar::RunCounter;
use crate::report::study_page::study_page;
use crate::runnable::{Attachments, Runnable};
use crate::summary;
use std::time::Instant;
use valleywarp::{FailedRun, Replication, Replications, StopHandle};

/// The model and the flags for one value of `--vary`, or the only ones.
pub(crate) struct Plan {
    pub(crate) value: Option<String>,
    pub(crate) model: Box<dyn Runnable>,
    pub(crate) flags: RunFlags,
}

pub(crate) fn study(name: &str, plans: &[Plan], flags: &RunFlags) -> Result<Status, Failure> {
    let signals = StopSignals::install();
    plans.iter().try_for_each(|plan| plan.model.check(&plan.flags))?;
    let outputs = Outputs::open(flags)?;
    let (metrics, failure) = run_all(plans, flags, &signals.stop);
    let has_results = metrics.runs().next().is_some();
    if let Some(failure) = failure.clone().filter(|_| !has_results) {
        return Err(failure);
    }

    // None of the results is lost because another cannot be written.
    let printed = if flags.common.json {
        console::print_json(&metrics.json())
    } else {
        outputs.summaries.print(&summary::study::text(name, &metrics))
    };
    let written = [
        outputs.report.map(|file| study_page(name, &metrics).save(file)),
        outputs.runs.map(|file| file.write(|writer| write_study_runs(&metrics, writer))),
        outputs.series.map(|file| file.write(|writer| write_study_series(&metrics, writer))),
    ];
    let failure = failure.map(|failure| Err(Failure::failed(failure.message)));
    failure
        .into_iter()
        .chain(written.into_iter().flatten())
        .chain([printed])
        .collect::<Result<(), _>>()?;
    Ok(signals.status().filter(|_| metrics.ending == Ending::Interrupted).unwrap_or(Status::Done))
}

/// The flags that are for all runs together.
fn replications(flags: &RunFlags, stop: &StopHandle) -> Replications {
    let count = flags.study.replications.unwrap_or(1);
    let mut all = Replications::new(count).first_seed(flags.common.seed).stop_handle(stop);
    if let Some(threads) =
        flags.common.threads.or((flags.executor() != Executor::TimeWarp).then_some(1))
    {
        all = all.threads(threads);
    }
    if let Some(bytes) = flags.memory {
        all = all.memory_bytes(bytes);
    }
    flags.common.time_limit.into_iter().fold(all, Replications::time_limit)
}

fn run_one(plan: &Plan, replication: Replication<'_>) -> Result<RunMetrics, Failure> {
    let mut flags = plan.flags.clone();
    flags.common.seed = replication.seed();
    flags.common.time_limit = None;
    plan.model.run(&flags, Attachments { replication: Some(replication), ..Attachments::default() })
}

/// Also returns the failure of the first run that has failed.
fn run_all(plans: &[Plan], flags: &RunFlags, stop: &StopHandle) -> (StudyMetrics, Option<Failure>) {
    let (started, planned_runs) = (Instant::now(), flags.study.replications.unwrap_or(1));
    let counter = RunCounter::new(u64::from(planned_runs) * plans.len() as u64);
    let run = |plan: &Plan, replication: Replication<'_>| {
        let metrics = run_one(plan, replication).inspect(|_| counter.count_one())?;
        Ok((metrics, replication.concurrent_runs()))
    };
    let all = replications(flags, stop).vary(plans, run);
    let wall_seconds = started.elapsed().as_secs_f64();

    let flag = flags.study.vary.first().map(|vary| vary.flag.clone());
    let (mut variants, mut failures, mut concurrent_runs) = (Vec::new(), Vec::new(), 1);
    for (plan, ended) in plans.iter().zip(all) {
        let (runs, lanes): (_, Vec<_>) = ended.finished.into_iter().map(|run| run.result).unzip();
        concurrent_runs = lanes.into_iter().fold(concurrent_runs, usize::max);
        variants.push(Variant::new(plan.value.clone(), runs));
        if let Some(FailedRun { seed, error, .. }) = ended.failure {
            let varied =
                flag.iter().zip(&plan.value).map(|(flag, value)| format!(" --{flag} {value}"));
            let message =
                format!("the run with --seed {seed}{} failed: {error}", varied.collect::<String>());
            let status = error.downcast_ref::<Failure>().map_or(Status::Failed, |it| it.status);
            failures.push((seed, Failure::new(status, message)));
        }
    }
    let failure = failures.into_iter().min_by_key(|&(seed, _)| seed).map(|(_, failure)| failure);
    let ending = match failure {
        Some(_) => Ending::Failed,
        None if variants.iter().all(|it| it.runs.len() == planned_runs as usize) => Ending::Done,
        None => Ending::Interrupted,
    };
    let first_seed = flags.common.seed;
    (
        StudyMetrics {
            flag,
            variants,
            first_seed,
            planned_runs,
            ending,
            wall_seconds,
            concurrent_runs,
        },
        failure,
    )
}
