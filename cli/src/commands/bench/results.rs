//! All that the experiments found, and on what machine.

use super::flags::RunnerFlags;
use super::rounds::{self, RoundCost};
use super::table::Table;
use crate::report::page::Page;
use crate::units::Bytes;
use serde::Serialize;
use valleywarp::{default_threads, machine_memory_bytes};

/// What `--json` prints.
#[derive(Serialize)]
pub(super) struct BenchResults {
    version: &'static str,
    cores: usize,
    pub(super) machine_bytes: Option<u64>,
    pub(super) threads: usize,
    repeats: u32,
    scale: f64,
    toy: bool,
    pub(super) interrupted: bool,
    pub(super) notes: Vec<String>,
    pub(super) tables: Vec<Table>,
    pub(super) round_costs: Vec<RoundCost>,
}

impl BenchResults {
    pub(super) fn new(flags: &RunnerFlags) -> Self {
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

    pub(super) fn headline(&self) -> String {
        let Self { version, cores, repeats, .. } = self;
        let memory = self.machine_bytes.map(|bytes| format!(", {}", Bytes(bytes)));
        let memory = memory.unwrap_or_default();
        format!("valleywarp {version} (cores: {cores}{memory}): medians of {repeats}, and ranges")
    }

    pub(super) fn page(&self) -> Page {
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
