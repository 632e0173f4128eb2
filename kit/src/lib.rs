//! What valleywarp models are made of. All of it is written on the public interface, and lives in a
//! model or in its LPs' states, so it is rolled back, moved and saved with them.
//!
//! | For | Use |
//! |---|---|
//! | Statistics | [`Counter`], [`Tally`], [`TimeWeighted`], [`Histogram`]; over runs, [`Estimate`] |
//! | A timer that repeats | [`Periodic`] |
//! | Random numbers that stay put when the model changes | [`Stream`] |
//! | Servers with a queue | [`Resource`] |
//! | Who is next to whom | [`Topology`]: [`Ring`], [`Grid`], [`Torus`], [`HexTorus`], [`Hypercube`], [`Graph`] |
//! | One payload in many messages | [`Shared`] |
//! | Incremental state | [`Heap`], [`combine_stores`] |
//! | LPs that are created and retired | [`DynamicModel`], [`Population`] |
//!
//! Without the `alloc` feature it has only what needs no allocator. `valleywarp` re-exports all of it as
//! `valleywarp::kit`.
#![no_std]
#![forbid(unsafe_code)]

#[cfg(feature = "alloc")]
extern crate alloc;

mod any_context;
mod combine;
#[cfg(feature = "alloc")]
mod heap;
mod periodic;
#[cfg(feature = "alloc")]
mod population;
#[cfg(feature = "alloc")]
mod resource;
#[cfg(feature = "alloc")]
mod shared;
mod statistics;
mod stream;
mod topology;

pub use any_context::AnyContext;
#[cfg(feature = "alloc")]
pub use heap::{Heap, HeapChange};
pub use periodic::Periodic;
#[cfg(feature = "alloc")]
pub use population::{
    DynamicModel, Envelope, Group, Ledger, MemberChange, MemberContext, MemberId, Members,
    Population,
};
#[cfg(feature = "alloc")]
pub use resource::{Discipline, Notice, QueueFull, Request, Resource, Ticket, Visit};
#[cfg(feature = "alloc")]
pub use shared::Shared;
pub use statistics::{Counter, Estimate, Tally, TimeWeighted};
#[cfg(feature = "alloc")]
pub use statistics::{Histogram, HistogramBin};
pub use stream::Stream;
#[cfg(feature = "alloc")]
pub use topology::Graph;
pub use topology::{Grid, HexTorus, Hypercube, Ring, Topology, TopologyError, Torus};
#[cfg(feature = "rand")]
pub use {rand, rand_distr};

/// What a model usually needs.
pub mod prelude {
    pub use crate::{Counter, Estimate, Periodic, Stream, Tally, TimeWeighted, Topology};
    #[cfg(feature = "alloc")]
    pub use crate::{
        Discipline, DynamicModel, Histogram, MemberContext, MemberId, Notice, Population, Request,
        Resource, Shared, Ticket,
    };
    #[cfg(feature = "rand")]
    pub use rand::{
        RngExt as _, distr::Distribution as _, seq::IndexedRandom as _, seq::SliceRandom as _,
    };
    pub use valleywarp_core::{
        Context, Incremental, Init, Links, LpId, Model, ModelError, Moment, Priority, Time, Timer,
    };
}

/// For this crate's macros.
#[doc(hidden)]
pub use valleywarp_core as __core;
