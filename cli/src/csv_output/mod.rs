//! Committed output as CSV. Each thread turns its own records into rows, and one writes them.

mod row;
pub(crate) mod table;

use crate::os::checksum::{Checksum, Summed};
use row::CsvRow;
use serde::{Deserialize, Serialize};
use std::io::{self, BufWriter, Write};
use valleywarp::{Moment, Time};

const BUFFER_BYTES: usize = 64 << 10;
const LEADING_COLUMNS: [&str; 2] = ["time", "lp"];
/// A formatted row ends with one of these: whether it has the columns of its formatter's last row.
const SAME_COLUMNS: u8 = 0;
const NEW_COLUMNS: u8 = 1;

/// Makes one row of each record: its time, its LP and its fields.
#[derive(Default)]
pub(crate) struct CsvFormatter {
    row: CsvRow,
    last_columns: Vec<&'static str>,
}

impl CsvFormatter {
    /// Appends what [`CsvOutput::write`] takes.
    pub(crate) fn format<T: Time>(
        &mut self,
        moment: Moment<T>,
        record: &impl Serialize,
        text: &mut Vec<u8>,
    ) -> io::Result<()> {
        self.row.clear();
        self.row.push_plain(LEADING_COLUMNS[0], moment.time);
        self.row.push_plain(LEADING_COLUMNS[1], moment.lp);
        self.row.push_record(record)?;
        text.extend_from_slice(self.row.line());
        if self.row.columns() == self.last_columns {
            text.extend([b'\n', SAME_COLUMNS]);
        } else {
            self.last_columns = self.row.columns().to_vec();
            text.extend([b'\n', NEW_COLUMNS]);
        }
        Ok(())
    }
}

/// Writes the rows. The first record names the columns.
pub(crate) struct CsvOutput {
    writer: BufWriter<Summed<Box<dyn Write + Send>>>,
    columns: Option<Vec<String>>,
}

/// How far the output has come. Its JSON is stored in checkpoints.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct CsvPosition {
    #[serde(flatten)]
    pub(crate) written: Checksum,
    columns: Option<Vec<String>>,
}

impl CsvOutput {
    pub(crate) fn new(writer: Box<dyn Write + Send>) -> Self {
        let stream = Summed { writer, checksum: Checksum::default() };
        Self { writer: BufWriter::with_capacity(BUFFER_BYTES, stream), columns: None }
    }

    /// Passes on all rows so far.
    pub(crate) fn flush(&mut self) -> io::Result<CsvPosition> {
        self.writer.flush()?;
        Ok(CsvPosition { written: self.writer.get_ref().checksum, columns: self.columns.clone() })
    }

    /// For an output that has no rows yet.
    pub(crate) fn go_on_from(&mut self, position: CsvPosition) {
        self.writer.get_mut().checksum = position.written;
        self.columns = position.columns;
    }

    /// `text` is what a [`CsvFormatter`] has made of the record.
    pub(crate) fn write<R: Serialize>(
        &mut self,
        record: impl FnOnce() -> R,
        text: &[u8],
    ) -> io::Result<()> {
        let Some((&mark, line)) = text.split_last() else { return Ok(()) };
        if mark == NEW_COLUMNS {
            let mut row = CsvRow::default();
            row.push_record(&record())?;
            self.check_columns([&LEADING_COLUMNS, row.columns()].concat())?;
        }
        self.writer.write_all(line)
    }

    fn check_columns(&mut self, columns: Vec<&'static str>) -> io::Result<()> {
        match &self.columns {
            None => {
                let mut header = CsvRow::default();
                columns.iter().for_each(|name| header.push_plain(name, name));
                self.columns = Some(columns.into_iter().map(String::from).collect());
                self.writer.write_all(&[header.line(), b"\n"].concat())
            }
            Some(first) if *first == columns => Ok(()),
            Some(first) => Err(io::Error::other(format!(
                "a record has the fields {columns:?}, but the first had {first:?}"
            ))),
        }
    }

    pub(crate) fn finish(&mut self) -> io::Result<()> {
        if self.columns.is_none() {
            self.check_columns(LEADING_COLUMNS.into())?;
        }
        self.writer.flush()
    }
}
