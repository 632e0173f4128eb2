//! The settings that all nodes of a run share.

use super::contribution::GvtContribution;
use super::gvt::Algorithm;
use super::packet::HEADER_BYTES;
use crate::config::{Config, OutputMode};
use crate::digest::Digest;
use crate::model::Model;
use crate::placement::{Directory, Placement};
use crate::types::{AsOrdinal, NodeId, SetupError};

/// How a run is spread over nodes. No setting changes its result.
///
/// ```
/// use valleywarp_core::cluster::{Cluster, gvt::Algorithm};
///
/// let cluster = Cluster::new(8).gvt_algorithm(Algorithm::Samadi).packet_bytes(65_536);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Cluster {
    pub(crate) nodes: u32,
    pub(crate) algorithm: Algorithm,
    pub(crate) packet_bytes: u32,
    identity: Option<Digest>,
}

impl Cluster {
    /// That many nodes, each with the workers that the [`Config`] names.
    pub const fn new(nodes: u32) -> Self {
        // Open MPI sends up to 4 KiB, its own header included, without a handshake.
        Self { nodes, algorithm: Algorithm::DEFAULT, packet_bytes: 4000, identity: None }
    }

    /// How the nodes compute GVT together; by default with Samadi's algorithm.
    pub const fn gvt_algorithm(self, algorithm: Algorithm) -> Self {
        Self { algorithm, ..self }
    }

    /// The size of a packet of events, from 128 bytes to 16 MiB; by default 4,000. A serialised
    /// message has to be 68 bytes smaller. Each node keeps room for 8 packets from each of the
    /// others.
    pub const fn packet_bytes(self, packet_bytes: u32) -> Self {
        Self { packet_bytes, ..self }
    }

    /// A digest of the model's parameters, which the engine cannot see. Nodes that differ in it
    /// refuse each other.
    pub const fn identity(self, identity: Digest) -> Self {
        Self { identity: Some(identity), ..self }
    }

    /// The ids of all nodes, from 0.
    pub fn node_ids(&self) -> impl ExactSizeIterator<Item = NodeId> + use<> {
        (0..self.nodes).map(NodeId::new)
    }

    /// The most that a transport has to carry at once. Among many nodes, a GVT message may be
    /// larger than a packet of events.
    pub const fn largest_packet_bytes(&self) -> usize {
        let control = self.algorithm.max_control_bytes::<GvtContribution>(self.nodes);
        let (control, events) = (control.saturating_add(HEADER_BYTES), self.packet_bytes as usize);
        if control > events { control } else { events }
    }

    /// Checks that the settings are in range, and go with `config`.
    ///
    /// # Errors
    /// [`SetupError::Invalid`] names the first that is not.
    pub fn validate<T>(&self, config: &Config<'_, T>) -> Result<(), SetupError> {
        let workers = u64::from(self.nodes).saturating_mul(config.workers as u64);
        let (setting, expected) = if !(1..=u64::from(u16::MAX)).contains(&workers) {
            ("the number of workers on all nodes together", "from 1 to 65535")
        } else if !(128..=1 << 24).contains(&self.packet_bytes) {
            ("the packet size", "from 128 bytes to 16 MiB")
        } else {
            return Ok(());
        };
        Err(SetupError::Invalid { setting, expected })
    }

    /// A hash of all that nodes have to agree on. Every packet carries it.
    pub(super) fn fingerprint<M: Model>(
        &self,
        config: &Config<'_, M::Time>,
        directory: &Directory<'_>,
        lookahead: M::Time,
    ) -> u64 {
        let placement = match config.starting_placement() {
            Placement::Block | Placement::Auto => (0, None),
            Placement::RoundRobin => (1, None),
            Placement::Custom(_) => (2, Some(directory.digest_of_nodes())),
        };
        let build = (env!("CARGO_PKG_VERSION"), core::any::type_name::<M>());
        let run = (config.seed, config.end.to_ordinal(), config.output == OutputMode::Deliver);
        let shape = (directory.lp_count(), lookahead.to_ordinal(), config.workers, placement);
        let cluster = (self.nodes, self.algorithm.name(), self.packet_bytes, self.identity);
        Digest::of([(build, run, shape, cluster)]).map_or(0, Digest::bits)
    }
}
