//! The plain values that every layer uses. Nothing here imports the rest of the crate.

pub mod costs;
mod counters;
mod error;
mod fault;
mod key;
mod lp;
mod misuse;
mod mix;
mod model_error;
mod ownership;
mod priority;
mod slot_id;
mod summary;
mod time;
mod time_value;

pub use counters::{Counters, HotLp};
pub use error::{Cause, Flaw, RunError, SetupError};
pub use fault::Fault;
pub use key::Key;
pub use lp::{LocalLp, LpId, Moment};
pub use misuse::Misuse;
pub(crate) use mix::mix;
pub use model_error::ModelError;
pub(crate) use ownership::ExpectOwned;
pub use priority::Priority;
pub(crate) use priority::Tiers;
pub(crate) use slot_id::SlotId;
pub use summary::{StopReason, Summary};
pub(crate) use time::AsOrdinal;
pub use time::{Ordinal, Time};
pub use time_value::TimeValue;
pub use valleywarp_cluster_gvt::NodeId;
