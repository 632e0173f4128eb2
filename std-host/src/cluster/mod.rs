//! One simulation on several nodes that share no memory.
//!
//! A model needs only `Serialize` and `Deserialize` on its messages and records, and commits what
//! it does on one machine. The nodes are either simulated in this process, or real processes joined
//! by a [`Link`], such as that of the `valleywarp-cluster` crate for MPI.
//!
//! ```
//! use valleywarp::cluster::{Algorithm, Cluster, Network};
//! use valleywarp::*;
//! # struct Ring;
//! # impl Model for Ring {
//! #     type Time = u64; type State = u32; type Message = (); type Output = ();
//! #     fn lp_count(&self) -> u32 { 6 }
//! #     fn init(&self, context: &mut Init<Self>) -> Result<u32, ModelError> {
//! #         context.schedule(0, ());
//! #         Ok(0)
//! #     }
//! #     fn handle(&self, visits: &mut u32, _: &(), context: &mut Context<Self>) -> Result<(), ModelError> {
//! #         *visits += 1;
//! #         Ok(context.send(LpId((context.lp().0 + 1) % 6), 1, ()))
//! #     }
//! # }
//!
//! let cluster = Cluster::new(3).gvt_algorithm(Algorithm::Samadi);
//! let network = Network::new(7, 0..=20);
//! let mut run = Simulation::new(&Ring).threads(1).end(100).start_simulated_cluster(&cluster, &network)?;
//! run.complete()?;
//! assert!(run.states().all(|(_, &visits)| visits == 100));
//! assert!(run.traffic().messages >= 300);
//! # Ok::<(), Error>(())
//! ```

mod builder;
mod checkpoint;
mod interconnect;
mod network;
mod run;
mod start;
mod tasks;

pub use network::{Network, Port};
pub use run::ClusterRun;
pub use valleywarp_core::cluster::gvt::{self, Algorithm};
pub use valleywarp_core::cluster::{Cluster, Distributable, Fault, NodeId, Traffic, Transport};

/// What joins this process to those of the other nodes. It is used by one thread at a time.
pub trait Link: Transport + Send {
    /// The node that this process is.
    fn node(&self) -> NodeId;

    /// Waits until all nodes have called it, and returns what each gave, in the nodes' order. It is
    /// called only before and after a run and in its pauses, and drops the packets that are still under way.
    ///
    /// # Errors
    ///
    /// Whatever keeps it from reaching all nodes. The caller gets it as
    /// [`Error::Link`](crate::Error::Link).
    fn share(&mut self, bytes: &[u8]) -> std::io::Result<Vec<Vec<u8>>>;

    /// Like [`share`](Self::share), among the nodes whose processes are on this machine. All nodes call
    /// it before a run, so that they can divide the machine's memory. By default a node is alone.
    ///
    /// # Errors
    ///
    /// As for `share`.
    fn share_on_machine(&mut self, bytes: &[u8]) -> std::io::Result<Vec<Vec<u8>>> {
        Ok(vec![bytes.to_vec()])
    }
}

/// A process's way to the others after a run, for the program's own use.
#[doc(hidden)]
#[allow(missing_debug_implementations, reason = "it is no part of the interface")]
pub struct Relay<'r> {
    pub me: NodeId,
    pub transport: &'r mut dyn Transport,
    /// `None` beyond the last LP.
    pub node_of: Box<dyn Fn(crate::LpId) -> Option<NodeId> + 'r>,
}
