//! The parts that need no engine.

mod statistics;
mod stores;
mod streams;
mod topologies;
