//! Making the runs of an experiment, and checking that they agree.

use super::comparison::{Comparison, Variant};
use super::flags::RunnerFlags;
use super::results::BenchResults;
use super::rounds::{self, RoundCost};
use super::table::{Row, Table, table_text};
use super::workload::{Sizing, Workload};
use crate::csv_output::CsvOutput;
use crate::entry::ModelEntry;
use crate::failure::{Failure, Status};
use crate::metrics::run::RunMetrics;
use crate::os::console::Summaries;
use crate::os::signals::StopSignals;
use crate::progress_bar::ProgressBar;
use crate::runnable::{Attachments, Rows};
use crate::units::Bytes;
use std::collections::HashMap;
use std::io;
use std::sync::Arc;
use std::sync::mpsc::{self, TryRecvError};
use std::thread;
use valleywarp::{StopReason, TimeValue};

pub(super) struct BenchRunner<'a> {
    models: &'a [ModelEntry],
    flags: &'a RunnerFlags,
    signals: Arc<StopSignals>,
    experiment: &'static str,
    digests: Digests,
    results: BenchResults,
    /// Where each table is printed once it is done.
    pub(super) summaries: Summaries,
}

impl<'a> BenchRunner<'a> {
    pub(super) fn new(models: &'a [ModelEntry], flags: &'a RunnerFlags) -> Self {
        let signals = StopSignals::install();
        let results = BenchResults::new(flags);
        let (digests, summaries) = Default::default();
        Self { models, flags, signals, experiment: "", digests, results, summaries }
    }

    /// The threads of a parallel run.
    pub(super) fn threads(&self) -> usize {
        self.results.threads
    }

    pub(super) fn sizing(&self) -> Sizing {
        Sizing { scale: self.flags.scale, is_toy: self.flags.toy }
    }

    /// The tables that follow belong to this experiment.
    pub(super) fn begin(&mut self, experiment: &'static str) {
        self.experiment = experiment;
    }

    /// After Ctrl-C, the tables that were finished stand.
    pub(super) fn into_results(
        self,
        outcome: Result<(), Failure>,
    ) -> Result<BenchResults, Failure> {
        let mut results = self.results;
        match outcome {
            Err(Failure { status: Status::Interrupted, message, .. }) => {
                results.interrupted = true;
                results.notes.push(message);
            }
            other => other?,
        }
        Ok(results)
    }

    /// Whether `--only` lets the table of that title through.
    pub(super) fn wants(&self, title: &str) -> bool {
        self.flags.only.as_ref().is_none_or(|text| title.contains(text))
    }

    /// Runs the variants in turn, as often as `--repeats` says, and adds their table.
    pub(super) fn compare(&mut self, mut comparison: Comparison) -> Result<(), Failure> {
        if !self.wants(&comparison.title) {
            return Ok(());
        }
        for group in &mut comparison.groups {
            self.drop_what_does_not_fit(group);
        }
        let mut rows = Vec::new();
        for group in &comparison.groups {
            let runs = self.interleave(group)?;
            for (variant, own) in group.iter().zip(&runs) {
                rows.push(Row::new(variant, own, &runs[0], &comparison.figures));
            }
        }
        if rows.is_empty() {
            return Ok(());
        }
        let table = Table::new(self.experiment, comparison, rows);
        if !self.flags.json {
            self.summaries.print(&table.text())?;
        }
        self.results.tables.push(table);
        Ok(())
    }

    /// The one table whose rows are not runs.
    pub(super) fn add_round_costs(&mut self, costs: Vec<RoundCost>) -> Result<(), Failure> {
        if !self.flags.json {
            let lines = costs.iter().map(RoundCost::cells).collect();
            self.summaries.print(&table_text(
                self.experiment,
                rounds::TITLE,
                &rounds::COLUMNS,
                lines,
            ))?;
        }
        self.results.round_costs = costs;
        Ok(())
    }

    /// Without its reference, a whole group goes.
    fn drop_what_does_not_fit(&mut self, group: &mut Vec<Variant>) {
        let Some(machine_bytes) = self.results.machine_bytes else { return };
        let fits = |variant: &Variant| variant.workload.bytes() <= machine_bytes / 2;
        for Variant { workload, .. } in group.iter().filter(|variant| !fits(variant)) {
            let words = workload.words();
            let bytes = Bytes(workload.bytes());
            let note =
                format!("skipped `{words}`: about {bytes} is over half the machine's memory");
            if !self.results.notes.contains(&note) {
                self.results.notes.push(note);
            }
        }
        let has_reference = group.first().is_some_and(fits);
        group.retain(|variant| has_reference && fits(variant));
    }

    /// Each variant's runs. Every other pass goes backwards, so that a drift favours none.
    fn interleave(&mut self, group: &[Variant]) -> Result<Vec<Vec<RunMetrics>>, Failure> {
        let mut runs: Vec<_> = group.iter().map(|_| Vec::new()).collect();
        for pass in 0..self.flags.repeats {
            for turn in 0..group.len() {
                let index = if pass % 2 == 0 { turn } else { group.len() - 1 - turn };
                runs[index].push(self.measure(&group[index])?);
            }
        }
        Ok(runs)
    }

    fn measure(&mut self, variant: &Variant) -> Result<RunMetrics, Failure> {
        if !variant.has_busy_neighbour {
            return self.run(&variant.workload, &variant.settings);
        }
        thread::scope(|scope| {
            let (_is_running, run) = mpsc::channel::<()>();
            let spin = move || while run.try_recv() == Err(TryRecvError::Empty) {};
            thread::Builder::new().spawn_scoped(scope, spin).map_err(|error| {
                Failure::failed(format!("the busy thread could not be started: {error}"))
            })?;
            self.run(&variant.workload, &variant.settings)
        })
    }

    /// One run, outside any table. Its digest is checked like any other.
    pub(super) fn run(
        &mut self,
        workload: &Workload,
        settings: &str,
    ) -> Result<RunMetrics, Failure> {
        let words = format!("{} {settings}", workload.words());
        let bar = ProgressBar::on_terminal(TimeValue::Real(f64::INFINITY));
        if let Some(bar) = &bar {
            bar.show_text(words.clone());
        }
        let outcome = self.run_words(&words, workload);
        self.check_interrupt()?;
        let metrics = outcome.map_err(|failure| {
            Failure::failed(format!("`valleywarp run {words}` failed: {}", failure.message))
        })?;
        if metrics.at_end.stop_reason != StopReason::Interrupted {
            self.digests.check(workload.words(), settings, &metrics.at_end.digest)?;
        }
        Ok(metrics)
    }

    pub(super) fn signal_status(&self) -> Option<Status> {
        self.signals.status()
    }

    pub(super) fn check_interrupt(&self) -> Result<(), Failure> {
        if self.signal_status().is_some() {
            let message = "interrupted: the last table is left out";
            return Err(Failure::new(Status::Interrupted, message));
        }
        Ok(())
    }

    fn run_words(&self, words: &str, workload: &Workload) -> Result<RunMetrics, Failure> {
        let (model, mut flags) = ModelEntry::parse_run(self.models, words)?;
        flags.common.time_limit = Some(self.flags.time_limit.unwrap_or(workload.time_limit()));
        // Rows are formatted and merged, and then dropped: the disk is not the engine's speed.
        let mut csv = flags.output.as_ref().map(|_| CsvOutput::new(Box::new(io::sink())));
        let stop = self.signals.stop.clone();
        model.run(
            &flags,
            Attachments { stop, rows: csv.as_mut().map(Rows::Own), ..Attachments::default() },
        )
    }
}

/// For each workload, the settings and the digest of its first whole run.
#[derive(Default)]
struct Digests(HashMap<String, (String, String)>);

impl Digests {
    fn check(&mut self, workload: &str, settings: &str, digest: &str) -> Result<(), Failure> {
        let first = self.0.entry(workload.into()).or_insert((settings.into(), digest.into()));
        let (first_settings, first_digest) = &*first;
        if first_digest == digest {
            return Ok(());
        }
        Err(Failure::failed(format!(
            "`valleywarp run {workload}` gave digest {first_digest} with `{first_settings}` and \
             {digest} with `{settings}`. This is a bug in valleywarp: please report it"
        )))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_of_one_workload_have_to_agree() {
        let mut digests = Digests::default();
        digests.check("phold", "--sequential", "aa").unwrap();
        digests.check("pcs", "--sequential", "bb").unwrap();
        digests.check("phold", "--threads 1", "aa").unwrap();
        let failure = digests.check("phold", "--threads 2", "bb").unwrap_err();
        assert!(failure.message.contains("aa with `--sequential` and bb with `--threads 2`"));
    }
}
