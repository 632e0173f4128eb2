//! Reading users' files.

pub(crate) mod graph;
pub(crate) mod text;
