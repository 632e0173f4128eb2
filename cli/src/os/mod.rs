//! The process's streams, files, signals and name.

pub(crate) mod checksum;
pub(crate) mod console;
pub(crate) mod destination;
pub(crate) mod file_id;
#[allow(unsafe_code)]
mod listener;
pub(crate) mod name;
pub(crate) mod pipe;
pub(crate) mod signals;
pub(crate) mod streams;
