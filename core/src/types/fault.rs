//! What can go wrong only between nodes.

use super::NodeId;
use serde::{Deserialize, Serialize};

/// Why a run on several nodes failed where one machine would not have.
#[doc(alias = "cluster error")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Fault {
    /// A message or record for another node is larger than a packet.
    #[error(
        "its message or record for another node needs a packet of {needed_bytes} bytes, and packets \
         have {packet_bytes}: raise the packet size"
    )]
    #[non_exhaustive]
    TooLarge {
        /// The packet size that would do.
        needed_bytes: u64,
        /// The packet size of the run.
        packet_bytes: u32,
    },
    /// A message or record for another node could not be serialised.
    #[error(
        "its message or record for another node could not be serialised: its Serialize failed, or \
         gave a sequence of unknown length"
    )]
    Unserializable,
    /// A message or record from another node could not be deserialised.
    #[error(
        "its message or record could not be read on another node: Deserialize has to mirror \
         Serialize, without untagged, flatten or skip_serializing_if"
    )]
    Unreadable,
    /// Two nodes do not run the same simulation.
    #[error(
        "nodes {0} and {1} were started differently: give all the same program, model, parameters, \
         seed, end time, output, threads, placement, GVT algorithm and packet size"
    )]
    Mismatch(NodeId, NodeId),
    /// A packet from this node is none that it can have sent at this point.
    #[error(
        "a packet from node {0} is damaged or repeated: the transport has to deliver each exactly \
         once, and unchanged"
    )]
    BadPacket(NodeId),
}
