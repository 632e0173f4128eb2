//! The file of `--output`, as the program deals with it before a run and in its pauses.

use super::mark;
use crate::csv_output::{CsvOutput, CsvPosition};
use crate::failure::Failure;
use crate::os::console;
use crate::os::destination::Destination;
use crate::scenario::BadFlag;
use crate::units::Count;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

pub(crate) fn lock(csv: &Mutex<CsvOutput>) -> MutexGuard<'_, CsvOutput> {
    csv.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Default)]
pub(crate) struct OutputFile<'a> {
    /// Only in a run with checkpoints.
    pub(crate) csv: Option<&'a Mutex<CsvOutput>>,
    pub(crate) file: Option<&'a mut Destination>,
}

/// Where a run's rows start.
pub(super) enum Start {
    Anew,
    /// Where a checkpoint's run was, if that had output.
    After(Option<CsvPosition>),
}

/// A start that loses nothing.
pub(super) struct CheckedStart {
    start: Start,
    /// `None` for a stream that the run only adds to.
    kept_bytes: Option<u64>,
}

impl OutputFile<'_> {
    /// Starts it anew, once the run is sure to start.
    pub(crate) fn claim(&mut self) -> Result<(), Failure> {
        self.start(self.check(Start::Anew)?)
    }

    /// It changes nothing.
    pub(super) fn check(&self, start: Start) -> Result<CheckedStart, Failure> {
        let Some(file) = &self.file else { return Ok(CheckedStart { start, kept_bytes: None }) };
        let kept_bytes = match &start {
            Start::Anew => file.own_file().map(|_| 0),
            Start::After(position) => bytes_to_keep(file, position.as_ref())?,
        };
        mark::check("--output", file, kept_bytes.unwrap_or_default())?;
        Ok(CheckedStart { start, kept_bytes })
    }

    pub(super) fn start(&mut self, checked: CheckedStart) -> Result<(), Failure> {
        if let Some((file, bytes)) = self.file.as_mut().zip(checked.kept_bytes) {
            file.cut_after(bytes).map_err(Failure::of_output)?;
        }
        match (self.csv, checked.start) {
            (Some(csv), Start::After(Some(position))) => lock(csv).go_on_from(position),
            (Some(_), Start::After(None)) => console::print_to_stderr(
                "warning: the checkpoint's run had no --output, so the rows start at its time\n",
            ),
            _ => {}
        }
        Ok(())
    }

    /// Has the file name the checkpoint that counts on it.
    pub(super) fn mark(&self, checkpoint: &Path) {
        if let Some(file) = &self.file {
            mark::set(file, checkpoint);
        }
    }

    /// Brings all rows so far to the disk. `None` if the run has no output.
    pub(super) fn sync(&mut self) -> Result<Option<CsvPosition>, Failure> {
        let position = self.csv.map(|csv| lock(csv).flush()).transpose();
        let synced = self.file.as_mut().map_or(Ok(()), |file| file.sync());
        position.and_then(|position| synced.map(|()| position)).map_err(Failure::of_output)
    }
}

/// The run's own file has to start with the checkpoint's rows.
fn bytes_to_keep(file: &Destination, at: Option<&CsvPosition>) -> Result<Option<u64>, Failure> {
    let written = at.map(|position| position.written);
    let expected = written.unwrap_or_default();
    let found = file.checksum_of_first(written.map_or(1, |written| written.bytes));
    if file.own_file().is_none() {
        return Ok(match found {
            _ if expected.bytes == 0 => None,
            // Under `>>`, the rows that a killed run wrote after its checkpoint would be there twice.
            Ok(Some(found)) if found == expected => Some(expected.bytes),
            Ok(Some(_)) => {
                console::print_to_stderr(&format!(
                    "warning: '{}' does not start with the checkpoint's rows, and gets only those \
                     after its time\n",
                    file.path().display()
                ));
                None
            }
            Ok(None) | Err(_) => None,
        });
    }
    if found.map_err(Failure::of_output)? != Some(expected) {
        return Err(other_rows(file.path(), written.map(|written| written.bytes)));
    }
    Ok(Some(expected.bytes))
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
