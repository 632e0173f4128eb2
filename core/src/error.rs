//! Why a run could not start, or failed.

use crate::cluster::Fault;
use crate::model::{LpId, ModelError, TimeValue};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use thiserror::Error;

/// A run that cannot start, or a request to a paused one that cannot be met. Nothing has changed.
#[derive(Clone, Copy, Debug, PartialEq, Error)]
#[non_exhaustive]
pub enum SetupError {
    /// A value is out of range.
    #[error("{setting} must be {expected}")]
    #[non_exhaustive]
    Invalid {
        /// The setting's name.
        setting: &'static str,
        /// What it may be.
        expected: &'static str,
    },
    /// The block cannot hold even the LPs and the workers.
    #[error(
        "the arena has {given_bytes} bytes, but the LPs and workers alone need {needed_bytes}: raise the memory size"
    )]
    #[non_exhaustive]
    TooLittleMemory {
        /// The size of the block.
        given_bytes: u64,
        /// The size for a model with no events.
        needed_bytes: u64,
    },
    /// The block starts at the wrong address.
    #[error(
        "the arena must start at a multiple of {} bytes: use `Block`",
        valleywarp_arena::ALIGNMENT
    )]
    Misaligned,
    /// The placement function gave a worker that does not exist.
    #[error("the placement puts LP {lp} on worker {worker}, but there are only {workers}")]
    #[non_exhaustive]
    Misplaced {
        /// The LP.
        lp: LpId,
        /// What the function returned.
        worker: usize,
        /// The number of workers.
        workers: usize,
    },
    /// An event from outside is addressed to an LP that does not exist.
    #[error("LP {0} does not exist")]
    UnknownLp(LpId),
    /// An event from outside would come before something that is committed.
    #[error("an event at time {time} is too late: the run is committed up to {committed_time}")]
    #[non_exhaustive]
    AlreadyCommitted {
        /// The event's time.
        time: TimeValue,
        /// How far the run has come.
        committed_time: TimeValue,
    },
    /// No buffer is free for an event from outside.
    #[error("the arena has no room for another event: raise the memory size")]
    Full,
    /// The run is under way, has failed or is finished.
    #[error("the run is not paused: it is under way, has failed or is finished")]
    NotPaused,
}

/// Why a run failed, and where: the same as in a sequential run.
#[derive(Clone, Debug, PartialEq, Error, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RunError {
    /// The LP whose event, `init` or `finish` failed, if one did.
    pub lp: Option<LpId>,
    /// The virtual time reached.
    pub time: TimeValue,
    /// What happened.
    pub cause: Cause,
}

impl core::fmt::Display for RunError {
    fn fmt(&self, formatter: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        match self.lp {
            Some(lp) => write!(formatter, "LP {lp} at time {}: {}", self.time, self.cause),
            None => write!(formatter, "at time {}: {}", self.time, self.cause),
        }
    }
}

/// What made a run fail.
#[derive(Clone, Debug, PartialEq, Error, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Cause {
    /// The model returned an error.
    #[error("{0}")]
    Model(ModelError),
    /// The model, or a callback of the host, panicked.
    #[error("panicked: {0}")]
    Panic(ModelError),
    /// The model asked for something impossible.
    #[error(transparent)]
    Misuse(Misuse),
    /// The pending events do not fit, even with all speculation undone.
    #[error(
        "the pending events do not fit in an arena of {arena_bytes} bytes: raise the memory size"
    )]
    #[non_exhaustive]
    OutOfMemory {
        /// The size that the run had.
        arena_bytes: u64,
    },
    /// The sink refused a record.
    #[error("the output could not be written")]
    OutputClosed,
    /// The runtime [abandoned](crate::Worker::abandon) a worker.
    #[error("the runtime abandoned the run")]
    Abandoned,
    /// Something went wrong between the nodes of a cluster.
    #[error(transparent)]
    Cluster(Fault),
    /// The checking mode found an event that cannot be undone and run again.
    #[error("the model is not repeatable at {}: {flaw}", EventName(*.event_number, *.sender))]
    #[non_exhaustive]
    NotRepeatable {
        /// What differed.
        flaw: Flaw,
        /// The event's place in the run, from 1; 0 for an `init`.
        event_number: u64,
        /// The LP that sent it.
        sender: Option<LpId>,
    },
}

impl Serialize for ModelError {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

impl<'de> Deserialize<'de> for ModelError {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Text;

        impl de::Visitor<'_> for Text {
            type Value = ModelError;

            fn expecting(&self, formatter: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                formatter.write_str("the text of an error")
            }

            fn visit_str<E>(self, text: &str) -> Result<ModelError, E> {
                Ok(ModelError::new(text))
            }
        }
        deserializer.deserialize_str(Text)
    }
}

struct EventName(u64, Option<LpId>);

impl core::fmt::Display for EventName {
    fn fmt(&self, formatter: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        match *self {
            Self(0, _) => write!(formatter, "its init"),
            Self(number, Some(sender)) => write!(formatter, "event {number}, sent by LP {sender}"),
            Self(number, None) => write!(formatter, "event {number}, sent from outside"),
        }
    }
}

/// A request that the engine cannot honour.
#[derive(Clone, Copy, Debug, PartialEq, Error, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Misuse {
    /// A send with a delay below zero.
    #[error("sent into the past, with a delay of {0}")]
    NegativeDelay(TimeValue),
    /// A send to a time before now.
    #[error("sent into the past, to time {0}")]
    IntoThePast(TimeValue),
    /// A send with a time or delay of NaN.
    #[error("sent with a time that is not a number")]
    NotANumber,
    /// A send beyond the last time that the type can hold.
    #[error("sent to a time that overflows")]
    TimeOverflow,
    /// A send to an LP that does not exist.
    #[error("sent to LP {0}, which does not exist")]
    UnknownLp(LpId),
    /// A chain of zero delays that is 2^32 events deep.
    #[error("sent the 2^32nd event in a chain of zero delays")]
    EndlessChain,
    /// A request to stop in `init`.
    #[error("asked to stop in init: ask in an event at time zero")]
    StopInInit,
}

/// What the checking mode found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Error, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Flaw {
    /// Undoing the event did not bring the state back.
    #[error(
        "undoing it did not restore the state (a Clone that shares or omits data, or a wrong inverse?)"
    )]
    UnsavedChange,
    /// The handler changed the message that it was given.
    #[error("it changed its own message")]
    ChangedMessage,
    /// The second run left another state.
    #[error("running it again gave another state (hidden global state?)")]
    DifferentState,
    /// The second run sent, output or drew something else.
    #[error("running it again sent, output or drew something else (hidden global state?)")]
    DifferentEffects,
}
