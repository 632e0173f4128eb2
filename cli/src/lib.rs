//! The `valleywarp` program, and the same command line for a model of your own.
//!
//! Implement [`Scenario`] for a struct of flags, and call [`main`]. The program then has `run` and
//! `tune`, samples, replications, the checking mode, the progress bar, CSV output, JSON and the report.
//!
//! ```no_run
//! use valleywarp::{Context, Init, LpId, Model, ModelError};
//! use valleywarp_cli::{BadFlag, Scenario, clap};
//!
//! /// Tokens go round a ring
//! #[derive(Clone, clap::Args)]
//! struct Ring {
//!     /// The number of LPs
//!     #[arg(long, default_value_t = 1000)]
//!     size: u32,
//! }
//!
//! impl Model for Ring {
//!     type Time = u64;
//!     type State = u64;
//!     type Message = ();
//!     type Output = ();
//!
//!     fn lp_count(&self) -> u32 {
//!         self.size
//!     }
//!
//!     fn init(&self, context: &mut Init<Self>) -> Result<u64, ModelError> {
//!         context.schedule(0, ());
//!         Ok(0)
//!     }
//!
//!     fn handle(&self, visits: &mut u64, _: &(), context: &mut Context<Self>) -> Result<(), ModelError> {
//!         *visits += 1;
//!         context.send(LpId((context.lp().0 + 1) % self.size), 1, ());
//!         Ok(())
//!     }
//! }
//!
//! impl Scenario for Ring {
//!     type Model = Self;
//!     type Tally = u64;
//!
//!     fn model(&self) -> Result<Self, BadFlag> {
//!         if self.size == 0 {
//!             return Err(BadFlag::new("--size", "must be at least 1"));
//!         }
//!         Ok(self.clone())
//!     }
//!
//!     fn tally(_: &Self, all_visits: &mut u64, _: LpId, visits: &u64) {
//!         *all_visits += visits;
//!     }
//!
//!     fn merge(all_visits: &mut u64, other: u64) {
//!         *all_visits += other;
//!     }
//! }
//!
//! // ring run --size 100000 --end 500 --report ring.html
//! fn main() -> std::process::ExitCode {
//!     valleywarp_cli::main::<Ring>()
//! }
//! ```
//!
//! [`Program`] adds checkpoints and clusters to that. [`Tuner`] is `tune` without a command line, for any model.

// The layers, from the bottom. A module imports only from those that are declared before it.

// The interface for models, and text.
mod results;
mod scenario;
mod units;

mod facts;

// Errors and exit statuses.
mod failure;
mod model_size;

// What the process reads and writes.
mod flags;
mod input;
mod os;

// What a run gives, without the types of its model.
mod csv_output;
mod metrics;

// The ranks of a job, and a run's files.
mod ranks;

mod files;

// The search of `tune`, which needs no command line.
mod tuning;

// Running a model as the flags say; results as text.
mod progress_bar;
mod runnable;
mod summary;

// A model on the command line; results as pages.
mod entry;
mod report;

// The bundled models.
mod bundled;

// The subcommands, and the choice among them.
mod command_line;
mod commands;

// A program for one model.
mod program;

/// The version of clap with which a [`Scenario`] derives its flags.
pub use clap;
pub use program::Program;
pub use scenario::{BadFlag, Scenario};
pub use tuning::tuner::Tuner;
pub use tuning::{Trial, Tuning};

use command_line::CommandLine;
use std::process::ExitCode;

/// The whole of a program for one model: `PROGRAM run [flags]` and `PROGRAM tune [flags]`, with the
/// flags, output and exit status of `valleywarp`. It stops a run on Ctrl-C, SIGTERM and SIGHUP, unless
/// they are ignored; on Unix a handler of your own is still called. It does so on SIGUSR1, SIGUSR2 and
/// SIGXCPU too, unless they are ignored or have a handler.
///
/// It prints errors to stderr itself, and returns the status: 0 for a run that is done, 1 for one
/// that failed, 2 for bad usage, and 128 plus its number after a signal.
///
/// # Panics
///
/// In a debug build, if clap finds the scenario's flags ill-defined, such as two of one name. A
/// panic in a method of [`Scenario`] is passed on; one in the model's handlers is a failed run.
pub fn main<S: Scenario>() -> ExitCode {
    Program::<S>::new().main()
}

/// [`main`] for a model whose messages and records are also `Deserialize`: it can then run with
/// `--nodes`, and with `--mpi` if this crate's `mpi` feature is on.
///
/// # Panics
///
/// As [`main`] does.
#[doc(alias = "mpi", alias = "distributed")]
pub fn main_clustered<S: Scenario<Model: valleywarp::cluster::Distributable>>() -> ExitCode {
    Program::<S>::new().clusters().main()
}

/// The `valleywarp` program. It is inline so that only that program compiles the bundled models.
#[doc(hidden)]
#[inline]
pub fn bundled_main() -> ExitCode {
    CommandLine::Bundled(bundled::entries()).main()
}
