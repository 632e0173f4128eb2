//! The flags that every model has. Each has an id that no field of a model's flags can have.

pub(crate) mod checkpoint;
pub(crate) mod cluster;
pub(crate) mod kernel;
pub(crate) mod model;
pub(crate) mod study;
pub(crate) mod values;

use checkpoint::CheckpointFlags;
use clap::Args;
use cluster::ClusterFlags;
use kernel::KernelFlags;
use serde::Serialize;
use std::path::PathBuf;
use std::time::Duration;
use study::StudyFlags;
use values::TimeText;

/// The flags of `run`.
#[derive(Args, Clone, Debug, Default)]
#[group(skip)]
#[command(about = None, long_about = None, next_help_heading = "Run")]
pub(crate) struct RunFlags {
    /// Use the plain executor: one thread, no rollback machinery
    #[arg(long, id = "engine.sequential", conflicts_with = "engine.threads")]
    sequential: bool,
    /// Run each event, undo it and run it again, and fail at the first that is not repeatable
    #[arg(long, id = "engine.check", conflicts_with = "engine.threads")]
    check: bool,
    /// The arena, or on nodes the sum of all: 65536, 64MiB, 2GB, 1.5g
    /// [default: as much as the run needs]
    #[arg(long, id = "engine.memory", value_name = "SIZE", value_parser = values::size_bytes)]
    pub(crate) memory: Option<u64>,
    /// Write the model's committed output as CSV; - is stdout
    #[arg(long, id = "engine.output", value_name = "FILE")]
    pub(crate) output: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) common: CommonFlags,
    #[command(flatten)]
    pub(crate) study: StudyFlags,
    #[command(flatten)]
    pub(crate) checkpoints: CheckpointFlags,
    #[command(flatten)]
    pub(crate) cluster: ClusterFlags,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Executor {
    TimeWarp,
    Sequential,
    Checking,
}

impl RunFlags {
    /// `--check` overrides `--sequential`.
    pub(crate) fn executor(&self) -> Executor {
        if self.check {
            Executor::Checking
        } else if self.sequential {
            Executor::Sequential
        } else {
            Executor::TimeWarp
        }
    }
}

/// The flags of `tune`.
#[derive(Args, Clone, Debug)]
#[group(skip)]
#[command(about = None, long_about = None, next_help_heading = "Tune")]
pub(crate) struct TuneFlags {
    /// How long each trial may run once it is set up [default: 250ms]
    #[arg(long, id = "engine.trial_time", value_name = "DURATION", value_parser = values::duration)]
    pub(crate) trial_time: Option<Duration>,
    #[command(flatten)]
    pub(crate) common: CommonFlags,
}

/// The flags of both `run` and `tune`.
#[derive(Args, Clone, Debug, Default)]
#[group(skip)]
#[command(about = None, long_about = None)]
pub(crate) struct CommonFlags {
    /// Worker threads, all kept at work [default: one for each core that the process may use;
    /// `run` parks those that do not pay]
    #[arg(long, id = "engine.threads", value_name = "N", value_parser = values::threads)]
    pub(crate) threads: Option<usize>,
    /// The seed of all random streams
    #[arg(long, id = "engine.seed", value_name = "N", default_value_t = 1)]
    pub(crate) seed: u64,
    /// Handle exactly the events before this virtual time; inf for no end [default: the model's]
    #[arg(long, id = "engine.end", value_name = "T")]
    pub(crate) end: Option<TimeText>,
    /// Stop at a committed time after this much wall time: 30s, 10min
    #[arg(long, id = "engine.time_limit", value_name = "DURATION", value_parser = values::duration)]
    pub(crate) time_limit: Option<Duration>,
    /// Print the summary as one JSON object, alone on stdout
    #[arg(long, id = "engine.json")]
    pub(crate) json: bool,
    /// Write a self-contained page of charts
    #[arg(long, id = "engine.report", value_name = "FILE.html")]
    pub(crate) report: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) kernel: KernelFlags,
}
