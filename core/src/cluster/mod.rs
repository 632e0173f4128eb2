//! Time Warp between nodes that share no memory.

pub mod gvt;
mod node_id;

pub use node_id::NodeId;
