//! What a model needs in order to be compared with the naive executor.

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use valleywarp_core::{Digest, LpId, Model, ModelError, Time};

/// A model whose states and records can be compared.
pub trait Subject:
    Model<Time: FromUnits, State: Serialize, Message: Serialize, Output: Serialize>
{
}

impl<M> Subject for M where
    M: Model<Time: FromUnits, State: Serialize, Message: Serialize, Output: Serialize>
{
}

/// Lets one test serve both types of time.
pub trait FromUnits: Time {
    /// The first time that is not before `units`.
    fn from_units(units: f64) -> Self;
}

impl FromUnits for u64 {
    fn from_units(units: f64) -> Self {
        units.ceil() as u64
    }
}

impl FromUnits for f64 {
    fn from_units(units: f64) -> Self {
        units
    }
}

/// A hash of a state or a record.
pub fn fingerprint(value: &impl Serialize) -> Digest {
    Digest::of_one(LpId(0), value).expect("test values can be serialised")
}

/// Turns a panic into its message.
pub fn catch<R>(call: impl FnOnce() -> R) -> Result<R, ModelError> {
    catch_unwind(AssertUnwindSafe(call)).map_err(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        ModelError::new(text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("not text"))
    })
}

/// Counts its clones, so that a value that is leaked or dropped twice shows.
#[derive(Clone, Debug, Default)]
pub struct Token(Arc<()>);

impl Token {
    /// The token of which this thread's deserialised ones are clones.
    pub fn of_arrivals() -> Self {
        thread_local!(static ARRIVALS: Token = Token::default());
        ARRIVALS.with(Self::clone)
    }

    /// How many clones are alive beside this one.
    pub fn clones(&self) -> isize {
        Arc::strong_count(&self.0) as isize - 1
    }
}

impl Serialize for Token {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_unit()
    }
}

impl<'de> Deserialize<'de> for Token {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        <()>::deserialize(deserializer).map(|()| Self::of_arrivals())
    }
}
