//! The bundled models against theory, and against what they promise in common.

mod airport;
mod common_shape;
mod epidemic;
mod hypercube;
mod logic;
mod netlists;
mod parameters;
mod pcs;
mod pcs_hex;
mod phold;
mod support;
mod sxn;
