//! Runs on several nodes: their schedule explorer, the hosts, and what can go wrong between nodes.
#![allow(clippy::result_large_err, reason = "the kernel's errors carry their text")]

mod checkpoints;
mod explorer;
mod faults;
mod hosts;
mod plan;
mod schedule;
mod trial;

/// A broken promise, in words.
type Violation = String;

fn ensure(holds: bool, violation: impl FnOnce() -> Violation) -> Result<(), Violation> {
    if holds { Ok(()) } else { Err(violation()) }
}
