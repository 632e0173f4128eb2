//! A tuning in words, for the terminal and the report.

use super::{Trial, Tuning};
use crate::facts::{Facts, aligned};
use crate::units::{Bytes, Count, Percent, Rounded, threads};
use std::fmt::{self, Display, Formatter};
use valleywarp::StopReason;

pub(crate) const COLUMNS: [&str; 6] =
    ["arena", "events/s", "efficiency", "cancelbacks", "batch", "quota"];
const BAR_WIDTH: f64 = 10.0;

pub(crate) fn headline(name: &str, tuning: &Tuning) -> String {
    format!("{name}: tuned for {}", threads(tuning.threads))
}

pub(crate) fn caveat(tuning: &Tuning) -> Option<String> {
    (tuning.stop_reason == StopReason::Interrupted).then(|| {
        let time = tuning.committed_time;
        format!("the sequential run was cut short: the minimum is sure only up to time {time}")
    })
}

pub(crate) fn facts(tuning: &Tuning) -> Facts {
    let &Tuning { minimum_bytes, recommended_bytes, quota, delta, batch, threads, .. } = tuning;
    let sequential = format!(
        "a peak of {} buffers up to time {}, {} events/s",
        Count(tuning.sequential_peak_buffers),
        tuning.committed_time,
        Rounded(tuning.sequential_events_per_second)
    );
    let flags = format!(
        "--threads {threads} --memory {} --quota {quota} --delta {delta} --batch {batch}",
        exact_size(recommended_bytes)
    );
    let rust = format!(
        ".threads({threads}).memory_bytes({}).configure(|config| config.quota({quota}, {delta}).batch({batch}))",
        Count(recommended_bytes).to_string().replace(',', "_")
    );
    let facts = [
        ("sequential", sequential),
        (
            "minimum",
            format!("{} (--memory {minimum_bytes}) is sure to finish", Bytes(minimum_bytes)),
        ),
        ("recommended", format!("{}; {}", Bytes(recommended_bytes), grounds(tuning))),
        ("flags", flags),
        ("Rust", rust),
    ];
    facts.map(|(label, value)| (label.to_owned(), value)).into()
}

fn grounds(tuning: &Tuning) -> &'static str {
    if !tuning.trials_complete {
        "a guess, since the trials were cut short"
    } else if tuning.sizes.iter().any(|trial| trial.arena_bytes > tuning.recommended_bytes) {
        "more did not help"
    } else {
        "the largest size tried was the fastest"
    }
}

fn exact_size(bytes: u64) -> String {
    match bytes.trailing_zeros() {
        20.. => format!("{}MiB", bytes >> 20),
        10.. => format!("{}KiB", bytes >> 10),
        _ => bytes.to_string(),
    }
}

pub(crate) fn rows(trials: &[Trial]) -> Vec<Vec<String>> {
    let row = |trial: &Trial| {
        vec![
            Bytes(trial.arena_bytes).to_string(),
            Rounded(trial.events_per_second).to_string(),
            Percent(trial.efficiency).to_string(),
            Count(trial.cancelbacks).to_string(),
            trial.batch.to_string(),
            trial.quota.to_string(),
        ]
    };
    trials.iter().map(row).collect()
}

fn write_row(formatter: &mut Formatter<'_>, cells: &[impl Display], bar: &str) -> fmt::Result {
    let widths = COLUMNS.map(|column| column.len() + 2);
    for (index, (cell, width)) in cells.iter().zip(widths).enumerate() {
        write!(formatter, "{cell:>width$}", width = if index == 0 { 12 } else { width })?;
    }
    writeln!(formatter, "{}{bar}", if bar.is_empty() { "" } else { "  " })
}

impl Display for Tuning {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        let speeds = self.sizes.iter().chain(&self.settings).map(|trial| trial.events_per_second);
        let fastest = speeds.fold(0.0, f64::max);
        write_row(formatter, &COLUMNS, "")?;
        for trials in [&self.sizes, &self.settings] {
            for (trial, cells) in trials.iter().zip(rows(trials)) {
                let length = (BAR_WIDTH * trial.events_per_second / fastest).round();
                write_row(formatter, &cells, &"#".repeat(length as usize))?;
            }
            writeln!(formatter)?;
        }
        formatter.write_str(&aligned(&facts(self)))?;
        if let Some(caveat) = caveat(self) {
            writeln!(formatter, "note: {caveat}")?;
        }
        Ok(())
    }
}
