//! Starting the nodes of this process, and bringing the results of all together.

use super::builder::{NodeBuilder, OwnedNode, bytes_in_blocks};
use super::network::Network;
use super::tasks::{NodeTask, SimulatedCluster};
use super::{Link, Relay};
use crate::driver::{Task, choose_cores, drive};
use crate::error::Error;
use crate::formatting::Formatting;
use crate::memory::{Budget, OwnedEngine};
use crate::monitor::{Advance, SharedProgress};
use crate::outcome::{Statistics, WorkerStatistics};
use crate::panics;
use crate::platform::limits::memory_limits;
use crate::settings::HostSettings;
use crate::simulation::Simulation;
use crate::thread_host::ThreadHost;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::fmt;
use std::time::Instant;
use valleywarp_core::cluster::{Cluster, Distributable, Fault, NodeId, Tally, Traffic};
use valleywarp_core::{Counters, HotLp, LpId, RunError, SetupError, Summary, Worker};

/// What joins the nodes.
enum Interconnect<'m> {
    Simulated(Network),
    Real(&'m mut dyn Link),
}

impl Interconnect<'_> {
    /// Gives `own` to all processes, and returns each one's, in the nodes' order.
    fn share<T: Serialize + DeserializeOwned>(&mut self, own: T) -> Result<Vec<T>, Error> {
        let Self::Real(link) = self else { return Ok(vec![own]) };
        let me = link.node();
        let bytes = postcard::to_extend(&own, Vec::new()).unwrap_or_default();
        let mut all = Vec::new();
        for (node, bytes) in (0..).map(NodeId::new).zip(link.share(&bytes).map_err(Error::Link)?) {
            let Ok(value) = postcard::from_bytes(&bytes) else {
                let problem = Fault::Mismatch(me.min(node), me.max(node)).to_string();
                return Err(Error::Node { node, problem });
            };
            all.push(value);
        }
        Ok(all)
    }
}

fn budget_on_machine(link: &mut dyn Link) -> Result<Budget, Error> {
    let own = memory_limits();
    let bytes = postcard::to_extend(&own, Vec::new()).unwrap_or_default();
    let all = link.share_on_machine(&bytes).map_err(Error::Link)?;
    let all: Vec<_> = all.iter().filter_map(|bytes| postcard::from_bytes(bytes).ok()).collect();
    Ok(Budget::among(&own, &all))
}

/// What a process tells the others when its nodes are done.
#[derive(Serialize, Deserialize)]
struct ProcessResult {
    tallies: Vec<Tally>,
    workers: Vec<(Counters, Option<HotLp>)>,
    panic: Option<String>,
}

/// The nodes of a simulation that are in this process, from [`Simulation::start_simulated_cluster`]
/// or [`Simulation::start_node`]. See the [module](super) for an example.
pub struct ClusterRun<'m, M: Distributable> {
    nodes: Vec<OwnedNode<'m, M>>,
    interconnect: Interconnect<'m>,
    settings: HostSettings<'m, M>,
    started: Instant,
    is_complete: bool,
    statistics: Statistics,
    traffic: Traffic,
}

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
            budget.check(asked)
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

impl<'m, M: Distributable> ClusterRun<'m, M> {
    fn new(
        mut nodes: Vec<OwnedNode<'m, M>>,
        interconnect: Interconnect<'m>,
        settings: HostSettings<'m, M>,
        started: Instant,
    ) -> Self {
        let workers = nodes.iter_mut().map(|node| node.engine_mut().parts().1.len()).sum();
        let statistics = Statistics::new(started.elapsed(), workers);
        Self {
            nodes,
            interconnect,
            settings,
            started,
            is_complete: false,
            statistics,
            traffic: Traffic::default(),
        }
    }

    /// Runs to the end, and calls [`Model::finish`](crate::Model::finish) for each LP. Every
    /// process gets the same summary, of all nodes, or learns of the same failure. It can be called
    /// once.
    ///
    /// # Errors
    ///
    /// - [`Error::Run`] if the model fails, the pending events outgrow an arena, or the nodes
    ///   disagree.
    /// - [`Error::Output`] if this process's sink fails.
    /// - [`Error::Spawn`] if the system refuses this process a thread.
    /// - [`Error::Link`] or [`Error::Node`] if the processes cannot exchange their results.
    /// - [`SetupError::NotPaused`] on a second call.
    ///
    /// # Panics
    ///
    /// If the [observer](Simulation::observe) does. A panic in the model is an error instead.
    pub fn complete(&mut self) -> Result<Summary<M::Time>, Error> {
        if std::mem::replace(&mut self.is_complete, true) {
            return Err(SetupError::NotPaused.into());
        }
        let _hook = panics::keep_hook();
        let stepped = self.step_nodes();
        let panic = stepped.as_ref().ok().cloned().flatten();
        let own = self.process_result(panic);
        let results = self.interconnect.share(own)?;
        self.statistics.wall_time = self.started.elapsed();
        stepped.map_err(Error::Spawn)?;

        let workers = results.iter().flat_map(|result| &result.workers);
        self.statistics.workers =
            workers.map(|&(counters, hot_lp)| WorkerStatistics { counters, hot_lp }).collect();
        self.statistics.workers_in_use[0].workers = self.statistics.workers.len();
        let panic = results.iter().find_map(|result| result.panic.clone());
        let tallies = results.into_iter().flat_map(|result| result.tallies);
        let whole = tallies.reduce(Tally::merged).ok_or(SetupError::NotPaused)?;
        self.traffic = *whole.traffic();
        let summary = whole.result().map_err(|error| {
            let refusal = self.nodes.iter().find_map(|node| node.refusal_behind(&error));
            refusal.unwrap_or_else(|| self.settings.callbacks.explain(error, panic))
        })?;
        self.settings.stop.on_pause(Some(summary.stop_reason));
        self.finish(&whole)?;
        Ok(summary)
    }

    /// Returns the text of the panic with which a worker failed, if one did.
    fn step_nodes(&mut self) -> std::io::Result<Option<String>> {
        let Self { nodes, interconnect, settings, started, statistics, .. } = self;
        let count = nodes.iter_mut().map(|node| node.engine_mut().parts().1.len()).sum();
        let shared_progress = &SharedProgress::new(count);
        let stop = &settings.stop;
        let cores = &choose_cores(settings.pinning, count);
        let mut callbacks = Some(&mut settings.callbacks);
        let mut formatting = Formatting::ends(&mut settings.formatting, count);
        let mut hosts = (0..count).map(|index| {
            ThreadHost::new(index, callbacks.take(), stop, shared_progress, *started)
                .with_formatting(formatting.next())
        });
        let (resumed, advance) = (Instant::now(), &mut Advance::new(statistics.wall_time));
        let watch = |is_done: &dyn Fn() -> bool| {
            settings.monitor.watch(shared_progress, stop, advance, is_done)
        };
        let stepped = match interconnect {
            Interconnect::Simulated(network) => {
                let first = hosts.next();
                let ports = (0..).map(|node| network.port(NodeId::new(node)));
                let nodes = nodes.iter_mut().map(OwnedEngine::engine_mut).zip(ports).collect();
                let tasks = &mut [SimulatedCluster {
                    nodes,
                    hosts: hosts.collect(),
                    has_failed: false,
                    now: started.elapsed(),
                }];
                drive(tasks, cores, first.into_iter(), watch).inspect_err(|_| tasks[0].abandon())
            }
            Interconnect::Real(link) => {
                let (gateway, workers) = nodes[0].engine_mut().parts();
                let mut gateway = Some((gateway, &mut **link as &mut dyn Link));
                let task = |worker| NodeTask { worker, gateway: gateway.take() };
                let tasks = &mut workers.iter_mut().map(task).collect::<Vec<_>>();
                drive(tasks, cores, hosts, watch)
                    .inspect_err(|_| tasks.iter_mut().for_each(Task::abandon))
            }
        };
        statistics.setup_time += shared_progress.set_up_after(resumed).unwrap_or_default();

        stepped.map(|driven| driven.panic)
    }

    fn process_result(&mut self, panic: Option<String>) -> ProcessResult {
        let mut result = ProcessResult { tallies: Vec::new(), workers: Vec::new(), panic };
        for node in self.nodes.iter_mut().map(OwnedEngine::engine_mut) {
            result.tallies.extend(node.tally());
            let of_worker = |worker: &Worker<M>| (*worker.counters(), worker.hot_lp());
            result.workers.extend(node.parts().1.iter().map(of_worker));
        }
        result
    }

    fn finish(&mut self, whole: &Tally) -> Result<(), Error> {
        let shared_progress = SharedProgress::new(0);
        let host =
            &mut ThreadHost::new(0, None, &self.settings.stop, &shared_progress, self.started);
        let finish = |node: &mut OwnedNode<'m, M>| {
            let (error, panic) = panics::silently(|| node.engine_mut().finish(whole, host).err());
            Some((error?, panic))
        };
        let own: Vec<(RunError, _)> = self.nodes.iter_mut().filter_map(finish).collect();
        let first =
            self.interconnect.share(own)?.into_iter().flatten().min_by_key(|(error, _)| error.lp);
        match first {
            Some((error, panic)) => Err(Error::of_run(error, panic)),
            None => Ok(()),
        }
    }

    /// The LPs of this process and their final states, worker by worker.
    pub fn states(&self) -> impl Iterator<Item = (LpId, &M::State)> {
        self.nodes.iter().flat_map(|node| node.engine().states())
    }

    /// This process's LPs and their final states in LP order, and what it takes to pass results on
    /// from one LP's node to the next. `None` on simulated nodes, which are all in this process.
    #[doc(hidden)]
    pub fn states_and_relay(&mut self) -> (Vec<(LpId, &M::State)>, Option<Relay<'_>>) {
        let mut states: Vec<_> =
            self.nodes.iter().flat_map(|node| node.engine().states()).collect();
        states.sort_by_key(|&(lp, _)| lp);
        let Interconnect::Real(link) = &mut self.interconnect else { return (states, None) };
        let node = self.nodes[0].engine();
        let node_of = Box::new(move |lp| node.node_of(lp));
        (states, Some(Relay { me: link.node(), transport: *link, node_of }))
    }

    /// How the run went, with the workers of all nodes in order.
    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    /// What all nodes have sent each other. It is zero until the run is [complete](Self::complete).
    pub fn traffic(&self) -> &Traffic {
        &self.traffic
    }
}

impl<M: Distributable> fmt::Debug for ClusterRun<'_, M> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("ClusterRun")
            .field("local_nodes", &self.nodes.len())
            .field("is_complete", &self.is_complete)
            .field("traffic", &self.traffic)
            .finish_non_exhaustive()
    }
}
