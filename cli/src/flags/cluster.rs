//! The flags of a run on several nodes.

use super::kernel::KernelFlags;
use super::values;
use crate::scenario::BadFlag;
use valleywarp::cluster::{Algorithm, Cluster, Network};

const DEFAULT_DELAY_STEPS: u32 = 4;
const MOST_DELAY_STEPS: i64 = 10_000;

#[derive(clap::Args, Clone, Debug, Default)]
#[group(skip)]
#[command(about = None, long_about = None, next_help_heading = "Cluster (speed only, never the result)")]
pub(crate) struct ClusterFlags {
    /// Run on this many nodes that share only a simulated network, each with --threads workers
    #[arg(long, id = "engine.nodes", value_name = "N", value_parser = values::count)]
    #[arg(conflicts_with_all = ["engine.sequential", "engine.check", "engine.mpi"])]
    pub(crate) nodes: Option<u32>,
    /// Be one rank of an MPI job, with --threads threads; start it with mpirun
    #[arg(long, id = "engine.mpi", conflicts_with_all = ["engine.sequential", "engine.check"])]
    pub(crate) mpi: bool,
    /// The size of a packet between nodes, which bounds a message [default: 4000]
    #[arg(long, id = "engine.packet_size", value_name = "SIZE", value_parser = packet_bytes)]
    packet_size: Option<u32>,
    /// The simulated network delays each packet by up to this many steps [default: 4]
    #[arg(long, id = "engine.network_delay", value_name = "STEPS", requires = "engine.nodes")]
    #[arg(value_parser = clap::value_parser!(u32).range(0..=MOST_DELAY_STEPS))]
    network_delay: Option<u32>,
}

fn packet_bytes(text: &str) -> Result<u32, &'static str> {
    let bytes = values::size_bytes(text).ok().filter(|bytes| (128..=1 << 24).contains(bytes));
    bytes.map(|bytes| bytes as u32).ok_or("must be a size from 128 to 16MiB")
}

impl ClusterFlags {
    pub(crate) fn is_clustered(&self) -> bool {
        self.nodes.is_some() || self.mpi
    }

    /// Refuses what would have no effect on one node.
    pub(crate) fn check_unclustered(&self, kernel: &KernelFlags) -> Result<(), BadFlag> {
        let flag = match (kernel.cluster_algorithm(), self.packet_size) {
            (Some(_), _) => "--gvt",
            (_, Some(_)) => "--packet-size",
            _ => return Ok(()),
        };
        Err(BadFlag::new(flag, "it works between nodes: use `run` with --nodes or --mpi"))
    }

    pub(crate) fn cluster(&self, nodes: u32, algorithm: Algorithm) -> Cluster {
        let cluster = Cluster::new(nodes).gvt_algorithm(algorithm);
        match self.packet_size {
            Some(bytes) => cluster.packet_bytes(bytes),
            None => cluster,
        }
    }

    pub(crate) fn network(&self, seed: u64) -> Network {
        Network::new(seed, 0..=self.network_delay.unwrap_or(DEFAULT_DELAY_STEPS))
    }
}
