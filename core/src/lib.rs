//! The model interface and the Time Warp kernel.
#![no_std]

pub mod cluster;
