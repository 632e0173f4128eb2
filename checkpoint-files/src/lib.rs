//! Checkpoints over `Write` and `Read`, between processes, and in files.
//!
//! This crate is internal to valleywarp. Take its items through `valleywarp`:
//! what is not re-exported there may change in any release.
#![forbid(unsafe_code)]

mod error;
mod file;
mod identity;
mod lock;
mod partial;
mod pieces;
mod streams;

pub use error::CheckpointError;
pub use file::CheckpointFile;
pub use identity::Identity;
pub use pieces::{Broadcast, Processes, save_in_turns};
pub use streams::{read_from, write_to};
