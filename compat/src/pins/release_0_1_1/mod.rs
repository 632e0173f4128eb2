//! What release 0.1.1 was the first to promise.

#[cfg(feature = "std")]
mod valleywarp;
mod valleywarp_arena;
#[cfg(feature = "std")]
mod valleywarp_cli;
#[cfg(feature = "mpi")]
mod valleywarp_cluster;
mod valleywarp_core;
#[cfg(feature = "std")]
mod valleywarp_core_alloc;
#[cfg(feature = "std")]
mod valleywarp_kit;
#[cfg(feature = "std")]
mod valleywarp_models;
#[cfg(feature = "mpi")]
mod variance;
