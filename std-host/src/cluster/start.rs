//! Setting up the nodes of this process.

use super::Link;
use super::builder::{NodeBuilder, OwnedNode, bytes_in_blocks};
use super::interconnect::Interconnect;
use super::network::Network;
use super::run::ClusterRun;
use crate::error::Error;
use crate::memory::check_size;
use crate::simulation::Simulation;
use std::time::Instant;
use valleywarp_core::cluster::{Cluster, Distributable, NodeId};
use valleywarp_platform::limits::memory_limits;
use valleywarp_tuning::budget::Budget;

impl<'m, M: Distributable> Simulation<'m, M> {
    /// Sets up all nodes of `cluster` in this process, with nothing but `network` between them.
    /// Each has the [workers](Self::threads) of one machine and an equal part of the
    /// [memory](Self::memory_bytes). They take turns on one thread: this is for tests and studies.
    ///
    /// # Errors
    ///
    /// - [`Error::SequentialCluster`] after [`sequential`](Self::sequential) or
    ///   [`checking`](Self::checking).
    /// - [`Error::Setup`] if a setting of `cluster` is out of range.
    /// - Those of [`start`](Self::start).
    pub fn start_simulated_cluster(
        mut self,
        cluster: &Cluster,
        network: &Network,
    ) -> Result<ClusterRun<'m, M>, Error> {
        let started = Instant::now();
        self.host.stop.start_listening();
        let count = cluster.node_ids().len() as u64;
        let config = self.cluster_config(cluster)?;
        let budget = Budget::read();
        // A node has room for packets from all others, and touches only that for those it hears from.
        let in_blocks = bytes_in_blocks(self.model, &config, cluster);
        let packet_room =
            in_blocks - bytes_in_blocks(self.model, &config, &cluster.packet_bytes(128));
        let check = |least: u64| {
            let asked = self
                .memory_bytes
                .unwrap_or(least.saturating_sub(packet_room).saturating_mul(count));
            check_size(asked, budget)
        };
        // Each plan may take a scan of all LPs, so a hopeless size is refused before them.
        check(in_blocks)?;
        let builder = NodeBuilder::new(self.model, config, cluster, budget.default_bytes(0))?;
        let plan = |me| builder.plan(me, self.memory_bytes.is_some());
        let plans = cluster.node_ids().map(plan).collect::<Result<Vec<_>, _>>()?;
        check(plans.iter().map(|plan| plan.demand.bytes::<M>()).fold(0, u64::max))?;
        let budget = budget.divided_by(count).with_untouched(packet_room);
        let nodes = plans.into_iter().map(|plan| builder.build(plan, self.memory_bytes, budget));
        let nodes = nodes.collect::<Result<_, _>>()?;
        Ok(ClusterRun::new(nodes, Interconnect::Simulated(network.clone()), self.host, started))
    }

    /// Sets up the node of `cluster` that this process is. The processes of all nodes have to call
    /// it with the same model and settings; if one cannot start, none does. Each gets an equal part
    /// of the [memory](Self::memory_bytes); by default, those on one machine divide its memory. Output goes to node 0's sink, but all need one.
    ///
    /// # Errors
    ///
    /// - [`Error::Link`] if the other processes cannot be reached.
    /// - Those of [`start_simulated_cluster`](Self::start_simulated_cluster), for this node.
    /// - [`Error::Node`] if another node cannot start, or `link` and `cluster` differ in their
    ///   number of nodes.
    pub fn start_node(
        mut self,
        cluster: &Cluster,
        link: &'m mut dyn Link,
    ) -> Result<ClusterRun<'m, M>, Error> {
        let started = Instant::now();
        self.host.stop.start_listening();
        let me = link.node();
        let budget = budget_on_machine(link)?;
        let mut interconnect = Interconnect::Real(link);

        let node = self.build_node(cluster, me, budget);
        let problems = interconnect.share(node.as_ref().err().map(Error::to_string))?;
        let node = node?;
        if problems.len() != cluster.node_ids().len() {
            let problem =
                format!("its link has {} nodes: give the cluster as many", problems.len());
            return Err(Error::Node { node: me, problem });
        }
        for (node, problem) in cluster.node_ids().zip(problems) {
            if let Some(problem) = problem {
                return Err(Error::Node { node, problem });
            }
        }
        Ok(ClusterRun::new(vec![node], interconnect, self.host, started))
    }

    fn build_node(
        &self,
        cluster: &Cluster,
        me: NodeId,
        budget: Budget,
    ) -> Result<OwnedNode<'m, M>, Error> {
        // All processes have to find the same partition, whatever memory each has.
        let builder =
            NodeBuilder::new(self.model, self.cluster_config(cluster)?, cluster, u64::MAX)?;
        let plan = match builder.plan_for_all(me, self.memory_bytes) {
            Some(plan) => plan,
            None => builder.plan(me, self.memory_bytes.is_some())?,
        };
        builder.build(plan, self.memory_bytes, budget)
    }
}

fn budget_on_machine(link: &mut dyn Link) -> Result<Budget, Error> {
    let own = memory_limits();
    let bytes = postcard::to_extend(&own, Vec::new()).unwrap_or_default();
    let all = link.share_on_machine(&bytes).map_err(Error::Link)?;
    let all: Vec<_> = all.iter().filter_map(|bytes| postcard::from_bytes(bytes).ok()).collect();
    Ok(Budget::among(&own, &all))
}
