//! The one block that is an engine's arena.

#[allow(unsafe_code)]
mod owned_engine;

pub(crate) use owned_engine::OwnedEngine;

use crate::error::Error;
use valleywarp_tuning::budget::Budget;

/// Refuses an arena that the machine cannot hold.
pub(crate) fn check_size(bytes: u64, budget: Budget) -> Result<(), Error> {
    match budget.machine_bytes() {
        Some(machine_bytes) if bytes > machine_bytes => {
            Err(Error::BeyondMachine { bytes, machine_bytes })
        }
        _ => Ok(()),
    }
}
