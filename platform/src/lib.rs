//! What the host asks of the operating system and the process: cores, memory limits, pages, stacks and
//! the panic hook. The differences between systems end here.
//!
//! This crate is internal to valleywarp. Take its items through `valleywarp`:
//! what is not re-exported there may change in any release.
#![allow(missing_debug_implementations, clippy::missing_errors_doc, reason = "it is internal")]

mod cgroup;
#[allow(unsafe_code)]
pub mod cores;
#[allow(unsafe_code)]
pub mod limits;
#[allow(unsafe_code)]
mod pages;
pub mod panics;
mod recent;
pub mod reservation;
pub mod stack;
