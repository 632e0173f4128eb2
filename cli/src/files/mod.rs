//! The files of one run: its output, its report and its checkpoints.

pub(crate) mod checkpoints;
pub(crate) mod outputs;
