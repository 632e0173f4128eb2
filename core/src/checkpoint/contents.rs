//! The items in a checkpoint's frames. Their fields and their order are the stored format.

use super::error::ModelPart;
use crate::model::Model;
use crate::pe::EndingKind;
use crate::types::{Key, Ordinal, StopReason, Summary, Time, TimeValue};
use core::fmt::Write;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use valleywarp_checkpoint_format::Description;

/// A model whose runs can be saved: its states, messages and records are `Serialize` and `Deserialize`.
///
/// All that affects later events has to be serialised: a field that serde skips comes back as its
/// default.
pub trait Checkpointable:
    Model<
        State: Serialize + DeserializeOwned,
        Message: Serialize + DeserializeOwned,
        Output: Serialize + DeserializeOwned,
    >
{
}

impl<M> Checkpointable for M where
    M: Model<
            State: Serialize + DeserializeOwned,
            Message: Serialize + DeserializeOwned,
            Output: Serialize + DeserializeOwned,
        >
{
}

/// The first frame has this, then the description of each of the model's types, and then the notes.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct StoredRun {
    pub(super) seed: u64,
    pub(super) lp_count: u32,
    pub(super) stop: StoredStop,
    pub(super) committed_time: Ordinal,
    /// The time of the last event or record.
    pub(super) last_committed: Ordinal,
    pub(super) committed_events: u64,
    pub(super) injected_events: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum StoredStop {
    EndTime,
    Drained,
    Requested,
    Interrupted,
    InterruptedAtOnce,
}

impl StoredStop {
    pub(super) fn of<T>(summary: &Summary<T>) -> Self {
        match summary.stop_reason {
            StopReason::EndTime => Self::EndTime,
            StopReason::Drained => Self::Drained,
            StopReason::Requested => Self::Requested,
            StopReason::Interrupted if summary.includes_committed_time => Self::InterruptedAtOnce,
            StopReason::Interrupted => Self::Interrupted,
        }
    }

    pub(super) fn kind(self) -> EndingKind {
        match self {
            Self::EndTime => EndingKind::EndTime,
            Self::Drained => EndingKind::Drained,
            Self::Requested => EndingKind::Requested,
            Self::Interrupted => EndingKind::Interrupted,
            Self::InterruptedAtOnce => EndingKind::InterruptedAtOnce,
        }
    }

    pub(super) fn includes_committed_time(self) -> bool {
        !matches!(self, Self::EndTime | Self::Interrupted)
    }
}

/// The model's types, in the order in which they are stored.
pub(super) fn types<M: Checkpointable>() -> [(ModelPart, Description); 4] {
    [
        (ModelPart::Time, Description::by(describe_time::<M>)),
        (ModelPart::State, Description::of::<M::State>()),
        (ModelPart::Message, Description::of::<M::Message>()),
        (ModelPart::Output, Description::of::<M::Output>()),
    ]
}

/// The number of priorities is part of it, since the order of the keys rests on that.
fn describe_time<M: Model>(out: &mut dyn Write) {
    let kind = match M::Time::ZERO.value() {
        TimeValue::Ticks(_) => "u64",
        TimeValue::Real(_) => "f64",
    };
    // A writer that fails has all that it wants, or keeps its error.
    let _ = match M::PRIORITIES {
        1 => out.write_str(kind),
        priorities => write!(out, "{kind} with {priorities} priorities"),
    };
}

/// The pairs of a name and a text that a checkpoint was saved with. The kernel gives them no meaning.
#[derive(Clone, Debug)]
pub struct Notes<'n>(&'n [u8]);

impl<'n> Notes<'n> {
    /// `None` unless the bytes are a count, and that many pairs.
    pub(super) fn new(bytes: &'n [u8]) -> Option<Self> {
        let (count, pairs) = postcard::take_from_bytes::<u64>(bytes).ok()?;
        let mut notes = Self(pairs);
        (notes.by_ref().count() as u64 == count && notes.0.is_empty()).then_some(Self(pairs))
    }
}

impl<'n> Iterator for Notes<'n> {
    type Item = (&'n str, &'n str);

    fn next(&mut self) -> Option<Self::Item> {
        let (note, rest) = postcard::take_from_bytes(self.0).ok()?;
        self.0 = rest;
        Some(note)
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct StoredLp<S> {
    pub(super) id: u32,
    pub(super) stream: [u8; 16],
    pub(super) sends: u64,
    pub(super) state: S,
}

#[derive(Serialize, Deserialize)]
pub(super) struct StoredMessage<T> {
    pub(super) key: StoredKey,
    pub(super) to: u32,
    pub(super) kind: MessageKind,
    pub(super) message: T,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum MessageKind {
    Plain,
    Blocking,
    Timer,
}

#[derive(Serialize, Deserialize)]
pub(super) struct StoredRecord<T> {
    pub(super) key: StoredKey,
    pub(super) lp: u32,
    pub(super) rank: u32,
    pub(super) record: T,
}

/// The time, the depth, the sender and its count of sends.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct StoredKey(u64, u32, u32, u64);

impl From<Key> for StoredKey {
    #[inline]
    fn from(key: Key) -> Self {
        Self(key.time.0, key.depth, key.sender, key.sequence)
    }
}

impl From<StoredKey> for Key {
    #[inline]
    fn from(StoredKey(time, depth, sender, sequence): StoredKey) -> Self {
        Self { time: Ordinal(time), depth, sender, sequence }
    }
}
