//! The parts that need no engine.

mod precision;
mod statistics;
mod stores;
mod streams;
mod topologies;
