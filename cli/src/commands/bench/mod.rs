//! `bench`: experiments that compare runs of the bundled models on this machine.
//!
//! Every measured run is a `valleywarp run` command, parsed and run in this process. An experiment
//! therefore compiles no model of its own, and each row of its tables can be repeated by hand.

mod comparison;
mod experiments;
mod flags;
mod results;
mod rounds;
mod runner;
mod table;
mod workload;

use crate::entry::ModelEntry;
use crate::failure::{Failure, Status};
use crate::files::outputs::WholeFile;
use crate::os::console;
use crate::scenario::BadFlag;
use clap::builder::{PossibleValue, PossibleValuesParser};
use experiments::{EXPERIMENTS, Experiment};
use flags::RunnerFlags;
use runner::BenchRunner;
use std::path::PathBuf;

/// The flags of `bench`.
#[derive(clap::Args, Debug)]
#[command(about = "Measure the engine on this machine", long_about = None)]
pub(crate) struct BenchFlags {
    /// The experiments to run
    #[arg(value_name = "EXPERIMENT", default_value = "default", value_parser = experiment_names())]
    experiments: Vec<String>,
    #[command(flatten)]
    runner: RunnerFlags,
    /// Write a self-contained page of charts
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
}

fn experiment_names() -> PossibleValuesParser {
    let sets = [
        PossibleValue::new("default").help("Those marked *: about a minute"),
        PossibleValue::new("all").help("Every experiment"),
    ];
    let each = EXPERIMENTS.iter().map(|Experiment { name, about, is_default, .. }| {
        PossibleValue::new(name).help(format!("{about}{}", if *is_default { " *" } else { "" }))
    });
    PossibleValuesParser::new(sets.into_iter().chain(each))
}

impl BenchFlags {
    fn asks_for(&self, experiment: &Experiment) -> bool {
        self.experiments.iter().any(|name| match name.as_str() {
            "all" => true,
            "default" => experiment.is_default,
            name => name == experiment.name,
        })
    }
}

pub(crate) fn bench(models: &[ModelEntry], flags: &BenchFlags) -> Result<Status, Failure> {
    let mut runner = BenchRunner::new(models, &flags.runner);
    let report = WholeFile::report(flags.report.as_deref())?;
    let summaries = WholeFile::summaries_beside(report.as_ref());
    runner.summaries = summaries;
    let mut chosen = EXPERIMENTS.iter().filter(|experiment| flags.asks_for(experiment));
    let outcome = chosen.try_for_each(|experiment| {
        runner.begin(experiment.name);
        (experiment.run)(&mut runner)
    });
    let signal_status = runner.signal_status();
    let results = runner.into_results(outcome)?;
    let is_empty = results.tables.is_empty() && results.round_costs.is_empty();
    if flags.runner.only.is_some() && is_empty && !results.interrupted {
        let problem = "no table of these experiments that can be run here has that in its title";
        return Err(BadFlag::new("--only", problem).into());
    }
    let printed = if flags.runner.json {
        console::print_json(&results)
    } else {
        let notes: String = results.notes.iter().map(|note| format!("note: {note}\n")).collect();
        summaries.print(&format!("{}\n{notes}", results.headline()))
    };
    if let Some(file) = report {
        results.page().save(file)?;
    }
    printed?;
    Ok(signal_status.filter(|_| results.interrupted).unwrap_or(Status::Done))
}
