//! Timers, priorities and the kit, in whole runs.
#![allow(clippy::result_large_err, reason = "the kernel's errors carry their text")]

mod drift;
mod populations;
mod queues;
mod stored;
mod studies;
mod timed;
mod workshop;
