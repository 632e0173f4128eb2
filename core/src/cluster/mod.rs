//! Time Warp between nodes that share no memory.
//!
//! Each [`Node`] has workers, and one [`Gateway`], which they treat as one more worker that has
//! the LPs of all other nodes. The runtime steps both, and gives the gateway a [`Transport`]. When
//! all are done, it brings the nodes' [`Tally`]s together.
//!
//! ```
//! use std::collections::VecDeque;
//! use valleywarp_core::cluster::{Cluster, Node, NodeId, Tally, Transport};
//! use valleywarp_core::*;
//! # struct Ring;
//! # impl Model for Ring {
//! #     type Time = u64; type State = u32; type Message = (); type Output = ();
//! #     fn lp_count(&self) -> u32 { 4 }
//! #     fn init(&self, context: &mut Init<Self>) -> Result<u32, ModelError> {
//! #         context.schedule(0, ());
//! #         Ok(0)
//! #     }
//! #     fn handle(&self, visits: &mut u32, _: &(), context: &mut Context<Self>) -> Result<(), ModelError> {
//! #         *visits += 1;
//! #         Ok(context.send(LpId((context.lp().0 + 1) % 4), 1, ()))
//! #     }
//! # }
//!
//! /// A link between two nodes that take turns on one thread.
//! #[derive(Default)]
//! struct Wire {
//!     me: usize,
//!     queues: [VecDeque<Vec<u8>>; 2],
//!     packet: Vec<u8>,
//! }
//!
//! impl Transport for Wire {
//!     fn send(&mut self, to: NodeId, packet: &[u8]) {
//!         self.queues[to.index()].push_back(packet.to_vec());
//!     }
//!
//!     fn receive(&mut self) -> Option<(NodeId, &[u8])> {
//!         self.packet = self.queues[self.me].pop_front()?;
//!         Some((NodeId::new(1 - self.me as u32), &self.packet))
//!     }
//! }
//!
//! const CLUSTER: Cluster = Cluster::new(2).packet_bytes(256);
//! const BYTES: usize = Demand::new(4).peak_buffers(5).node_of(&CLUSTER).bytes::<Ring>() as usize;
//! let ([first, second], config) = (&mut [Block::<BYTES>::new(), Block::new()], Config::new().end(10));
//! let mut nodes = [
//!     Node::new(&Ring, &config, &CLUSTER, NodeId::new(0), first.bytes())?,
//!     Node::new(&Ring, &config, &CLUSTER, NodeId::new(1), second.bytes())?,
//! ];
//!
//! let mut wire = Wire::default();
//! let whole: Tally = loop {
//!     for (me, node) in nodes.iter_mut().enumerate() {
//!         wire.me = me;
//!         let (gateway, workers) = node.parts();
//!         let _ = (gateway.step(&mut (), &mut wire), workers[0].step(&mut ()));
//!     }
//!     if let [Some(one), Some(other)] = nodes.each_ref().map(Node::tally) {
//!         break one.merged(other);
//!     }
//! };
//! assert_eq!(whole.result::<u64>().unwrap().counters.committed_events(), 40);
//! # Ok::<(), SetupError>(())
//! ```

mod checkpoint;
mod contribution;
pub(crate) mod gateway;
pub mod gvt;
mod node;
mod packet;
mod settings;
mod tally;
mod traffic;

pub use crate::types::{Fault, NodeId};
pub use gateway::Gateway;
pub use node::Node;
pub use settings::Cluster;
pub use tally::Tally;
pub use traffic::Traffic;

use crate::model::Model;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// A model whose messages and records can cross between nodes. Its states never do.
pub trait Distributable:
    Model<Message: Serialize + DeserializeOwned, Output: Serialize + DeserializeOwned>
{
}

impl<M> Distributable for M where
    M: Model<Message: Serialize + DeserializeOwned, Output: Serialize + DeserializeOwned>
{
}

/// One node's link to the others. It delivers each packet exactly once and unchanged, in any order
/// and after any delay. No method may wait for another node.
pub trait Transport {
    /// Whether [`send`](Self::send) can take one more packet, for any node. A link with buffers of
    /// its own says no while they are full.
    fn is_ready(&mut self) -> bool {
        true
    }

    /// Takes a packet for another node, of at most [`Cluster::largest_packet_bytes`].
    fn send(&mut self, to: NodeId, packet: &[u8]);

    /// A packet that has arrived, and its sender.
    fn receive(&mut self) -> Option<(NodeId, &[u8])>;
}

impl<T: Transport + ?Sized> Transport for &mut T {
    fn is_ready(&mut self) -> bool {
        T::is_ready(self)
    }

    fn send(&mut self, to: NodeId, packet: &[u8]) {
        T::send(self, to, packet);
    }

    fn receive(&mut self) -> Option<(NodeId, &[u8])> {
        T::receive(self)
    }
}
