//! The bundled models, written on the public interface alone.
//!
//! Each module has `Parameters`, a model that is made from them, and its `State`, `Message`,
//! `Output`, `Tally` and `Statistics`. [`Bundled`] is what the models have in common. `epidemic` and `logic`
//! need the `alloc` feature.
//!
//! ```
//! use valleywarp::Simulation;
//! use valleywarp_models::Bundled;
//! use valleywarp_models::hypercube::{Hypercube, Parameters};
//!
//! let mut parameters = Parameters::default();
//! parameters.dimension = 4;
//! parameters.jobs = 15;
//! let model = Hypercube::new(parameters)?;
//!
//! let outcome = Simulation::new(&model).end(2000.0).run()?;
//! let statistics = model.statistics(outcome.states.iter(), outcome.summary.committed_time);
//! assert!((statistics.utilization - 0.5).abs() < 0.02);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! An `Output` leaves out the time and the LP, which the sink is given anyway. It shares its buffer
//! with messages, and has to stay within 12 bytes for that to be one cache line.
#![no_std]
#![forbid(unsafe_code)]

#[cfg(feature = "alloc")]
extern crate alloc;

pub mod airport;
mod bundled;
mod cell;
#[cfg(feature = "alloc")]
pub mod epidemic;
mod history;
pub mod hypercube;
#[cfg(feature = "alloc")]
pub mod logic;
mod measure;
mod parameter;
pub mod pcs;
pub mod pcs_hex;
pub mod phold;
pub mod sxn;

pub use bundled::{Bundled, Merge};
pub use parameter::ParameterError;
