//! GVT between nodes: the choice of [`Algorithm`], and its [`Counters`].
//!
//! The hidden items here are the state machines, for this project's own tests and benchmarks. They
//! may change in any release.

pub use valleywarp_cluster_gvt::{Algorithm, Counters, UnknownAlgorithm};
#[doc(hidden)]
pub use valleywarp_cluster_gvt::{AnyGvt, Bound, Event, Gvt, GvtError, Load, Stamp};
