//! The subcommands. None imports another.

pub(crate) mod bench;
pub(crate) mod inspect;
pub(crate) mod run;
pub(crate) mod study;
pub(crate) mod tune;
