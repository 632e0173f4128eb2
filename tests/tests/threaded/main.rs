//! Whole runs on real threads, through the public interface.
#![allow(clippy::result_large_err, reason = "the kernel's errors carry their text")]

mod checking;
mod checkpoint_format;
mod checkpoints;
#[cfg(target_os = "linux")]
mod child_processes;
mod compare;
mod equivalence;
mod failures;
mod first_straggler;
mod formatting;
mod incremental;
mod io;
mod links;
mod lookahead;
mod memory;
mod moving;
mod numbers;
mod optimism;
mod previews;
mod refusals;
mod saving;
mod script;
mod sharing;
mod small_runs;
mod steering;
mod stopping;
mod tight_arena;
mod unsaved;
