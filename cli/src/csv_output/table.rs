//! Results as a tidy table: a row for each run or sample, and a column for each result.

use super::row::CsvRow;
use crate::metrics::run::RunMetrics;
use crate::metrics::series::Sample;
use crate::metrics::study::{StudyMetrics, Variant};
use crate::results::{Arrays, ByName, flatten};
use serde_json::Value;
use std::io::{self, BufWriter, Write};

/// What tells the rows apart, and the results.
type Row = (Vec<Value>, Value);

pub(crate) fn write_series(run: &RunMetrics, writer: &mut dyn Write) -> io::Result<()> {
    let row = |sample: &Sample| (vec![sample.time.clone().into()], sample.results());
    write_table(&["time"], &|| Box::new(run.series.iter().flatten().map(row)), writer)
}

/// Each run has a row for each of its variant's bands, so that means over the rows are theirs.
pub(crate) fn write_study_series(study: &StudyMetrics, writer: &mut dyn Write) -> io::Result<()> {
    let rows = || {
        runs_with_keys(study).flat_map(|(keys, variant, run)| {
            variant.bands.iter().enumerate().map(move |(at, band)| {
                ([&keys[..], &[band.time.clone().into()]].concat(), run.results_at_sample(at))
            })
        })
    };
    write_table(&key_columns(study), &|| Box::new(rows()), writer)
}

pub(crate) fn write_study_runs(study: &StudyMetrics, writer: &mut dyn Write) -> io::Result<()> {
    let row = |(mut keys, _, run): (Vec<Value>, _, &RunMetrics)| {
        keys.push(number_or_text(&run.at_end.committed_time.to_string()));
        (keys, run.at_end.model.clone())
    };
    write_table(&key_columns(study), &|| Box::new(runs_with_keys(study).map(row)), writer)
}

fn key_columns(study: &StudyMetrics) -> Vec<&str> {
    study.flag.as_deref().into_iter().chain(["seed", "time"]).collect()
}

fn runs_with_keys(
    study: &StudyMetrics,
) -> impl Iterator<Item = (Vec<Value>, &Variant, &RunMetrics)> {
    study.variants.iter().flat_map(|variant| {
        let value = variant.value.as_deref().map(number_or_text);
        variant.runs.iter().map(move |run| {
            (value.iter().cloned().chain([run.seed.into()]).collect(), variant, run)
        })
    })
}

fn number_or_text(text: &str) -> Value {
    text.parse().map_or_else(|_| text.into(), Value::Number)
}

/// It goes through the rows twice, since later ones may have further results.
fn write_table<'r>(
    keys: &[&str],
    rows: &dyn Fn() -> Box<dyn Iterator<Item = Row> + 'r>,
    writer: &mut dyn Write,
) -> io::Result<()> {
    let mut columns = ByName::<()>::new();
    for (_, results) in rows() {
        flatten(&results, Arrays::ByIndex).iter().for_each(|(name, _)| *columns.entry(name) = ());
    }
    let (mut writer, mut line) = (BufWriter::new(writer), CsvRow::default());
    let mut write = |cells: &mut dyn Iterator<Item = &Value>| {
        line.clear();
        for cell in cells {
            line.push_cell(cell)?;
        }
        writer.write_all(line.line()).and_then(|()| writer.write_all(b"\n"))
    };
    let heading = |(name, ()): &(String, ())| match keys.contains(&name.as_str()) {
        true => format!("model.{name}").into(),
        false => name.as_str().into(),
    };
    let header: Vec<Value> =
        keys.iter().map(|&key| key.into()).chain(columns.entries.iter().map(heading)).collect();
    write(&mut header.iter())?;
    for (keys, results) in rows() {
        let mut cells = vec![&Value::Null; columns.entries.len()];
        for (name, value) in flatten(&results, Arrays::ByIndex) {
            cells[columns.place_of(&name)] = value;
        }
        write(&mut keys.iter().chain(cells))?;
    }
    writer.flush()
}
