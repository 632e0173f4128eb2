//! `run`.

use crate::csv_output::table::write_series;
use crate::failure::{Failure, Status};
use crate::files::checkpoints::Checkpoints;
use crate::files::invocation::Invocation;
use crate::files::outputs::Outputs;
use crate::files::rows::{OutputFile, lock};
use crate::flags::RunFlags;
use crate::metrics::progress::{Observer, UntypedProgress};
use crate::metrics::run::RunMetrics;
use crate::os::console::{self, Summaries};
use crate::os::signals::StopSignals;
use crate::progress_bar::{ProgressBar, REDRAW_PERIOD};
use crate::ranks::{agree, on_mpi};
use crate::report::run_page::run_page;
use crate::report::timeline::{SAMPLING_PERIOD, Timeline};
use crate::runnable::{Attachments, Rows, Runnable};
use crate::summary;
use serde::Serialize;
use std::io::{self, IsTerminal};
use valleywarp::cluster::Link;
use valleywarp::{StopReason, TimeValue};

pub(crate) fn run(
    name: &str,
    model: &dyn Runnable,
    flags: &RunFlags,
    invocation: &Invocation,
) -> Result<Status, Failure> {
    // A rank that is done must not die of a signal while rank 0 still writes.
    let signals = &StopSignals::install();
    if flags.cluster.mpi {
        on_mpi(|link| run_linked(name, model, flags, invocation, signals, Some(link)))
    } else {
        run_linked(name, model, flags, invocation, signals, None)
    }
}

/// Of several ranks, only the first prints and writes.
fn run_linked(
    name: &str,
    model: &dyn Runnable,
    flags: &RunFlags,
    invocation: &Invocation,
    signals: &StopSignals,
    mut link: Option<&mut dyn Link>,
) -> Result<Status, Failure> {
    let is_first = link.as_ref().is_none_or(|link| link.node().get() == 0);
    let open = |()| if is_first { Outputs::open(flags) } else { Ok(Outputs::default()) };
    let mut outputs = agree(link.as_deref_mut(), model.check(flags).and_then(open))?;
    let end = agree(link.as_deref_mut(), model.end(&flags.common).map_err(Failure::from))?;
    let checkpoints = &mut Checkpoints::open(flags, invocation, end, link.as_deref_mut())?;
    let attachments = Attachments {
        stop: signals.stop.clone(),
        checkpoints: flags.checkpoints.are_used().then_some(&mut *checkpoints),
        link: link.map(|link| link as _),
        ..Attachments::default()
    };
    if !is_first {
        return model.run(flags, attachments).map(|_| Status::Done);
    }
    let mut timeline = Timeline::default();
    let mut metrics = run_observed(model, flags, end, attachments, &mut outputs, &mut timeline)?;
    metrics.checkpoints = flags.checkpoints.are_used().then_some(checkpoints.metrics);
    if let Some(csv) = &outputs.csv {
        lock(csv).finish().map_err(Failure::of_output)?;
    }

    let is_cut_short = metrics.at_end.stop_reason == StopReason::Interrupted;
    let signal = signals.status().filter(|_| is_cut_short);
    let resumable = (is_cut_short && checkpoints.metrics.written > 0).then_some(invocation);
    let how_to_go_on = resumable.map(Invocation::how_to_go_on).unwrap_or_default();

    // None of a long run's results is lost because another cannot be written.
    let printed = if flags.common.json {
        if signal.is_some() {
            console::print_to_stderr(&how_to_go_on);
        }
        let resume_command = resumable.map(|it| &*it.resume_command);
        console::print_json(&Json { metrics: &metrics, resume_command })
    } else {
        outputs.summaries.print(&(summary::text(name, &metrics) + &how_to_go_on))
    };
    let series = outputs.series.map(|file| file.write(|writer| write_series(&metrics, writer)));
    let report = outputs.report.map(|file| run_page(name, &metrics, &timeline).save(file));
    report.into_iter().chain(series).chain([printed]).collect::<Result<(), _>>()?;
    checkpoints.check_last()?;
    Ok(signal.unwrap_or(Status::Done))
}

#[derive(Serialize)]
struct Json<'a> {
    #[serde(flatten)]
    metrics: &'a RunMetrics,
    #[serde(skip_serializing_if = "Option::is_none")]
    resume_command: Option<&'a str>,
}

/// Runs the model under the progress bar, and samples it for the report.
fn run_observed(
    model: &dyn Runnable,
    flags: &RunFlags,
    end: TimeValue,
    attachments: Attachments<'_>,
    outputs: &mut Outputs,
    timeline: &mut Timeline,
) -> Result<RunMetrics, Failure> {
    let rows_fill_terminal = outputs.summaries == Summaries::Stderr && io::stdout().is_terminal();
    let mut bar = if rows_fill_terminal { None } else { ProgressBar::on_terminal(end) };
    let period = if outputs.report.is_some() { SAMPLING_PERIOD } else { REDRAW_PERIOD };
    let mut has_warned = false;
    let observer: Observer<'_> = &mut |progress: &UntypedProgress<'_>| {
        if let Some(bar) = &mut bar {
            bar.show(progress);
        }
        // Such a run may never come to its summary.
        if bar.is_none()
            && progress.counters.absorbed_delays > 0
            && !std::mem::replace(&mut has_warned, true)
        {
            console::print_to_stderr(&format!(
                "warning: by time {}, {}\n",
                progress.gvt,
                summary::ABSORBED_DELAYS
            ));
        }
        if flags.common.report.is_some() {
            timeline.add(progress);
        }
    };
    let (rows, csv) = if flags.checkpoints.are_used() {
        (outputs.csv.as_ref().map(Rows::Shared), outputs.csv.as_ref())
    } else {
        (outputs.csv.as_mut().and_then(|csv| csv.get_mut().ok()).map(Rows::Own), None)
    };
    let Attachments { stop, checkpoints, link, .. } = attachments;
    let attachments = Attachments {
        stop,
        rows,
        output_file: OutputFile { csv, file: outputs.csv_file.as_mut() },
        checkpoints,
        observer: Some((period, observer)),
        link: link.map(|link| link as _),
        replication: None,
    };
    model.run(flags, attachments)
}
