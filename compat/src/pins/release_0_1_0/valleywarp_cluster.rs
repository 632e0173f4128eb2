//! Written by `freeze/main.py` from the release. Do not edit it to make a change compile.
#![cfg_attr(rustfmt, rustfmt::skip)]

use valleywarp_cluster::Mpi as _;
pin!(fn pin() -> Result<valleywarp_cluster::Mpi, valleywarp_cluster::MpiError> { <valleywarp_cluster::Mpi>::initialize() });
pin!(fn pin<'this>(a0: &'this valleywarp_cluster::Mpi) -> valleywarp_core::cluster::Cluster { <valleywarp_cluster::Mpi>::cluster(a0) });
pin!(fn pin(a0: valleywarp_cluster::Mpi) { <valleywarp_cluster::Mpi>::finalize(a0) });
pin!(fn pin(it: valleywarp_cluster::Mpi) -> impl Send + Unpin + std::panic::UnwindSafe + std::panic::RefUnwindSafe + valleywarp_core::cluster::Transport + valleywarp::cluster::Link { it });
use valleywarp_cluster::MpiError as _;
pin!(fn pin() -> valleywarp_cluster::MpiError { valleywarp_cluster::MpiError::AlreadyInitialized });
const _: () = assert!(valleywarp_cluster::MpiError::AlreadyInitialized as isize == 0);
pin!(fn pin() -> valleywarp_cluster::MpiError { valleywarp_cluster::MpiError::NoThreads });
const _: () = assert!(valleywarp_cluster::MpiError::NoThreads as isize == 1);
pin!(fn pin(it: valleywarp_cluster::MpiError) -> impl Send + Sync + Unpin + std::panic::UnwindSafe + std::panic::RefUnwindSafe + Clone + Copy + std::fmt::Debug + PartialEq + Eq + std::error::Error + std::fmt::Display { it });
