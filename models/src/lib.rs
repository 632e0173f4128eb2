//! The bundled models, written on the public interface alone.
#![no_std]
#![forbid(unsafe_code)]

pub mod phold;
