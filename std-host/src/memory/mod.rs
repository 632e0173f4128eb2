//! The one block that is an engine's arena.

mod budget;
#[allow(unsafe_code)]
mod owned_engine;

pub(crate) use budget::Budget;
pub use budget::default_arena_bytes;
pub(crate) use owned_engine::OwnedEngine;
