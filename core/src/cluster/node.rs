//! One node's part of a simulation.

use super::Distributable;
use super::gateway::{self, Gateway};
use super::settings::Cluster;
use super::tally::Tally;
use crate::config::Config;
use crate::engine::{Demand, Engine, NodeRank, Parts, Worker};
use crate::host::Host;
use crate::model::ModelFacts;
use crate::placement::{Place, Placement};
use crate::types::{Key, LpId, NodeId, Ordinal, RunError, SetupError, Time};
use core::fmt;
use core::mem::MaybeUninit;
use valleywarp_arena::Memory;

impl Demand {
    /// Makes this the demand of one node of a cluster. The LPs are still those of the whole model,
    /// and the workers those of one node. As the peak, the most events that are ever pending at
    /// this node's LPs will do, with the most that one event fills and, on node 0, all pending
    /// records.
    pub const fn node_of(self, cluster: &Cluster) -> Self {
        self.with_gateway(gateway::demand(cluster))
    }
}

impl Cluster {
    /// What node `me` needs for its own share of that many LPs, before its peak of buffers is
    /// added. A custom placement is asked for every LP, to count them.
    ///
    /// # Errors
    /// A setting is out of range, or the placement names a worker that does not exist.
    pub fn demand_of<T: Time>(
        &self,
        me: NodeId,
        config: &Config<'_, T>,
        lps: u32,
    ) -> Result<Demand, SetupError> {
        let rank = self.rank(me, config, None)?;
        let demand = config.demand(lps).node_of(self);
        let Placement::Custom(place) = config.starting_placement() else { return Ok(demand) };
        Ok(demand.own_lps(rank.view(place, lps, config.workers).census()?.own_lps))
    }

    fn rank<'a, T: Time>(
        &self,
        me: NodeId,
        config: &Config<'_, T>,
        kept: Option<Place<'a>>,
    ) -> Result<NodeRank<'a>, SetupError> {
        config.validate()?;
        self.validate(config)?;
        if me.get() >= self.nodes {
            let (setting, expected) = ("a node's number", "below the number of nodes");
            return Err(SetupError::Invalid { setting, expected });
        }
        Ok(NodeRank { me, nodes: self.nodes, kept })
    }
}

/// The LPs, workers and gateway of one node, in one block of memory. Like an [`Engine`] it does
/// nothing by itself. See the [module](super) for an example.
pub struct Node<'a, M: Distributable> {
    pub(super) engine: Engine<'a, M>,
    pub(super) gateway: Gateway<'a, M>,
}

impl<M: Distributable> fmt::Debug for Node<'_, M> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Node")
            .field("engine", &self.engine)
            .field("gateway", &self.gateway)
            .finish()
    }
}

impl<'a, M: Distributable> Node<'a, M> {
    /// Node `me` of `cluster`. All nodes need the same model and settings, and the
    /// [placement](Config::placement) spreads the LPs over the workers of all, in the nodes' order.
    /// [`Demand::node_of`] says how much memory is enough. With a custom placement,
    /// [`Cluster::demand_of`] gives a smaller size that is too.
    ///
    /// # Errors
    /// As for [`Engine::new`]; also settings of the cluster, or a `me`, that are out of range.
    pub fn new(
        model: &'a M,
        config: &Config<'_, M::Time>,
        cluster: &Cluster,
        me: NodeId,
        memory: &'a mut [MaybeUninit<u8>],
    ) -> Result<Self, SetupError> {
        Self::in_memory(model, config, cluster, me, Memory::new(memory))
    }

    /// [`new`](Self::new), in memory that may be only reserved.
    ///
    /// # Errors
    /// As for `new`.
    #[doc(hidden)]
    pub fn in_memory(
        model: &'a M,
        config: &Config<'_, M::Time>,
        cluster: &Cluster,
        me: NodeId,
        memory: Memory<'a>,
    ) -> Result<Self, SetupError> {
        Self::build(model, config, cluster, cluster.rank(me, config, None)?, memory)
    }

    /// Like [`new`](Self::new), but it keeps the function of a custom placement in place of a table
    /// of all LPs: see [`Demand::without_table`]. The function is called twice for each LP now, and
    /// later for each message and anti-message to another node. It has to give the same answer each
    /// time.
    ///
    /// # Errors
    /// As for [`new`](Self::new); also a function that changes an answer during the set-up.
    pub fn without_table(
        model: &'a M,
        config: &Config<'a, M::Time>,
        cluster: &Cluster,
        me: NodeId,
        memory: &'a mut [MaybeUninit<u8>],
    ) -> Result<Self, SetupError> {
        Self::without_table_in(model, config, cluster, me, Memory::new(memory))
    }

    /// [`without_table`](Self::without_table), in memory that may be only reserved.
    ///
    /// # Errors
    /// As for `without_table`.
    #[doc(hidden)]
    pub fn without_table_in(
        model: &'a M,
        config: &Config<'a, M::Time>,
        cluster: &Cluster,
        me: NodeId,
        memory: Memory<'a>,
    ) -> Result<Self, SetupError> {
        let kept = match config.starting_placement() {
            Placement::Custom(place) => Some(place),
            _ => None,
        };
        Self::build(model, config, cluster, cluster.rank(me, config, kept)?, memory)
    }

    fn build(
        model: &'a M,
        config: &Config<'_, M::Time>,
        cluster: &Cluster,
        rank: NodeRank<'a>,
        memory: Memory<'a>,
    ) -> Result<Self, SetupError> {
        let facts = ModelFacts::of(model);
        let demand = config.demand(facts.lp_count).node_of(cluster);
        let demand = if rank.kept.is_some() { demand.without_table() } else { demand };
        let mut parts = Parts::new(memory, config, facts, demand, Some(rank))?;
        let engine = Engine::time_warp(model, config, &mut parts)?;
        let gateway = Gateway::new(config, cluster, rank.me, &mut parts)?;
        Ok(Self { engine, gateway })
    }

    /// The gateway and the workers. Step them all until each is done, on any threads. The first
    /// worker of node 0 gets the output of all nodes.
    pub fn parts(&mut self) -> (&mut Gateway<'a, M>, &mut [Worker<'a, M>]) {
        (&mut self.gateway, self.engine.workers())
    }

    /// This node's part of the result, once its gateway and workers are done.
    pub fn tally(&self) -> Option<Tally> {
        self.gateway.complete(self.engine.end_report()?)
    }

    /// The time before which the run handles all events.
    pub fn end(&self) -> M::Time {
        self.engine.end()
    }

    /// Changes the end time of a node that has not started. All nodes need the same.
    ///
    /// # Errors
    /// It has started, or `end` is negative or NaN.
    pub fn set_end(&mut self, end: M::Time) -> Result<(), SetupError> {
        if !self.engine.is_fresh() {
            return Err(SetupError::NotPaused);
        }
        self.engine.resume_from(None, end)
    }

    /// Lets a paused run go on to a new end time, given the tally of all nodes. All nodes have to, and
    /// before any is stepped again the transport has to drop the packets that are still under way.
    ///
    /// # Errors
    /// As for [`Engine::resume`], and [`SetupError::NotPaused`] for a run that has not started.
    pub fn resume(&mut self, whole: &Tally, end: M::Time) -> Result<(), SetupError> {
        let summary = whole.result::<M::Time>().ok().filter(|_| self.is_paused());
        let summary = summary.ok_or(SetupError::NotPaused)?;
        self.engine.resume_from(Some(summary), end)?;
        self.gateway.resume(Key::cut_at(Ordinal::or_zero(summary.committed_time)));
        Ok(())
    }

    pub(super) fn is_paused(&self) -> bool {
        self.gateway.is_paused() && self.engine.pause_report().is_some()
    }

    /// Calls [`Model::finish`](crate::Model::finish) for this node's LPs, given the tally of all
    /// nodes. It does nothing the second time, or if the run has failed. Where it fails on several
    /// nodes, the error with the lowest LP is that of the sequential run.
    ///
    /// # Errors
    /// The first call on this node that fails or panics.
    pub fn finish<H: Host<M>>(&mut self, whole: &Tally, _host: &mut H) -> Result<(), RunError> {
        match whole.result() {
            Ok(summary) => self.engine.finish_at::<H>(summary.committed_time),
            Err(_) => Ok(()),
        }
    }

    /// The node that has an LP, if there is such an LP.
    pub fn node_of(&self, lp: LpId) -> Option<NodeId> {
        (lp.0 < self.engine.lp_count()).then(|| self.engine.directory().node_of(lp))
    }

    /// For [`Engine::finish_for_now`] and [`Engine::unfinish`] alone.
    #[doc(hidden)]
    pub fn engine_to_finish(&mut self) -> &mut Engine<'a, M> {
        &mut self.engine
    }

    /// This node's LPs and their states, worker by worker. They are speculative until the run is
    /// done.
    pub fn states(&self) -> impl Iterator<Item = (LpId, &M::State)> {
        self.engine.pes().flat_map(|pe| pe.lps().iter().map(|lp| (lp.id, &lp.state)))
    }
}
