//! The parts that need no engine.

mod stores;
mod streams;
mod topologies;
