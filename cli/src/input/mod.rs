//! Reading users' files.

pub(crate) mod graph;
pub(crate) mod record;
pub(crate) mod text;
