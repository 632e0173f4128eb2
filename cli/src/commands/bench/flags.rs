//! The flags of `bench` that hold for every experiment.

use crate::flags::values;
use std::time::Duration;

#[derive(clap::Args, Debug)]
#[group(skip)]
pub(super) struct RunnerFlags {
    /// Run only the tables whose title contains this
    #[arg(long, value_name = "TEXT")]
    pub(super) only: Option<String>,
    /// The threads of a parallel run [default: the cores that the process may use]
    #[arg(long, value_name = "N", value_parser = values::threads)]
    pub(super) threads: Option<usize>,
    /// How often each variant is run, in turn with the others
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = values::count)]
    pub(super) repeats: u32,
    /// Multiply the length of every run
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0, value_parser = scale)]
    #[arg(allow_negative_numbers = true)]
    pub(super) scale: f64,
    /// Use tiny models, to see that the experiments work; the figures mean nothing
    #[arg(long)]
    pub(super) toy: bool,
    /// Cut a run short after this much wall time [default: 2s, and 1s for every two million events]
    #[arg(long, value_name = "DURATION", value_parser = values::duration)]
    pub(super) time_limit: Option<Duration>,
    /// Print the tables as one JSON object, alone on stdout
    #[arg(long)]
    pub(super) json: bool,
}

fn scale(text: &str) -> Result<f64, &'static str> {
    let factor = text.parse().ok().filter(|factor| (0.001..=1000.0).contains(factor));
    factor.ok_or("must be a number from 0.001 to 1000")
}
