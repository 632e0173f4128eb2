//! Written by `freeze/main.py` from the release. Do not edit it to make a change compile.
#![cfg_attr(rustfmt, rustfmt::skip)]

pin!(fn pin<'this>(a0: &'this impl mpi::topology::Communicator) -> Result<valleywarp_cluster::Mpi, valleywarp_cluster::MpiError> { <valleywarp_cluster::Mpi>::on_communicator(a0) });
pin!(fn pin(it: valleywarp_cluster::Mpi) -> impl Send + Unpin + std::panic::UnwindSafe + std::panic::RefUnwindSafe + std::fmt::Debug + valleywarp_core::cluster::Transport + valleywarp::cluster::Link { it });
pin!(fn pin() -> valleywarp_cluster::MpiError { valleywarp_cluster::MpiError::InitializedWithoutThreads });
const _: () = assert!(valleywarp_cluster::MpiError::InitializedWithoutThreads as isize == 2);
same_item!(valleywarp_cluster::mpi, mpi);
