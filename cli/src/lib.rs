//! The `valleywarp` program, and the same command line for a model of your own.
#![forbid(unsafe_code)]

mod advice;
mod bundled;
mod cells;
mod console;
mod csv_output;
mod destination;
mod failure;
mod flags;
mod harvest;
mod interrupt;
mod job;
mod program;
mod progress;
mod record;
mod report;
mod run_command;
mod scenario;
mod summary;
mod tune;
mod units;
mod values;

pub use clap;
pub use scenario::{BadFlag, Scenario};
pub use tune::{Trial, Tuner, Tuning};

use program::{Entry, Program};
use std::process::ExitCode;

/// The whole of a program for one model: `PROGRAM run [flags]` and `PROGRAM tune [flags]`, with the
/// flags, output and exit status of `valleywarp`. It takes over Ctrl-C.
pub fn main<S: Scenario>() -> ExitCode {
    Program::Single(Entry::of::<S>(program::own_name())).main()
}

/// The `valleywarp` program. It is inline so that only that program compiles the bundled models.
#[doc(hidden)]
#[inline]
pub fn bundled_main() -> ExitCode {
    Program::Bundled(bundled::entries()).main()
}
