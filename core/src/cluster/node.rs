//! One node's part of a simulation.

use super::{Cluster, Distributable, Gateway, NodeId, Tally};
use crate::config::Config;
use crate::engine::{Engine, Kind, Parts};
use crate::error::{RunError, SetupError};
use crate::host::Host;
use crate::model::LpId;
use crate::worker::Worker;
use core::mem::MaybeUninit;
use valleywarp_arena::{Memory, TooSmall};

/// The LPs, workers and gateway of one node, in one block of memory. Like an [`Engine`] it does
/// nothing by itself; unlike one it cannot be resumed. See the [module](super) for an example.
pub struct Node<'a, M: Distributable> {
    engine: Engine<'a, M>,
    gateway: Gateway<'a, M>,
}

impl<'a, M: Distributable> Node<'a, M> {
    /// Node `me` of `cluster`. All nodes need the same model and settings, and the
    /// [placement](Config::placement) spreads the LPs over the workers of all, in the nodes' order.
    /// [`Demand::node_of`](crate::Demand::node_of) says how much memory is enough.
    pub fn new(
        model: &'a M,
        config: &Config<'_, M::Time>,
        cluster: &Cluster,
        me: NodeId,
        memory: &'a mut [MaybeUninit<u8>],
    ) -> Result<Self, SetupError> {
        config.validate()?;
        cluster.validate(config)?;
        if me.get() >= cluster.nodes {
            let (setting, expected) = ("a node's number", "below the number of nodes");
            return Err(SetupError::Invalid { setting, expected });
        }
        let layout = config.layout(model, Some(cluster), memory)?;
        let memory = &mut Memory::new(memory);
        let mut parts = Parts::new(memory, (model, config, &layout), Some((cluster, me)))?;
        let engine =
            Engine::assemble(memory, (model, config, &layout), &mut parts, Kind::TimeWarp)?;
        let pool = parts.pools.next().ok_or(TooSmall)?;
        let gateway = Gateway::new(memory, (config, &layout), (cluster, me), &parts, pool)?;
        Ok(Self { engine, gateway })
    }

    /// The gateway and the workers. Step them all until each is done, on any threads. The first
    /// worker of node 0 gets the output of all nodes.
    pub fn parts(&mut self) -> (&mut Gateway<'a, M>, &mut [Worker<'a, M>]) {
        (&mut self.gateway, self.engine.workers())
    }

    /// This node's part of the result, once its gateway and workers are done.
    pub fn tally(&self) -> Option<Tally> {
        self.gateway.complete(self.engine.tally()?)
    }

    /// Calls [`Model::finish`](crate::Model::finish) for this node's LPs, given the tally of all
    /// nodes. It does nothing the second time, or if the run has failed. Where it fails on several
    /// nodes, the error with the lowest LP is that of the sequential run.
    pub fn finish<H: Host<M>>(&mut self, whole: &Tally, _host: &mut H) -> Result<(), RunError> {
        whole.result().map_or(Ok(()), |summary| self.engine.finish_at::<H>(summary.committed_time))
    }

    /// This node's LPs and their states, worker by worker. They are speculative until the run is done.
    pub fn states(&self) -> impl Iterator<Item = (LpId, &M::State)> {
        self.engine.sites().flat_map(|site| site.lps.iter().map(|lp| (lp.id, &lp.state)))
    }
}
