//! Optimistic parallel discrete-event simulation, with the result of the sequential run.
//!
//! A model is a set of logical processes (LPs) that send each other timestamped messages. You write
//! the [`Model`]; a [`Simulation`] runs it on all cores with Time Warp, which executes events
//! speculatively and rolls back those that ran too early. States, output, errors and the stop time
//! are the same, bit for bit, as in a sequential run with the same seed. The one exception is
//! a run in which a `Clone` or `Drop` panics.
//!
//! # A first model
//!
//! Jobs wander between servers. Each server handles one at a time, and keeps the rest waiting.
//!
//! ```
//! use valleywarp::{Context, Init, LpId, Model, ModelError, Simulation};
//!
//! /// What all LPs share, read-only.
//! struct Network {
//!     servers: u32,
//! }
//!
//! /// One LP's state. The engine saves and restores it: there is no undo code to write.
//! #[derive(Clone, Debug, Default, PartialEq)]
//! struct Server {
//!     jobs: u32,
//!     served: u64,
//! }
//!
//! enum Event {
//!     Arrival,
//!     Departure,
//! }
//!
//! impl Model for Network {
//!     type Time = f64;
//!     type State = Server;
//!     type Message = Event;
//!     type Output = ();
//!
//!     fn lp_count(&self) -> u32 {
//!         self.servers
//!     }
//!
//!     fn init(&self, context: &mut Init<Self>) -> Result<Server, ModelError> {
//!         context.schedule(0.0, Event::Arrival);
//!         Ok(Server::default())
//!     }
//!
//!     fn handle(&self, server: &mut Server, event: &Event, context: &mut Context<Self>) -> Result<(), ModelError> {
//!         let starts_service = match event {
//!             Event::Arrival => {
//!                 server.jobs += 1;
//!                 server.jobs == 1
//!             }
//!             Event::Departure => {
//!                 server.jobs -= 1;
//!                 server.served += 1;
//!                 let next = LpId(context.rng().below(self.servers));
//!                 context.send(next, 0.0, Event::Arrival);
//!                 server.jobs > 0
//!             }
//!         };
//!         if starts_service {
//!             // The draw borrows the context, so it cannot stand among `schedule`'s arguments.
//!             let service = context.rng().exponential(1.0);
//!             context.schedule(service, Event::Departure);
//!         }
//!         Ok(())
//!     }
//! }
//!
//! let network = Network { servers: 1000 };
//! let parallel = Simulation::new(&network).seed(7).end(50.0).run()?;
//! let sequential = Simulation::new(&network).seed(7).end(50.0).sequential().run()?;
//! assert_eq!(parallel.states, sequential.states);
//! # Ok::<(), valleywarp::Error>(())
//! ```
//!
//! # The names, by task
//!
//! | To | Start with | Beside it |
//! |---|---|---|
//! | Write a model | [`Model`] | [`LpId`], [`Time`], [`State`], [`Moment`], [`ModelError`] |
//! | Send, draw random numbers, output and stop | [`Context`] | [`Init`], [`LpRng`] |
//! | Keep a state that is too large to copy | [`Incremental`] | [`Store`], [`VecChange`], [`DequeChange`], [`SetChange`], [`PairChange`] |
//! | Cancel an event, or order those of one time | [`Timer`], [`Priority`] | |
//! | Use statistics, queues, topologies, named random streams, and LPs that come and go | [`kit`] | [`prelude`], [`rand`], [`rand_distr`] |
//! | Say which LPs belong together | [`Links`] | |
//! | Test one handler | [`Probe`] | [`Effect`] |
//! | Compare the states of two runs | [`Digest`] | [`Unserializable`] |
//! | Run a model | [`Simulation`] | [`Pinning`], [`default_threads`], [`MAX_WORKERS`] |
//! | Pause, look at the states and add events | [`Run`] | |
//! | Get a curve, or a number with an error bar | [`Run::advance_with_samples`], [`Replications`] | [`Pause`], [`Replication`], [`ReplicationResults`], [`ReplicationError`], [`kit::Estimate`] |
//! | Save a run, and go on later | [`Run::save`], [`Simulation::restore`] | [`Checkpointable`], [`CheckpointFile`], [`RestoreMode`], [`CheckpointError`] |
//! | Stop or hold a run from outside | [`StopHandle`], [`TimeBarrier`] | |
//! | Watch a run's progress | [`Snapshot`] | [`WorkerSnapshot`] |
//! | Read the result | [`Outcome`] | [`Summary`], [`StopReason`] |
//! | See what a run cost | [`Statistics`] | [`Advice`], [`WorkerStatistics`], [`Counters`], [`HotLp`] |
//! | Tune the kernel | [`Config`] | [`Synchronization`], [`Placement`], [`Queue`], [`GvtAlgorithm`], [`FossilCollection`], [`OutputMode`] |
//! | Size the memory | [`Demand`] | [`machine_memory_bytes`] |
//! | Handle a failure | [`Error`] | [`SetupError`], [`RunError`], [`Cause`], [`Misuse`], [`Flaw`], [`TimeValue`] |
//! | Run on several nodes | [`cluster`] | |

mod blocking_io;
mod checking;
pub mod cluster;
mod controls;
mod driver;
mod error;
mod formatting;
mod links;
mod memory;
mod monitor;
mod outcome;
mod pauses;
mod preview;
mod replications;
mod run;
mod settings;
mod simulation;
mod thread_host;

pub use controls::{StopHandle, TimeBarrier};
pub use driver::Pinning;
pub use error::Error;
pub use monitor::{Snapshot, WorkerSnapshot};
pub use outcome::Outcome;
pub use pauses::Pause;
pub use rand_distr;
pub use replications::{
    FailedRun, FinishedRun, Replication, ReplicationError, ReplicationResults, Replications,
};
pub use run::Run;
pub use simulation::Simulation;
pub use valleywarp_checkpoint_files::{CheckpointError, CheckpointFile};
pub use valleywarp_core::checkpoint::{
    Checkpointable, IoFailed, ModelPart, RestoreError, RestoreMode, SaveError, TypeExcerpt,
};
pub use valleywarp_core::{
    Cause, Config, Context, Counters, Demand, DequeChange, Digest, Effect, Flaw, FossilCollection,
    GvtAlgorithm, HotLp, Incremental, Init, Links, LpId, LpRng, MAX_WORKERS, Misuse, Model,
    ModelError, Moment, OutputMode, PairChange, Placement, Priority, Probe, Queue, RunError,
    SetChange, SetupError, State, StopReason, Store, Summary, Synchronization, Time, TimeValue,
    Timer, Unserializable, VecChange, rand_core,
};
pub use valleywarp_kit::{self as kit, rand};
pub use valleywarp_platform::cores::default_threads;
pub use valleywarp_platform::limits::machine_memory_bytes;
pub use valleywarp_tuning::advice::{Advice, Bottleneck};
#[doc(hidden)]
pub use valleywarp_tuning::budget::default_arena_bytes;
pub use valleywarp_tuning::statistics::{Statistics, WorkerStatistics, WorkersInUse};

/// What a model and the program that runs it usually need: `use valleywarp::prelude::*`.
pub mod prelude {
    pub use crate::{Replications, Simulation};
    pub use valleywarp_kit::prelude::*;
}
