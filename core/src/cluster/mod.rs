//! Time Warp between nodes that share no memory.
