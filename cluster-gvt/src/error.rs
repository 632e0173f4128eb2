//! What can go wrong between an algorithm and its driver.

use crate::node_id::NodeId;

/// A fault of the driver or the transport.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum GvtError {
    /// A node's number is not below the number of nodes.
    #[error("there is no node {node} among {nodes}: number the nodes from 0")]
    NoSuchNode {
        /// The number given.
        node: NodeId,
        /// How many nodes there are.
        nodes: u32,
    },
    /// A node named itself as the other end of a packet or control message.
    #[error("node {0} names itself as its peer: keep traffic within a node off the transport")]
    NotAPeer(NodeId),
    /// The slice for the algorithm's tables is too short.
    #[error("the GVT algorithm needs {needed} words and got {given}: use `Algorithm::words`")]
    TooFewWords {
        /// What [`Algorithm::words`](super::Algorithm::words) asks for.
        needed: usize,
        /// The slice's length.
        given: usize,
    },
    /// The next control message does not fit in a buffer of this many bytes. It is still queued.
    #[error(
        "a GVT message does not fit in {0} bytes: use `Algorithm::max_control_bytes`, and check \
         `Bound::MAX_ENCODED_BYTES`"
    )]
    BufferTooSmall(usize),
    /// The bytes from this node are no control message of this algorithm.
    #[error(
        "node {0} sent a malformed GVT message: run the same build, algorithm and node count \
         everywhere"
    )]
    Malformed(NodeId),
    /// A control message or stamp from this node cannot occur at this point.
    #[error(
        "node {0} sent a GVT message or stamp out of turn: run the same algorithm everywhere, on a \
         transport that delivers each message exactly once"
    )]
    OutOfTurn(NodeId),
    /// A sample was given when none was open.
    #[error("no GVT sample is open: give one sample for each `Event::SampleWanted`")]
    UnwantedSample,
}
