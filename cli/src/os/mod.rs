//! The process's streams, files, signals and name.

pub(crate) mod console;
pub(crate) mod destination;
pub(crate) mod interrupt;
pub(crate) mod name;
