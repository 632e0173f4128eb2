//! The arena against naive structures, and under misuse.
#![cfg(not(loom))]

mod channel;
mod fixed_vec;
mod memory;
mod misuse;
mod pools;
mod reserved;
mod support;
mod threads;
mod valley;
