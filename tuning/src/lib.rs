//! Fitting a run to the machine: which LPs go together, how large an arena is, how many runs fit side by
//! side, and afterwards what held the run back. It only calculates; the host acts on the answers.
//!
//! This crate is internal to valleywarp. Take its items through `valleywarp`:
//! what is not re-exported there may change in any release.
#![forbid(unsafe_code)]

pub mod advice;
pub mod budget;
pub mod crowding;
pub mod partition;
pub mod statistics;
