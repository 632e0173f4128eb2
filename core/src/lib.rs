//! The model interface and the Time Warp kernel of valleywarp, without threads, clock, I/O or
//! allocator. To run a model on an operating system, use the `valleywarp` crate; use this one to
//! link the kernel into a runtime of your own.
//!
//! The runtime gives an [`Engine`] one block of memory, and calls [`Worker::step`] on each of its
//! workers until they are done. Whatever the number of workers and the order of the steps, the
//! result is that of the sequential run.
//!
//! ```
//! use valleywarp_core::*;
//!
//! /// Each LP passes a token to a random LP.
//! struct Gossip;
//!
//! impl Model for Gossip {
//!     type Time = f64;
//!     type State = u32;
//!     type Message = ();
//!     type Output = ();
//!
//!     fn lp_count(&self) -> u32 {
//!         16
//!     }
//!
//!     fn init(&self, context: &mut Init<Self>) -> Result<u32, ModelError> {
//!         context.schedule(0.5, ());
//!         Ok(0)
//!     }
//!
//!     fn handle(&self, heard: &mut u32, _: &(), context: &mut Context<Self>) -> Result<(), ModelError> {
//!         *heard += 1;
//!         let to = LpId(context.rng().below(16));
//!         context.send(to, 1.0, ());
//!         Ok(())
//!     }
//! }
//!
//! const BYTES: usize = Demand::new(16).peak_buffers(17).workers(2).bytes::<Gossip>() as usize;
//! let mut block = Block::<BYTES>::new();
//! let mut engine = Engine::new(&Gossip, &Config::new().workers(2).end(10.0), block.bytes())?;
//!
//! while engine.result().is_none() {
//!     for worker in engine.workers() {
//!         let _ = worker.step(&mut ());
//!     }
//! }
//! assert_eq!(engine.states().sum::<u32>(), 160);
//! # Ok::<(), SetupError>(())
//! ```
#![no_std]
#![forbid(unsafe_code)]
// `internals` makes private parts public. Without it, the lints check the real interface.
#![cfg_attr(
    feature = "internals",
    allow(missing_debug_implementations, clippy::missing_errors_doc, clippy::missing_panics_doc)
)]
#![allow(clippy::result_large_err, reason = "errors carry their text, since there is no Box")]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(test)]
extern crate std;

// Layers: a module imports only those above it in this list.
mod sync;
mod types;

mod digest;
mod hooks;
mod layout;
mod placement;
mod policies;

mod config;

mod balance;
mod gvt;
mod pending;

mod model;

#[cfg(feature = "internals")]
mod audit;
mod host;

mod mail;
mod pe;

mod sequential;
mod time_warp;

mod engine;

pub mod checkpoint;

pub mod cluster;

pub use config::{
    Config, FossilCollection, GvtAlgorithm, MAX_WORKERS, OutputMode, Queue, Synchronization,
};
pub use digest::{Digest, Unserializable};
pub use engine::{Block, Demand, Depot, Engine, Worker};
#[doc(hidden)]
pub use engine::{ExecutorKind, Unfinished};
pub use host::{Host, Interrupt, OutputClosed, Progress, Step};
pub use model::{
    Context, Effect, Incremental, Init, Links, LpRng, Model, PairChange, Probe, State, Store, Timer,
};
#[cfg(feature = "alloc")]
pub use model::{DequeChange, SetChange, VecChange};
pub use placement::Placement;
pub use policies::{Full, Lean, Policies};
/// The traits that [`LpRng`] implements, in the version that it uses.
pub use rand_core;
#[doc(hidden)]
pub use types::costs;
pub use types::{
    Cause, Counters, Flaw, HotLp, LpId, Misuse, ModelError, Moment, Priority, RunError, SetupError,
    StopReason, Summary, Time, TimeValue,
};
#[doc(hidden)]
pub use valleywarp_arena::{Memory, Pager, REFUSAL};

/// The kernel's parts, for this project's own tests and benchmarks. They may change in any release.
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals {
    pub use crate::audit::Audit;
    pub use crate::cluster::gateway::audit::packet_minimum;
    pub use crate::engine::RESERVE_BUFFERS_PER_WORKER;
    pub use crate::gvt::{Participant, Report, Rounds, Signals};
    pub use crate::mail::{Endpoint, Inbox, MailQueue, Mailbox, Outbox, QueueItem, Shared};
    pub use crate::pending::{Entry, Keyed, PendingSet, SkewHeap};
    pub use crate::types::{Key, LocalLp, Ordinal};

    /// The setting, which a `Config` does not otherwise show.
    pub fn synchronization<T>(config: &crate::Config<'_, T>) -> crate::Synchronization {
        config.synchronization
    }

    /// Has a run draw recovery lines whether or not they pay, every so many events.
    pub fn with_forced_lines<T>(
        mut config: crate::Config<'_, T>,
        events: u16,
    ) -> crate::Config<'_, T> {
        config.forced_lines = crate::hooks::Forced(Some(events));
        config
    }

    /// Has a run with automatic placement pause every so many events, and then move LPs at random.
    pub fn with_forced_moves<T>(
        mut config: crate::Config<'_, T>,
        events: u16,
    ) -> crate::Config<'_, T> {
        config.forced_moves = crate::hooks::Forced(Some(events));
        config
    }

    /// Has a run also count the anti-messages that overtake their message.
    pub fn audited<T>(mut config: crate::Config<'_, T>) -> crate::Config<'_, T> {
        config.audited = true;
        config
    }
}
