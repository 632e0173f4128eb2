//! Where `--output`, `--series` and `--report` go.

use crate::csv_output::{CsvOutput, CsvPosition};
use crate::failure::Failure;
use crate::flags::RunFlags;
use crate::os::console;
use crate::os::destination::Destination;
use crate::scenario::BadFlag;
use crate::units::Count;
use std::io;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The default has none, as on all ranks but the first.
#[derive(Default)]
pub(crate) struct Outputs {
    pub(crate) csv: Option<Mutex<CsvOutput>>,
    pub(crate) csv_file: Option<Destination>,
    /// In place of those two, where `--output` has a row for each run.
    pub(crate) runs: Option<TableFile>,
    pub(crate) series: Option<TableFile>,
    pub(crate) takes_stdout: bool,
    pub(crate) report: Option<Destination>,
}

impl Outputs {
    pub(crate) fn open(flags: &RunFlags) -> Result<Self, Failure> {
        let tables = [("--output", &flags.output), ("--series", &flags.study.series)];
        let is_stdout = |path: &Path| path == Path::new("-");
        let mut on_stdout = flags.common.json.then_some("--json");
        for (flag, _) in tables.iter().filter(|(_, path)| path.as_deref().is_some_and(is_stdout)) {
            if let Some(other) = on_stdout.replace(flag) {
                let problem =
                    format!("stdout is taken by {other}: give a file, or leave {other} out");
                return Err(BadFlag::new(flag, problem).into());
            }
        }
        let [csv_path, series_path] =
            tables.map(|(_, path)| path.as_deref().filter(|it| !is_stdout(it)));
        let csv_file = Destination::open_if_given("--output", csv_path)?;
        let series = Destination::open_if_given("--series", series_path)?;
        let report = Destination::open_if_given("--report", flags.common.report.as_deref())?;
        let paths = [
            ("--output", csv_path),
            ("--series", series_path),
            ("--checkpoint", flags.checkpoints.checkpoint.as_deref()),
            ("--restore", flags.checkpoints.restore.as_deref()),
        ];
        for (flag, file) in [("--report", &report), ("--series", &series), ("--output", &csv_file)]
        {
            let is_same = |path| file.as_ref().is_some_and(|file| file.is_at(path));
            let mut others = paths.iter().filter(|(other, _)| *other != flag);
            if let Some((other, _)) = others.find(|(_, path)| path.is_some_and(is_same)) {
                return Err(BadFlag::new(flag, format!("it is the same file as {other}")).into());
            }
        }
        let outputs = Self {
            series: flags
                .study
                .series
                .is_some()
                .then_some(TableFile { flag: "--series", file: series }),
            takes_stdout: on_stdout.is_some() && !flags.common.json,
            report,
            ..Self::default()
        };
        if flags.study.has_many_runs() {
            let runs =
                flags.output.is_some().then_some(TableFile { flag: "--output", file: csv_file });
            return Ok(Self { runs, ..outputs });
        }
        let csv = match &csv_file {
            Some(file) => Some(CsvOutput::to_file(file).map_err(Failure::of_output)?),
            None => flags.output.is_some().then(|| CsvOutput::new(Box::new(io::stdout()))),
        };
        Ok(Self { csv: csv.map(Mutex::new), csv_file, ..outputs })
    }

    /// Where the tables leave room for it.
    pub(crate) fn print_summary(&self, text: &str) -> Result<(), Failure> {
        if !self.takes_stdout {
            return console::print(text);
        }
        console::print_to_stderr(text);
        Ok(())
    }
}

/// The place of a table that is written whole, at the end.
pub(crate) struct TableFile {
    flag: &'static str,
    /// `None` for stdout.
    file: Option<Destination>,
}

impl TableFile {
    pub(crate) fn write(
        self,
        write: impl FnOnce(&mut dyn io::Write) -> io::Result<()>,
    ) -> Result<(), Failure> {
        let written = match self.file {
            Some(mut file) => file.claim().and_then(|()| write(&mut file.writer()?)),
            None => write(&mut io::stdout().lock()),
        };
        written.map_err(|error| {
            Failure::failed(format!(
                "a table could not be written: {error}; give {} a place that can take it",
                self.flag
            ))
        })
    }
}

pub(crate) fn lock(csv: &Mutex<CsvOutput>) -> MutexGuard<'_, CsvOutput> {
    csv.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The output as the program deals with it before a run and in its pauses.
#[derive(Default)]
pub(crate) struct OutputFile<'a> {
    /// Only in a run with checkpoints.
    pub(crate) csv: Option<&'a Mutex<CsvOutput>>,
    pub(crate) file: Option<&'a mut Destination>,
}

impl OutputFile<'_> {
    /// Starts it anew, once the run is sure to start.
    pub(crate) fn claim(&mut self) -> Result<(), Failure> {
        self.file.as_mut().map_or(Ok(()), |file| file.claim()).map_err(Failure::of_output)
    }

    /// Goes on where a checkpoint's run was, if that had output. Nothing else in the file is given up.
    pub(crate) fn go_on_from(&mut self, position: Option<CsvPosition>) -> Result<(), Failure> {
        let Some(csv) = self.csv else { return Ok(()) };
        let written = position.as_ref().map(|position| position.written);
        if let Some(file) = &mut self.file {
            let found = file.checksum_of_first(written.map_or(1, |written| written.bytes));
            let found = found.map_err(Failure::of_output)?;
            if found.is_some_and(|found| found != written.unwrap_or_default()) {
                return Err(other_rows(file.path(), written.map(|written| written.bytes)));
            }
            file.claim_after(written.unwrap_or_default().bytes).map_err(Failure::of_output)?;
        }
        match position {
            Some(position) => lock(csv).go_on_from(position),
            None => console::print_to_stderr(
                "warning: the checkpoint's run had no --output, so the rows start at its time\n",
            ),
        }
        Ok(())
    }

    /// Brings all rows so far to the disk. `None` if the run has no output.
    pub(crate) fn sync(&mut self) -> Result<Option<CsvPosition>, Failure> {
        let position = self.csv.map(|csv| lock(csv).flush()).transpose();
        let synced = self.file.as_ref().map_or(Ok(()), |file| file.sync());
        position.and_then(|position| synced.map(|()| position)).map_err(Failure::of_output)
    }
}

fn other_rows(path: &Path, written_bytes: Option<u64>) -> Failure {
    let path = path.display();
    let problem = match written_bytes {
        Some(bytes) => format!(
            "'{path}' does not start with the {} bytes that the checkpoint's run had written: give \
             that run's file. For a new file with only the later rows, use --restore with --branch",
            Count(bytes)
        ),
        None => format!(
            "the checkpoint's run had no --output, so '{path}' cannot be carried on: give a new file"
        ),
    };
    BadFlag::new("--output", problem).into()
}
