//! Why a checkpoint was not written, or is refused.

use std::io;
use std::path::PathBuf;
use valleywarp_core::checkpoint::{RestoreError, SaveError};

/// Why a checkpoint was not written, or is refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CheckpointError {
    /// No checkpoint can be kept at that path.
    #[error("no checkpoint can be written to '{}': {problem}", path.display())]
    #[non_exhaustive]
    Path {
        /// The path that was given.
        path: PathBuf,
        /// What is wrong with it.
        #[source]
        problem: io::Error,
    },
    /// The run cannot be saved.
    #[error("the run could not be saved: {0}")]
    Save(#[source] SaveError),
    /// The writer has failed.
    #[error("the checkpoint could not be written: {0}")]
    Write(#[source] io::Error),
    /// The reader has failed.
    #[error("the checkpoint could not be read: {0}")]
    Read(#[source] io::Error),
    /// The checkpoint is damaged, or does not fit this run.
    #[error("the checkpoint is refused: {0}")]
    Restore(#[source] Box<RestoreError>),
    /// The checkpoint has another `Simulation::model_name`.
    #[error("the checkpoint is refused: it is of the model {saved:?}, and this is {given:?}")]
    #[non_exhaustive]
    OtherModel {
        /// The checkpoint's.
        saved: String,
        /// This run's.
        given: String,
    },
    /// A `Simulation::checkpoint_parameter` differs, and the run is no branch.
    #[error(
        "the checkpoint is refused: it has {}, and this run {}",
        shown(name, saved.as_deref()),
        shown(name, given.as_deref())
    )]
    #[non_exhaustive]
    OtherParameter {
        /// The parameter's name.
        name: String,
        /// Its value in the checkpoint, if that has one.
        saved: Option<String>,
        /// Its value in this run, if that has one.
        given: Option<String>,
    },
    /// A `Serialize` or `Deserialize` has panicked.
    #[error("serialising or deserialising a value for the checkpoint {0}")]
    Panic(String),
    /// Another run has [locked](crate::CheckpointFile::locked) the file.
    #[error("'{}' is in use by another run: wait for it to end, or give another file", path.display())]
    #[non_exhaustive]
    InUse {
        /// The path that was given.
        path: PathBuf,
    },
}

/// Keeps a file's text from steering the terminal.
fn shown(name: &str, value: Option<&str>) -> String {
    let text = value.map_or_else(|| format!("no {name}"), |value| format!("{name} {value}"));
    let escaped = |c: char| if c.is_control() { c.escape_default().to_string() } else { c.into() };
    text.chars().map(escaped).collect()
}
