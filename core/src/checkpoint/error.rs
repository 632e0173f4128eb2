//! Why a checkpoint could not be made, or is refused.

use crate::types::{LpId, ModelError, SetupError, TimeValue};
use core::fmt;
use thiserror::Error;
use valleywarp_checkpoint_format::{FORMAT_VERSION, Frame, IoFailed, Unread};

/// One of a model's types.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ModelPart {
    /// [`Model::Time`](crate::Model::Time).
    Time,
    /// [`Model::State`](crate::Model::State).
    State,
    /// [`Model::Message`](crate::Model::Message).
    Message,
    /// [`Model::Output`](crate::Model::Output).
    Output,
}

impl fmt::Display for ModelPart {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Time => "time",
            Self::State => "state",
            Self::Message => "message",
            Self::Output => "record",
        })
    }
}

/// Why a run could not be saved. The run is as it was, and what the sink has got is no checkpoint.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Error)]
#[non_exhaustive]
pub enum SaveError {
    /// The run has not started, is under way, has failed or is finished.
    #[error("the run is not paused: it has not started, is under way, has failed or is finished")]
    NotPaused,
    /// A value could not be serialised, or could not be read back.
    #[error(
        "a {part} of LP {lp} does not survive serialising: Deserialize has to mirror Serialize, without \
         untagged, flatten, skip_serializing_if or skipped variants"
    )]
    #[non_exhaustive]
    Unserializable {
        /// What kind of value it is.
        part: ModelPart,
        /// The LP that has it, is to get it, or has emitted it.
        lp: LpId,
    },
    /// Events from other nodes found no room on this one when the run paused.
    #[error("the pending events do not fit in a node's arena: raise the memory size")]
    EventsLost,
    /// The sink has failed.
    #[error(transparent)]
    Sink(#[from] IoFailed),
}

/// Why a checkpoint is refused. No event has run.
#[derive(Clone, Debug, PartialEq, Error)]
#[non_exhaustive]
pub enum RestoreError {
    /// The engine has been stepped, restored or given events.
    #[error("only a run that has not started, and has no events yet, can be restored")]
    NotFresh,
    /// The bytes do not start as a checkpoint does.
    #[error("it is no checkpoint of valleywarp")]
    NotACheckpoint,
    /// A later release has written it.
    #[error(
        "it has format {version}, and this release reads formats up to {newest}: use a newer release"
    )]
    #[non_exhaustive]
    NewerFormat {
        /// The checkpoint's format.
        version: u16,
        /// The newest that this release knows.
        newest: u16,
    },
    /// The bytes end too soon.
    #[error("it is truncated: it ends after {bytes} bytes")]
    #[non_exhaustive]
    Truncated {
        /// How many there are.
        bytes: u64,
    },
    /// A checksum is wrong, or the contents cannot be those of a run.
    #[error("it is damaged, at byte {offset} or after it")]
    #[non_exhaustive]
    Damaged {
        /// Where the frame starts in which that showed.
        offset: u64,
    },
    /// The caller has not accepted its notes.
    #[error("its notes were not accepted")]
    Declined,
    /// One of the model's types has changed.
    #[error(
        "the model's {part} type has changed: the checkpoint has `{saved}`, and this program `{given}`"
    )]
    #[non_exhaustive]
    OtherType {
        /// Which of them.
        part: ModelPart,
        /// Its description in the checkpoint, around the first difference.
        saved: TypeExcerpt,
        /// The same of the model's.
        given: TypeExcerpt,
    },
    /// The model has another number of LPs.
    #[error("it has {saved} LPs, and this model {given}")]
    #[non_exhaustive]
    OtherLpCount {
        /// The checkpoint's.
        saved: u32,
        /// The model's.
        given: u32,
    },
    /// The run has another seed, and is no [branch](super::RestoreMode::Branch).
    #[error("it has seed {saved}, and this run {given}")]
    #[non_exhaustive]
    OtherSeed {
        /// The checkpoint's.
        saved: u64,
        /// The run's.
        given: u64,
    },
    /// It has handled events from the run's end time on.
    #[error("it has come to time {committed_time}, which an end time of {end} does not allow")]
    #[non_exhaustive]
    BeyondEnd {
        /// How far it has come.
        committed_time: TimeValue,
        /// The run's end time.
        end: TimeValue,
    },
    /// A value is whole, but its type's `Deserialize` does not take it.
    #[error(
        "a {part} in it cannot be deserialised, so the model's type or its Deserialize has changed"
    )]
    #[non_exhaustive]
    Undecodable {
        /// What kind of value it is.
        part: ModelPart,
    },
    /// Its events do not fit in the arena.
    #[error("its pending events do not fit in the arena: raise the memory size")]
    Full,
    /// The nodes to restore are not consecutive ones of one cluster.
    #[error(transparent)]
    Setup(#[from] SetupError),
    /// The source has failed.
    #[error(transparent)]
    Source(#[from] IoFailed),
}

impl RestoreError {
    /// Not a `From`, which would put an internal type into the interface.
    pub(super) fn of_unread(unread: Unread) -> Self {
        match unread {
            Unread::NotACheckpoint => Self::NotACheckpoint,
            Unread::NewerFormat { version } => {
                Self::NewerFormat { version, newest: FORMAT_VERSION }
            }
            Unread::Truncated { bytes } => Self::Truncated { bytes },
            Unread::Damaged { offset } => Self::Damaged { offset },
            Unread::Source => Self::Source(IoFailed),
        }
    }
}

/// For a frame with contents that no run can have.
pub(super) fn damaged(frame: &Frame<'_>) -> RestoreError {
    RestoreError::Damaged { offset: frame.offset }
}

/// A part of the description of a type, to display.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TypeExcerpt(pub(super) ModelError);

impl fmt::Display for TypeExcerpt {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}
