//! The schedule explorer: one thread steps the real workers in a seeded order.
//!
//! A seed picks a model, a plan and a schedule. The model runs on the sequential executor, which
//! gives the peak that sizes the arena, and then on Time Warp. At every pause both are compared with
//! the naive executor, and between steps the workers are audited.

mod catalogue;
mod coverage;
mod plan;
mod schedule;
mod successors;
mod sweep;
mod trial;

pub use catalogue::{Finding, explore};
pub use coverage::{Coverage, Path};
pub use sweep::{Sweep, sweep};

/// A broken promise, in words.
type Violation = String;

fn ensure(holds: bool, violation: impl FnOnce() -> Violation) -> Result<(), Violation> {
    if holds { Ok(()) } else { Err(violation()) }
}
