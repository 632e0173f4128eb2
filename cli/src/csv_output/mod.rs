//! Committed output as CSV.

mod row;

use crate::os::destination::Destination;
use row::CsvRow;
use serde::Serialize;
use std::io::{self, Write};
use valleywarp::{Moment, Time};

const BUFFER_BYTES: usize = 64 << 10;
const LEADING_COLUMNS: [&str; 2] = ["time", "lp"];

/// One row for each record: its time, its LP and its fields. The first record names the columns.
pub(crate) struct CsvOutput {
    writer: csv::Writer<Box<dyn Write + Send>>,
    row: CsvRow,
    columns: Option<Vec<&'static str>>,
}

impl CsvOutput {
    pub(crate) fn new(stream: Box<dyn Write + Send>) -> Self {
        let writer = csv::WriterBuilder::new().buffer_capacity(BUFFER_BYTES).from_writer(stream);
        Self { writer, row: CsvRow::default(), columns: None }
    }

    pub(crate) fn to_file(file: &Destination) -> io::Result<Self> {
        Ok(Self::new(Box::new(file.writer()?)))
    }

    pub(crate) fn write<T: Time>(
        &mut self,
        moment: Moment<T>,
        record: &impl Serialize,
    ) -> io::Result<()> {
        self.row.clear();
        self.row.push_plain(LEADING_COLUMNS[0], moment.time);
        self.row.push_plain(LEADING_COLUMNS[1], moment.lp);
        self.row.push_record(record)?;
        self.write_row()
    }

    fn write_row(&mut self) -> io::Result<()> {
        match &self.columns {
            None => {
                self.writer.write_record(self.row.columns())?;
                self.columns = Some(self.row.columns().to_vec());
            }
            Some(columns) if columns != self.row.columns() => {
                return Err(io::Error::other(format!(
                    "a record has the fields {:?}, but the first had {columns:?}",
                    self.row.columns()
                )));
            }
            Some(_) => {}
        }
        Ok(self.writer.write_byte_record(self.row.cells())?)
    }

    pub(crate) fn finish(&mut self) -> io::Result<()> {
        if self.columns.is_none() {
            self.writer.write_record(LEADING_COLUMNS)?;
        }
        self.writer.flush()
    }
}
