//! `bench`: experiments that compare runs of the bundled models on this machine.
//!
//! Every measured run is a `valleywarp run` command, parsed and run in this process. An experiment
//! therefore compiles no model of its own, and each row of its tables can be repeated by hand.

mod comparison;
mod experiments;
mod lab;
mod rounds;
pub(crate) mod stress;
mod table;
mod workload;

use crate::console;
use crate::destination::Destination;
use crate::failure::{Failure, Status};
use crate::program::Entry;
use crate::report::page::Page;
use crate::scenario::BadFlag;
use crate::units::Bytes;
use crate::values;
use clap::builder::{PossibleValue, PossibleValuesParser};
use experiments::{EXPERIMENTS, Experiment};
use lab::Lab;
use rounds::RoundCost;
use serde::Serialize;
use std::path::PathBuf;
use std::time::Duration;
use table::Table;
use valleywarp::{default_threads, machine_memory_bytes};

/// The flags of `bench`.
#[derive(clap::Args, Debug)]
#[command(about = "Measure the engine on this machine", long_about = None)]
pub(crate) struct BenchFlags {
    /// The experiments to run
    #[arg(value_name = "EXPERIMENT", default_value = "default", value_parser = experiment_names())]
    experiments: Vec<String>,
    /// Run only the tables whose title contains this
    #[arg(long, value_name = "TEXT")]
    only: Option<String>,
    /// The threads of a parallel run [default: the cores that the process may use]
    #[arg(long, value_name = "N", value_parser = values::threads)]
    threads: Option<usize>,
    /// How often each variant is run, in turn with the others
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = values::count)]
    repeats: u32,
    /// Multiply the length of every run
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0, value_parser = scale)]
    #[arg(allow_negative_numbers = true)]
    scale: f64,
    /// Use tiny models, to see that the experiments work; the figures mean nothing
    #[arg(long)]
    toy: bool,
    /// Cut a run short after this much wall time [default: 2s, and 1s for every two million events]
    #[arg(long, value_name = "DURATION", value_parser = values::duration)]
    time_limit: Option<Duration>,
    /// Print the tables as one JSON object, alone on stdout
    #[arg(long)]
    json: bool,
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

fn scale(text: &str) -> Result<f64, &'static str> {
    let factor = text.parse().ok().filter(|factor| (0.001..=1000.0).contains(factor));
    factor.ok_or("must be a number from 0.001 to 1000")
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

/// What `--json` prints.
#[derive(Serialize)]
struct Findings {
    version: &'static str,
    cores: usize,
    machine_bytes: Option<u64>,
    threads: usize,
    repeats: u32,
    scale: f64,
    toy: bool,
    interrupted: bool,
    notes: Vec<String>,
    tables: Vec<Table>,
    round_costs: Vec<RoundCost>,
}

impl Findings {
    fn new(flags: &BenchFlags) -> Self {
        let caveats = [
            (cfg!(debug_assertions), "this is a debug build: measure one made with --release"),
            (flags.toy, "with --toy the figures mean nothing"),
        ];
        Self {
            version: env!("CARGO_PKG_VERSION"),
            cores: default_threads(),
            machine_bytes: machine_memory_bytes(),
            threads: flags.threads.unwrap_or_else(default_threads),
            repeats: flags.repeats,
            scale: flags.scale,
            toy: flags.toy,
            interrupted: false,
            notes: caveats
                .iter()
                .filter(|(holds, _)| *holds)
                .map(|&(_, text)| text.into())
                .collect(),
            tables: Vec::new(),
            round_costs: Vec::new(),
        }
    }

    fn headline(&self) -> String {
        let Self { version, cores, repeats, .. } = self;
        let memory = self.machine_bytes.map(|bytes| format!(", {}", Bytes(bytes)));
        let memory = memory.unwrap_or_default();
        format!("valleywarp {version} (cores: {cores}{memory}): medians of {repeats}, and ranges")
    }

    fn page(&self) -> Page {
        let page = Page::new(self.headline()).command_line();
        let page = self.notes.iter().fold(page, |page, note| page.notice(Some(note)));
        let page =
            self.tables.iter().fold(page, |page, table| page.chart(&table.title, &table.chart()));
        let page = self.tables.iter().fold(page, |page, table| {
            let (columns, rows) = table.cells();
            page.table(&table.title, &columns, &rows)
        });
        let costs: Vec<_> = self.round_costs.iter().map(RoundCost::cells).collect();
        if costs.is_empty() { page } else { page.table(rounds::TITLE, &rounds::COLUMNS, &costs) }
    }
}

pub(crate) fn bench(models: &[Entry], flags: &BenchFlags) -> Result<Status, Failure> {
    let mut lab = Lab::new(models, flags);
    let report = flags.report.as_ref().map(|path| Destination::open("--report", path));
    let report = report.transpose()?;
    let mut chosen = EXPERIMENTS.iter().filter(|experiment| flags.asks_for(experiment));
    let outcome = chosen.try_for_each(|experiment| lab.conduct(experiment));
    let findings = lab.into_findings(outcome)?;
    let is_empty = findings.tables.is_empty() && findings.round_costs.is_empty();
    if flags.only.is_some() && is_empty && !findings.interrupted {
        let problem = "no table of these experiments that can be run here has that in its title";
        return Err(BadFlag::new("--only", problem).into());
    }
    let printed = if flags.json {
        console::print_json(&findings)
    } else {
        let notes: String = findings.notes.iter().map(|note| format!("note: {note}\n")).collect();
        console::print(&format!("{}\n{notes}", findings.headline()))
    };
    report.map_or(Ok(()), |file| findings.page().save(file)).and(printed)?;
    Ok(if findings.interrupted { Status::Interrupted } else { Status::Done })
}
