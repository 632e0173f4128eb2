//! The flags that save a run, and go on with one.

use super::values;
use std::path::PathBuf;
use std::time::Duration;

const DEFAULT_PERIOD: Duration = Duration::from_secs(600);

#[derive(clap::Args, Clone, Debug, Default)]
#[group(skip)]
#[command(about = None, long_about = None, next_help_heading = "Checkpoints")]
pub(crate) struct CheckpointFlags {
    /// Save the run there at intervals, and when it stops without failing. It does not replace a run
    /// that is not finished
    #[arg(long, id = "engine.checkpoint", value_name = "FILE")]
    pub(crate) checkpoint: Option<PathBuf>,
    /// The wall time between two checkpoints [default: 10min]
    #[arg(long, id = "engine.checkpoint_every", value_name = "DURATION")]
    #[arg(value_parser = values::duration, requires = "engine.checkpoint")]
    checkpoint_every: Option<Duration>,
    /// Go on from this checkpoint, with the same model flags and seed
    #[arg(long, id = "engine.restore", value_name = "FILE")]
    pub(crate) restore: Option<PathBuf>,
    /// Go on from the --checkpoint file if there is one, and otherwise start
    #[arg(long, id = "engine.resume", requires = "engine.checkpoint")]
    pub(crate) resume: bool,
    /// Take --restore as a warm start: the model's flags and the seed may differ
    #[arg(long, id = "engine.branch", requires = "engine.restore")]
    pub(crate) branch: bool,
}

impl CheckpointFlags {
    pub(crate) fn are_used(&self) -> bool {
        self.checkpoint.is_some() || self.restore.is_some()
    }

    /// The wall time between two pauses.
    pub(crate) fn period(&self) -> Duration {
        match self.checkpoint {
            Some(_) => self.checkpoint_every.unwrap_or(DEFAULT_PERIOD),
            None => Duration::MAX,
        }
    }
}
