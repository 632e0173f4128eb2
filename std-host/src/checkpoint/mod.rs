//! Checkpoints over `Write` and `Read`, and in files.

mod error;
mod file;
mod identity;
mod lock;
mod partial;
mod streams;

pub use error::CheckpointError;
pub use file::CheckpointFile;
pub(crate) use identity::Identity;
pub(crate) use streams::{BUFFER_BYTES, read_from, write_to};
