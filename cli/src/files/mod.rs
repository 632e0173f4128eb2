//! The files of one run: its output, its report and its checkpoints, and what keeps them from harm.

pub(crate) mod checkpoints;
pub(crate) mod header;
pub(crate) mod invocation;
mod mark;
pub(crate) mod outputs;
pub(crate) mod overlap;
mod restart;
pub(crate) mod rows;
