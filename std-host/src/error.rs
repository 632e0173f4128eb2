//! What can go wrong.

use std::io;
use valleywarp_checkpoint_files::CheckpointError;
use valleywarp_core::cluster::NodeId;
use valleywarp_core::{Cause, RunError, SetupError};

/// Why a simulation could not start, or failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting or a request is wrong.
    #[error(transparent)]
    Setup(#[from] SetupError),
    /// The run failed, where the sequential run does.
    #[error("{}", describe(error, panic.as_deref()))]
    #[non_exhaustive]
    Run {
        /// The LP, the time and the cause.
        error: Box<RunError>,
        /// For a panic, its whole message and its place in the source.
        panic: Option<String>,
    },
    /// The output sink failed.
    #[error("the output could not be written: {0}")]
    Output(#[source] io::Error),
    /// The arena is larger than the machine's memory.
    #[error(
        "an arena of {bytes} bytes is more than this machine's {machine_bytes}: lower the memory size, or shrink the model"
    )]
    #[non_exhaustive]
    BeyondMachine {
        /// What was asked for, or what the LPs alone need.
        bytes: u64,
        /// The machine's memory.
        machine_bytes: u64,
    },
    /// The arena has more buffers than handles can name.
    #[error(
        "an arena of {bytes} bytes has more buffers than handles can name: lower the memory size to {largest_bytes}"
    )]
    #[non_exhaustive]
    ArenaTooLarge {
        /// The size of arena that was asked for.
        bytes: u64,
        /// The largest arena for this model.
        largest_bytes: u64,
    },
    /// The operating system refused the arena, or pages of it that the run came to need.
    #[error("the system refused {bytes} bytes for the arena: lower the memory size")]
    #[non_exhaustive]
    ArenaRefused {
        /// The size of arena that was asked for.
        bytes: u64,
    },
    /// The operating system refused a thread.
    #[error("a thread could not be started: {0}; ask for fewer threads")]
    Spawn(#[source] io::Error),
    /// A sequential or checking run was asked to use nodes.
    #[error("a sequential or checking run has one worker: leave out either that or the nodes")]
    SequentialCluster,
    /// The link to the other nodes failed before or after the run.
    #[error("the other nodes could not be reached: {0}")]
    Link(#[source] io::Error),
    /// A node of the cluster cannot take part.
    #[error("on node {node}: {problem}")]
    #[non_exhaustive]
    Node {
        /// The first such node.
        node: NodeId,
        /// Its error, in words.
        problem: String,
    },
    /// A checkpoint was not written, or is refused.
    #[error(transparent)]
    Checkpoint(#[from] CheckpointError),
    /// One of some [replications](crate::Replications) failed.
    #[error("the run with seed {seed} failed: {error}")]
    #[non_exhaustive]
    Replication {
        /// Its seed.
        seed: u64,
        /// How it failed.
        #[source]
        error: Box<dyn std::error::Error + Send + Sync>,
    },
    /// Some replications were stopped, or left out after the failure of another value's.
    #[error("only {finished} of {planned} runs have finished")]
    #[non_exhaustive]
    Incomplete {
        /// Those that have.
        finished: u32,
        /// All of them.
        planned: u32,
    },
}

impl Error {
    /// `panic` is the last that the failed worker met, which is dropped unless it was the cause.
    pub(crate) fn of_run(error: RunError, panic: Option<String>) -> Self {
        let panic = if matches!(error.cause, Cause::Panic(_)) { panic } else { None };
        Self::Run { error: Box::new(error), panic }
    }

    /// The LP, time and cause, if the run itself failed.
    pub fn run_error(&self) -> Option<&RunError> {
        match self {
            Self::Run { error, .. } => Some(error),
            Self::Replication { error, .. } => error.downcast_ref::<Self>()?.run_error(),
            _ => None,
        }
    }

    /// Whether more memory would have helped.
    pub(crate) fn is_lack_of_memory(&self) -> bool {
        matches!(self, Self::Setup(SetupError::TooLittleMemory { .. }) | Self::ArenaRefused { .. })
            || self.run_error().is_some_and(|it| matches!(it.cause, Cause::OutOfMemory { .. }))
    }
}

fn describe(error: &RunError, panic: Option<&str>) -> String {
    match (panic, error.lp) {
        (None, _) => error.to_string(),
        (Some(panic), Some(lp)) => format!("LP {lp} at time {}: {panic}", error.time),
        (Some(panic), None) => format!("at time {}: {panic}", error.time),
    }
}
