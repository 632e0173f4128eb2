//! Sizing and building the nodes of a run.

use crate::error::Error;
use crate::links::{Partition, with_room_for_partition};
use crate::memory::OwnedEngine;
use valleywarp_core::cluster::{Cluster, Distributable, Node, NodeId};
use valleywarp_core::{Config, Demand, Placement};
use valleywarp_tuning::budget::Budget;

pub(super) type OwnedNode<'m, M> = OwnedEngine<'m, M, Node<'m, M>>;

/// A table of this many LPs stays in the cache, and is then quicker than a node's index of its own.
const FEW_LPS: u32 = 1 << 18;
/// So much address space costs nothing while it is not touched.
const FEW_BYTES: u64 = 1 << 30;

/// What all nodes of a run are made from.
pub(super) struct NodeBuilder<'m, M: Distributable> {
    model: &'m M,
    config: Config<'m, M::Time>,
    cluster: Cluster,
    partition: Option<Partition>,
}

/// What one node needs for its own LPs.
#[derive(Clone, Copy)]
pub(super) struct NodePlan {
    me: NodeId,
    pub(super) demand: Demand,
    has_table: bool,
}

/// The bytes that a node needs with an even share of the LPs. Some node has at least that share.
pub(super) fn bytes_in_blocks<M: Distributable>(
    model: &M,
    config: &Config<'_, M::Time>,
    cluster: &Cluster,
) -> u64 {
    config.placement(Placement::Block).demand(model.lp_count()).node_of(cluster).bytes::<M>()
}

impl<'m, M: Distributable> NodeBuilder<'m, M> {
    /// The settings have to be valid, and `heap_bytes` the same on all nodes.
    pub(super) fn new(
        model: &'m M,
        config: Config<'m, M::Time>,
        cluster: &Cluster,
        heap_bytes: u64,
    ) -> Result<Self, Error> {
        let partition = Partition::of(model, &config, cluster.node_ids().len() as u32, heap_bytes)?;
        Ok(Self { model, config, cluster: *cluster, partition })
    }

    /// A size that was given may have no room for a table, however small.
    pub(super) fn plan(&self, me: NodeId, is_size_given: bool) -> Result<NodePlan, Error> {
        let lps = self.model.lp_count();
        let config = Partition::apply(self.partition.as_ref(), self.config);
        let with_table = self.cluster.demand_of(me, &config, lps)?;
        let without = with_table.without_table();
        // A partition does not outlive the set-up. And for a large share, the table is the smaller.
        let has_table = self.partition.is_some()
            || (lps <= FEW_LPS && !is_size_given)
            || with_table.bytes::<M>() <= without.bytes::<M>();
        Ok(NodePlan { me, demand: if has_table { with_table } else { without }, has_table })
    }

    /// For a small model, room for all LPs. That spares counting the node's own, so a placement
    /// function is asked only once about each.
    pub(super) fn plan_for_all(&self, me: NodeId, all_bytes: Option<u64>) -> Option<NodePlan> {
        let (lps, nodes) = (self.model.lp_count(), self.cluster.node_ids().len() as u64);
        let demand = self.config.demand(lps).node_of(&self.cluster);
        let fits = demand.bytes::<M>() <= all_bytes.map_or(FEW_BYTES, |bytes| bytes / nodes);
        (self.partition.is_none() && lps <= FEW_LPS && fits).then_some(NodePlan {
            me,
            demand,
            has_table: true,
        })
    }

    /// With an equal part of `all_bytes`, or else with most of the node's `budget`.
    pub(super) fn build(
        &self,
        NodePlan { me, demand, has_table }: NodePlan,
        all_bytes: Option<u64>,
        budget: Budget,
    ) -> Result<OwnedNode<'m, M>, Error> {
        let Self { model, config, cluster, partition } = self;
        let mut bytes = all_bytes.map(|bytes| bytes / cluster.node_ids().len() as u64);
        if partition.is_some() {
            let in_blocks = bytes_in_blocks(*model, config, cluster);
            bytes =
                bytes.map(|bytes| with_room_for_partition(bytes, demand.bytes::<M>(), in_blocks));
        }
        OwnedEngine::new(bytes, budget, demand, |memory| {
            if has_table {
                Node::in_memory(
                    *model,
                    &Partition::apply(partition.as_ref(), *config),
                    cluster,
                    me,
                    memory,
                )
            } else {
                Node::without_table_in(*model, config, cluster, me, memory)
            }
        })
    }
}
