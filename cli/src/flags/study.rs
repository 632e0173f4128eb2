//! The flags that turn a run into a curve, or a number with an error bar.

use super::values::TimeText;
use std::path::PathBuf;

const MOST_REPLICATIONS: i64 = 1_000_000;
/// These are for one run.
const NOT_WITH_MANY_RUNS: [&str; 4] =
    ["engine.checkpoint", "engine.restore", "engine.nodes", "engine.mpi"];

#[derive(clap::Args, Clone, Debug, Default)]
#[group(skip)]
#[command(about = None, long_about = None, next_help_heading = "Study")]
pub(crate) struct StudyFlags {
    /// Take the model's results at each multiple of this virtual time
    #[arg(long, id = "engine.sample_every", value_name = "T")]
    pub(crate) sample_every: Option<TimeText>,
    /// Write those samples as CSV; - is stdout
    #[arg(long, id = "engine.series", value_name = "FILE.csv", requires = "engine.sample_every")]
    pub(crate) series: Option<PathBuf>,
    /// Start the model's statistics at this virtual time
    #[arg(long, id = "engine.warm_up", value_name = "T")]
    pub(crate) warm_up: Option<TimeText>,
    /// Run with N seeds from --seed on, and give each result's mean and 95% interval. --output then
    /// has a row for each run
    #[arg(long, id = "engine.replications", value_name = "N", conflicts_with_all = NOT_WITH_MANY_RUNS)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=MOST_REPLICATIONS))]
    pub(crate) replications: Option<u32>,
    /// Repeat the run, or the replications, for each listed value of one flag
    #[arg(long, id = "engine.vary", value_name = "NAME=A,B,C", value_parser = vary)]
    #[arg(conflicts_with_all = NOT_WITH_MANY_RUNS)]
    pub(crate) vary: Vec<Vary>,
}

impl StudyFlags {
    pub(crate) fn has_many_runs(&self) -> bool {
        self.replications.is_some() || !self.vary.is_empty()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Vary {
    /// Without its dashes.
    pub(crate) flag: String,
    pub(crate) values: Vec<String>,
}

fn vary(text: &str) -> Result<Vary, &'static str> {
    const FORM: &str = "must be a flag's name and its values, such as lps=10,100,1000";
    let (flag, values) = text.split_once('=').ok_or(FORM)?;
    let values: Vec<String> = values.split(',').map(|value| value.trim().into()).collect();
    if values.iter().any(String::is_empty) {
        return Err(FORM);
    }
    if values.iter().enumerate().any(|(at, value)| values[..at].contains(value)) {
        return Err("has a value twice");
    }
    Ok(Vary { flag: flag.trim_start_matches('-').into(), values })
}
