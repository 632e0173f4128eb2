//! `run`.

use crate::csv_output::CsvOutput;
use crate::failure::{Failure, Status};
use crate::flags::RunFlags;
use crate::metrics::progress::{Observer, UntypedProgress};
use crate::metrics::run::RunMetrics;
use crate::os::console;
use crate::os::destination::Destination;
use crate::os::signals::StopSignals;
use crate::progress_bar::{ProgressBar, REDRAW_PERIOD};
use crate::report::run_page::run_page;
use crate::report::timeline::{SAMPLING_PERIOD, Timeline};
use crate::runnable::ranks::{agree, on_mpi};
use crate::runnable::{Attachments, Runnable};
use crate::scenario::BadFlag;
use crate::summary;
use std::io::{self, IsTerminal};
use std::path::Path;
use valleywarp::StopReason;
use valleywarp::cluster::Link;

pub(crate) fn run(name: &str, model: &dyn Runnable, flags: &RunFlags) -> Result<Status, Failure> {
    // A rank that is done must not die of a signal while rank 0 still writes.
    let signals = &StopSignals::install();
    if flags.cluster.mpi {
        on_mpi(|link| run_linked(name, model, flags, signals, Some(link)))
    } else {
        run_linked(name, model, flags, signals, None)
    }
}

/// Of several ranks, only the first prints and writes.
fn run_linked(
    name: &str,
    model: &dyn Runnable,
    flags: &RunFlags,
    signals: &StopSignals,
    mut link: Option<&mut dyn Link>,
) -> Result<Status, Failure> {
    if link.as_ref().is_some_and(|link| link.node().get() > 0) {
        agree(link.as_deref_mut(), Ok(()))?;
        let stop = signals.stop.clone();
        let link = link.map(|link| link as _);
        return model
            .run(flags, Attachments { stop, link, ..Attachments::default() })
            .map(|_| Status::Done);
    }
    let outputs =
        model.end(&flags.common).map_err(Failure::from).and_then(|_| Outputs::open(flags));
    let mut outputs = agree(link.as_deref_mut(), outputs)?;
    let mut timeline = Timeline::default();
    let metrics = run_observed(model, flags, signals, &mut outputs, &mut timeline, link)?;
    if let Some(csv) = &mut outputs.csv {
        csv.finish().map_err(Failure::of_output)?;
    }

    // A long run's summary is not lost because its report cannot be written, nor the other way
    // round.
    let printed = if flags.common.json {
        console::print_json(&metrics)
    } else if outputs.takes_stdout {
        console::print_to_stderr(&summary::text(name, &metrics));
        Ok(())
    } else {
        console::print(&summary::text(name, &metrics))
    };
    if let Some(file) = outputs.report {
        run_page(name, &metrics, &timeline).save(file)?;
    }
    printed?;
    let is_cut_short = metrics.at_end.stop_reason == StopReason::Interrupted;
    Ok(signals.status().filter(|_| is_cut_short).unwrap_or(Status::Done))
}

/// Runs the model under the progress bar, and samples it for the report.
fn run_observed(
    model: &dyn Runnable,
    flags: &RunFlags,
    signals: &StopSignals,
    outputs: &mut Outputs,
    timeline: &mut Timeline,
    link: Option<&mut dyn Link>,
) -> Result<RunMetrics, Failure> {
    let rows_fill_terminal = outputs.takes_stdout && io::stdout().is_terminal();
    let end = model.end(&flags.common)?;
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
    let attachments = Attachments {
        stop: signals.stop.clone(),
        output: outputs.csv.as_mut(),
        output_file: outputs.csv_file.as_mut(),
        observer: Some((period, observer)),
        link: link.map(|link| link as _),
    };
    model.run(flags, attachments)
}

/// Where `--output` and `--report` go.
struct Outputs {
    csv: Option<CsvOutput>,
    csv_file: Option<Destination>,
    takes_stdout: bool,
    report: Option<Destination>,
}

impl Outputs {
    fn open(flags: &RunFlags) -> Result<Self, Failure> {
        let takes_stdout = flags.output.as_deref() == Some(Path::new("-"));
        if takes_stdout && flags.common.json {
            let problem = "stdout is taken by --json: give a file, or leave --json out";
            return Err(BadFlag::new("--output", problem).into());
        }
        let csv_path = if takes_stdout { None } else { flags.output.as_deref() };
        let csv_file = Destination::open_if_given("--output", csv_path)?;
        let report = Destination::open_if_given("--report", flags.common.report.as_deref())?;
        if let (Some(csv), Some(page)) = (&csv_file, &report)
            && csv.is_same_as(page)
        {
            return Err(BadFlag::new("--report", "it is the same file as --output").into());
        }
        let csv = match &csv_file {
            Some(file) => Some(CsvOutput::to_file(file).map_err(Failure::of_output)?),
            None => takes_stdout.then(|| CsvOutput::new(Box::new(io::stdout()))),
        };
        Ok(Self { csv, csv_file, takes_stdout, report })
    }
}
