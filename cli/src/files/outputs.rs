//! Where `--output`, `--series` and `--report` go.

use super::mark;
use crate::csv_output::CsvOutput;
use crate::failure::Failure;
use crate::flags::RunFlags;
use crate::os::console::Summaries;
use crate::os::destination::Destination;
use crate::os::pipe::{LONG_WAIT, SHORT_WAIT};
use crate::scenario::BadFlag;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Mutex;

/// The default has none, as on all ranks but the first.
#[derive(Default)]
pub(crate) struct Outputs {
    pub(crate) csv: Option<Mutex<CsvOutput>>,
    pub(crate) csv_file: Option<Destination>,
    /// In place of those two, where `--output` has a row for each run.
    pub(crate) runs: Option<WholeFile>,
    pub(crate) series: Option<WholeFile>,
    pub(crate) report: Option<WholeFile>,
    pub(crate) summaries: Summaries,
}

impl Outputs {
    pub(crate) fn open(flags: &RunFlags) -> Result<Self, Failure> {
        check_stdout_is_free(flags)?;
        let output = flags.output.as_deref().map(|it| open_table("--output", it)).transpose()?;
        let series = flags.study.series.as_deref().map(|path| WholeFile::table("--series", path));
        let mut outputs = Self {
            series: series.transpose()?,
            report: WholeFile::report(flags.common.report.as_deref())?,
            ..Self::default()
        };
        let others = [&outputs.series, &outputs.report].into_iter().flatten().map(|it| &it.file);
        outputs.summaries = summaries_beside(output.iter().chain(others));
        let Some(file) = output else { return Ok(outputs) };
        if flags.study.has_many_runs() {
            outputs.runs = Some(WholeFile::new("--output", "a table", file)?);
        } else {
            let wait = if flags.checkpoints.checkpoint.is_some() { LONG_WAIT } else { SHORT_WAIT };
            let writer = file.writer(wait).map_err(Failure::of_output)?;
            outputs.csv = Some(Mutex::new(CsvOutput::new(writer)));
            outputs.csv_file = Some(file);
        }
        Ok(outputs)
    }
}

fn is_dash(path: &Path) -> bool {
    path == Path::new("-")
}

fn check_stdout_is_free(flags: &RunFlags) -> Result<(), BadFlag> {
    let tables = [("--output", &flags.output), ("--series", &flags.study.series)];
    let mut on_stdout = flags.common.json.then_some("--json");
    for (flag, _) in tables.iter().filter(|(_, path)| path.as_deref().is_some_and(is_dash)) {
        if let Some(other) = on_stdout.replace(flag) {
            let problem = format!("stdout is taken by {other}: give a file, or leave {other} out");
            return Err(BadFlag::new(flag, problem));
        }
    }
    Ok(())
}

fn open_table(flag: &str, path: &Path) -> Result<Destination, BadFlag> {
    if is_dash(path) {
        return Destination::stdout().map_err(|error| BadFlag::new(flag, error));
    }
    Destination::open(flag, path)
}

fn summaries_beside<'d>(mut files: impl Iterator<Item = &'d Destination>) -> Summaries {
    if files.any(Destination::is_stdout) { Summaries::Stderr } else { Summaries::Stdout }
}

/// The place of a table or a page that is written whole, at the end.
pub(crate) struct WholeFile {
    flag: &'static str,
    /// What a message calls it.
    what: &'static str,
    file: Destination,
}

impl WholeFile {
    pub(crate) fn report(path: Option<&Path>) -> Result<Option<Self>, BadFlag> {
        let Some(path) = path else { return Ok(None) };
        Self::new("--report", "the report", Destination::open("--report", path)?).map(Some)
    }

    fn table(flag: &'static str, path: &Path) -> Result<Self, BadFlag> {
        Self::new(flag, "a table", open_table(flag, path)?)
    }

    fn new(flag: &'static str, what: &'static str, file: Destination) -> Result<Self, BadFlag> {
        mark::check(flag, &file, 0)?;
        Ok(Self { flag, what, file })
    }

    /// Where the summary goes of a command that has no other file.
    pub(crate) fn summaries_beside(file: Option<&Self>) -> Summaries {
        summaries_beside(file.into_iter().map(|it| &it.file))
    }

    pub(crate) fn write(
        mut self,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Failure> {
        let written = self.file.claim().and_then(|()| {
            let mut writer = self.file.writer(SHORT_WAIT)?;
            write(&mut writer).and_then(|()| writer.flush())
        });
        let what = format!("{} could not be written", self.what);
        written.map_err(|error| Failure::of_writing(&what, self.flag, &error))
    }
}
