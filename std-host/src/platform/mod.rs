//! What the host asks of the operating system.

pub(crate) mod cgroup;
#[allow(unsafe_code)]
pub(crate) mod cores;
#[allow(unsafe_code)]
pub(crate) mod limits;
#[allow(unsafe_code)]
pub(crate) mod pages;
mod recent;
pub(crate) mod stack;

pub use cores::default_threads;
pub use limits::machine_memory_bytes;
