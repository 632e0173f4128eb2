//! The stored form of a checkpoint, as far as it knows nothing of the kernel: frames with checksums,
//! and descriptions of types.
//!
//! This crate is internal to valleywarp. Take its items through `valleywarp` or `valleywarp_core::checkpoint`:
//! what is not re-exported there may change in any release.
#![no_std]
#![forbid(unsafe_code)]
#![allow(missing_debug_implementations, clippy::missing_errors_doc, reason = "it is internal")]

#[cfg(test)]
extern crate std;

mod frame;
mod medium;
mod schema;

pub use frame::{FORMAT_VERSION, Frame, FrameReader, FrameWriter, Kind, Seal, Unread, Unwritten};
pub use medium::{IoFailed, Sink, Source};
pub use schema::Description;
