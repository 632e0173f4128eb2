//! The process's streams, files, signals and name.

pub(crate) mod checksum;
pub(crate) mod console;
pub(crate) mod destination;
#[allow(unsafe_code)]
mod listener;
pub(crate) mod name;
pub(crate) mod signals;
