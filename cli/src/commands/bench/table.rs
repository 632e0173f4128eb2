//! What a comparison found, as JSON, text and a chart.

use super::comparison::{Charted, Comparison, Figure, Variant};
use crate::metrics::run::RunMetrics;
use crate::report::chart::{Axis, Chart};
use crate::units::{Percent, Rounded, significant};
use serde::Serialize;
use serde_json::{Map, Value};
use valleywarp::StopReason;

/// One quantity over the repeats.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
struct MedianAndRange {
    median: f64,
    least: f64,
    most: f64,
}

impl MedianAndRange {
    /// There is at least one value.
    fn of(values: impl Iterator<Item = f64>) -> Self {
        let mut values: Vec<_> = values.collect();
        values.sort_by(f64::total_cmp);
        let last = values.len() - 1;
        let median = values[last / 2].midpoint(values[last.div_ceil(2)]);
        Self { median, least: values[0], most: values[last] }
    }
}

#[derive(Serialize)]
pub(super) struct Row {
    point: String,
    series: String,
    command: String,
    committed_events: u64,
    events_per_second: MedianAndRange,
    /// Of its rate to its reference's, within each pass.
    ratio: MedianAndRange,
    wall_seconds: f64,
    efficiency: f64,
    gvt_rounds: f64,
    figures: Map<String, Value>,
    /// `None` if a run was cut short.
    digest: Option<String>,
}

impl Row {
    pub(super) fn new(
        variant: &Variant,
        runs: &[RunMetrics],
        reference: &[RunMetrics],
        figures: &[Figure],
    ) -> Self {
        let over_runs = |read: fn(&RunMetrics) -> f64| MedianAndRange::of(runs.iter().map(read));
        let ratios = runs.iter().zip(reference);
        let is_whole = runs.iter().all(|run| run.at_end.stop_reason != StopReason::Interrupted);
        let figure = |figure: &Figure| (figure.name.into(), over_runs(figure.read).median.into());
        let command = format!("valleywarp run {} {}", variant.workload.words(), variant.settings);
        Self {
            point: variant.point.clone(),
            series: variant.series.clone(),
            command: command.trim_end().into(),
            committed_events: over_runs(|run| run.at_end.committed_events as f64).least as u64,
            events_per_second: over_runs(|run| run.events_per_second),
            ratio: MedianAndRange::of(
                ratios.map(|(run, base)| run.events_per_second / base.events_per_second),
            ),
            wall_seconds: over_runs(|run| run.wall_seconds).median,
            efficiency: over_runs(|run| run.efficiency).median,
            gvt_rounds: over_runs(|run| run.at_end.counters.gvt_rounds as f64).median,
            figures: figures.iter().map(figure).collect(),
            digest: is_whole.then(|| runs[0].at_end.digest.clone()),
        }
    }

    fn cells(&self) -> Vec<String> {
        let rate = self.events_per_second;
        let ratio = self.ratio;
        let mut cells = vec![
            self.point.clone(),
            self.series.clone(),
            Rounded(rate.median).to_string(),
            format!("{}-{}", Rounded(rate.least), Rounded(rate.most)),
            format!("{:.2}", ratio.median),
            format!("{:.2}-{:.2}", ratio.least, ratio.most),
            if self.digest.is_some() {
                significant(self.wall_seconds, 3)
            } else {
                "cut short".into()
            },
            Percent(self.efficiency).to_string(),
        ];
        cells.extend(self.figures.keys().map(|name| Rounded(self.figure(name)).to_string()));
        cells
    }

    fn figure(&self, name: &str) -> f64 {
        self.figures.get(name).and_then(Value::as_f64).unwrap_or(f64::NAN)
    }

    /// A run that was cut short has no time to show.
    fn height(&self, charted: Charted) -> f64 {
        match charted {
            Charted::Rate => self.events_per_second.median,
            Charted::Seconds if self.digest.is_none() => f64::NAN,
            Charted::Seconds => self.wall_seconds,
            Charted::Ratio => self.ratio.median,
            Charted::Figure(name) => self.figure(name),
        }
    }
}

#[derive(Serialize)]
pub(super) struct Table {
    experiment: &'static str,
    pub(super) title: String,
    axis: &'static str,
    #[serde(skip)]
    charted: Charted,
    #[serde(skip)]
    has_curves: bool,
    rows: Vec<Row>,
}

impl Table {
    pub(super) fn new(experiment: &'static str, comparison: Comparison, rows: Vec<Row>) -> Self {
        let Comparison { title, axis, charted, has_curves, .. } = comparison;
        Self { experiment, title, axis, charted, has_curves, rows }
    }

    /// The columns' names, and the rows.
    pub(super) fn cells(&self) -> (Vec<&str>, Vec<Vec<String>>) {
        let mut columns = vec![
            self.axis,
            "variant",
            "events/s",
            "range",
            "ratio",
            "range",
            "seconds",
            "efficiency",
        ];
        columns.extend(
            self.rows.iter().take(1).flat_map(|row| row.figures.keys().map(String::as_str)),
        );
        (columns, self.rows.iter().map(Row::cells).collect())
    }

    pub(super) fn text(&self) -> String {
        let (columns, lines) = self.cells();
        table_text(self.experiment, &self.title, &columns, lines)
    }

    pub(super) fn chart(&self) -> Chart {
        let y = Axis::linear(match self.charted {
            Charted::Rate => "committed events/s",
            Charted::Seconds => "seconds",
            Charted::Ratio => "relative speed",
            Charted::Figure(name) => name,
        });
        let points = self.distinct(|row| &row.point);
        let chart = Chart::bars(self.axis, points.iter().map(|&point| point.clone()), y);
        let chart = if self.has_curves { chart.joined() } else { chart };
        self.distinct(|row| &row.series).into_iter().fold(chart, |chart, series| {
            let bar = |row: &Row| {
                let place = points.iter().position(|&point| *point == row.point)?;
                Some((place as f64, row.height(self.charted)))
            };
            chart.series(
                series,
                self.rows.iter().filter(|row| row.series == *series).filter_map(bar),
            )
        })
    }

    /// In the order in which they first appear.
    fn distinct(&self, label: fn(&Row) -> &String) -> Vec<&String> {
        let mut labels = Vec::new();
        for label in self.rows.iter().map(label) {
            if !labels.contains(&label) {
                labels.push(label);
            }
        }
        labels
    }
}

/// A table as text, whose first two columns are labels.
pub(super) fn table_text(
    experiment: &str,
    title: &str,
    columns: &[&str],
    mut lines: Vec<Vec<String>>,
) -> String {
    const LABEL_COLUMNS: usize = 2;
    lines.insert(0, columns.iter().copied().map(String::from).collect());
    let mut text = format!("{experiment}: {title}\n");
    for line in &lines {
        for (index, cell) in line.iter().enumerate() {
            let width = lines.iter().map(|line| line[index].len()).max().unwrap_or(0);
            text += &match index {
                ..LABEL_COLUMNS => format!("  {cell:width$}"),
                _ => format!("  {cell:>width$}"),
            };
        }
        text.push('\n');
    }
    text + "\n"
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_median_is_the_middle_or_between_the_middle_two() {
        let of = |values: &[f64]| MedianAndRange::of(values.iter().copied());
        assert_eq!(of(&[9.0, 1.0, 2.0]), MedianAndRange { median: 2.0, least: 1.0, most: 9.0 });
        assert_eq!(of(&[9.0, 1.0, 2.0, 4.0]).median, 3.0);
        assert_eq!(of(&[5.0]).median, 5.0);
    }
}
