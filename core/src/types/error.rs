//! Why a run could not start, or failed.

use super::fault::Fault;
use super::lp::LpId;
use super::misuse::Misuse;
use super::model_error::ModelError;
use super::time_value::TimeValue;
use serde::{Deserialize, Serialize};
use thiserror::Error;
use valleywarp_arena::TooSmall;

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
        /// The first LP that was misplaced.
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
    /// The run has not started, is under way, has failed or is finished.
    #[error("the run is not paused: it has not started, is under way, has failed or is finished")]
    NotPaused,
    /// One of the model's [links](crate::Model::links) has an LP that does not exist.
    #[error("the model links LP {one} and LP {other}, but there are only {lp_count} LPs")]
    #[non_exhaustive]
    UnknownLpInLink {
        /// The link's first LP.
        one: LpId,
        /// Its second.
        other: LpId,
        /// The number of LPs.
        lp_count: u32,
    },
    /// One of the model's [links](crate::Model::links) has a weight that is negative or not finite.
    #[error(
        "the model links LP {one} and LP {other} with a weight of {weight:?}: it must be finite, and zero or more"
    )]
    #[non_exhaustive]
    BadLinkWeight {
        /// The link's first LP.
        one: LpId,
        /// Its second.
        other: LpId,
        /// The weight that was given.
        weight: f64,
    },
}

impl From<TooSmall> for SetupError {
    /// The layout is worked out before anything is carved, so this would be a fault in it.
    fn from(_: TooSmall) -> Self {
        Self::Invalid { setting: "the memory size", expected: "larger" }
    }
}

/// Why a run failed, and where: the same as in a sequential run.
#[derive(Clone, Debug, PartialEq, Error, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RunError {
    /// The LP whose event, `init` or `finish` failed, if one did.
    pub lp: Option<LpId>,
    /// The virtual time reached.
    pub time: TimeValue,
    /// The kind of failure, with its details.
    pub cause: Cause,
}

impl RunError {
    /// For a runtime that calls the model before there is an engine. `time` is the model's zero.
    #[doc(hidden)]
    pub const fn panic_before_start(time: TimeValue, text: ModelError) -> Self {
        Self { lp: None, time, cause: Cause::Panic(text) }
    }

    pub(crate) fn is_out_of_memory(&self) -> bool {
        matches!(self.cause, Cause::OutOfMemory { .. })
    }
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
#[doc(alias = "error kind")]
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
    /// An event that had succeeded failed when it was run again to rebuild its LP's state.
    #[error(
        "an event failed when it was run a second time, so the model is not repeatable: the checking mode finds why"
    )]
    ReplayFailed,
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

/// How an event broke the rule that it can be undone and run again with the same result.
#[doc(alias = "non-determinism")]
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
    /// The state has a hash table with a random hasher, so its digest differs from run to run.
    #[error(
        "its state has a HashMap or HashSet, whose order, and so the digest, differs from run to run: use a BTreeMap or BTreeSet"
    )]
    RandomOrder,
    /// The state that it left does not come back the same from a checkpoint.
    #[error(
        "its state is not the same once saved and read back (a HashMap or HashSet, or a serde attribute that a checkpoint cannot read?)"
    )]
    StateChangedByRestore,
    /// A message or a delayed record that it made does not come back the same from a checkpoint.
    #[error(
        "a message or record that it made is not the same once saved and read back (a HashMap or HashSet, or a serde attribute that a checkpoint cannot read?)"
    )]
    MessageChangedByRestore,
    /// It comes out otherwise if its state and message are saved and read back first.
    #[error(
        "it comes out otherwise once its state and message are saved and read back (a field that serde skips, or the order of a HashMap or HashSet?)"
    )]
    DifferentAfterRestore,
}
