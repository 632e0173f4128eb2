//! Running the nodes of this process, and bringing the results of all together.

use super::builder::OwnedNode;
use super::interconnect::Interconnect;
use super::tasks::{NodeTask, SimulatedCluster};
use super::{Link, Relay};
use crate::driver::{Task, choose_cores, drive};
use crate::error::Error;
use crate::formatting::Formatting;
use crate::memory::OwnedEngine;
use crate::monitor::{Advance, SharedProgress};
use crate::pauses::{Pausable, Pause, advance_with_pauses};
use crate::preview::finish_for_now;
use crate::settings::HostSettings;
use crate::thread_host::ThreadHost;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fmt;
use std::time::{Duration, Instant};
use valleywarp_core::cluster::{Distributable, NodeId, Tally, Traffic};
use valleywarp_core::{Counters, HotLp, LpId, RunError, SetupError, Summary, Worker};
use valleywarp_platform::panics;
use valleywarp_tuning::statistics::{self, Statistics};

/// What a process tells the others when its nodes are done.
#[derive(Serialize, Deserialize)]
struct ProcessResult {
    tallies: Vec<Tally>,
    workers: Vec<(Counters, Option<HotLp>)>,
    panic: Option<String>,
}

/// The nodes of a simulation that are in this process, from
/// [`start_simulated_cluster`](crate::Simulation::start_simulated_cluster) or
/// [`start_node`](crate::Simulation::start_node). See the [module](super) for an example.
///
/// The processes of all nodes have to make the same calls of its methods that run, save or restore.
pub struct ClusterRun<'m, M: Distributable> {
    pub(super) nodes: Vec<OwnedNode<'m, M>>,
    pub(super) interconnect: Interconnect<'m>,
    pub(super) settings: HostSettings<'m, M>,
    started: Instant,
    /// The simulation's own end time.
    end: M::Time,
    phase: Phase,
    statistics: Statistics,
    traffic: Traffic,
}

enum Phase {
    Fresh,
    /// With the tally of all nodes.
    Paused(Box<Tally>),
    /// It has failed, or is finished.
    Over,
}

impl<'m, M: Distributable> ClusterRun<'m, M> {
    pub(super) fn new(
        mut nodes: Vec<OwnedNode<'m, M>>,
        interconnect: Interconnect<'m>,
        settings: HostSettings<'m, M>,
        started: Instant,
    ) -> Self {
        let workers = nodes.iter_mut().map(|node| node.engine_mut().parts().1.len()).sum();
        let statistics = statistics::at_start::<M::State>(started.elapsed(), workers);
        Self {
            end: nodes[0].engine().end(),
            nodes,
            interconnect,
            settings,
            started,
            phase: Phase::Fresh,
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
    /// If the [observer](crate::Simulation::observe) does. A panic in the model is an error instead.
    pub fn complete(&mut self) -> Result<Summary<M::Time>, Error> {
        self.advance()?;
        self.finish()
    }

    /// Runs to the [end time](crate::Simulation::end), or until it is stopped, and pauses there.
    ///
    /// # Errors
    ///
    /// Those of [`complete`](Self::complete).
    pub fn advance(&mut self) -> Result<Summary<M::Time>, Error> {
        self.advance_to(self.end)
    }

    /// Like [`advance`](Self::advance), to another end time.
    ///
    /// # Errors
    ///
    /// Those of [`complete`](Self::complete), and [`Error::Setup`] if `end` is negative, NaN or before
    /// what is committed.
    pub fn advance_to(&mut self, end: M::Time) -> Result<Summary<M::Time>, Error> {
        let mut nodes = self.nodes.iter_mut().map(OwnedEngine::engine_mut);
        match &self.phase {
            Phase::Fresh => nodes.try_for_each(|node| node.set_end(end))?,
            Phase::Paused(whole) => nodes.try_for_each(|node| node.resume(whole, end))?,
            Phase::Over => return Err(SetupError::NotPaused.into()),
        }
        self.phase = Phase::Over;
        let _hook = panics::keep_hook();
        let stepped = self.step_nodes();
        if let Interconnect::Simulated(network) = &self.interconnect {
            network.drop_packets();
        }
        let summary = self.gather(stepped)?;
        self.settings.stop.on_pause(Some(summary.stop_reason));
        Ok(summary)
    }

    /// As [`Run::advance_with_checkpoints`](crate::Run::advance_with_checkpoints). The clock of any
    /// process starts a pause, and a stop in any ends the run. `save` has to fail in all or in none.
    ///
    /// # Errors
    ///
    /// Those of [`complete`](Self::complete), and the first of `save`.
    pub fn advance_with_checkpoints<E: From<Error>>(
        &mut self,
        period: Duration,
        mut save: impl FnMut(&mut Self) -> Result<(), E>,
    ) -> Result<Summary<M::Time>, E> {
        advance_with_pauses(self, [], period, |run, _| save(run))
    }

    /// As [`Run::advance_with_pauses`](crate::Run::advance_with_pauses), with the same times in all
    /// processes.
    ///
    /// # Errors
    ///
    /// Those of [`complete`](Self::complete), and the first of `on_pause`.
    pub fn advance_with_pauses<E: From<Error>>(
        &mut self,
        sample_times: impl IntoIterator<Item = M::Time>,
        checkpoint_period: Duration,
        on_pause: impl FnMut(&mut Self, Pause<M::Time>) -> Result<(), E>,
    ) -> Result<Summary<M::Time>, E> {
        advance_with_pauses(self, sample_times, checkpoint_period, on_pause)
    }

    /// As [`Run::preview`](crate::Run::preview). Within `look` the run can be neither advanced nor saved.
    ///
    /// # Errors
    ///
    /// Those of [`finish`](Self::finish). The run is as it was.
    pub fn preview<R>(&mut self, look: impl FnOnce(&mut Self) -> R) -> Result<R, Error> {
        let time = self.pause().ok_or(SetupError::NotPaused)?.committed_time;
        let phase = std::mem::replace(&mut self.phase, Phase::Over);
        let finish = |node: &mut OwnedNode<'m, M>| {
            finish_for_now(node.engine_mut().engine_to_finish(), time)
        };
        let (kept, finished): (Vec<_>, Vec<_>) = self.nodes.iter_mut().map(finish).unzip();
        let failures = finished.into_iter().filter_map(Result::err).map(|it| *it).collect();
        // Also if `look` panics.
        let mut run = scopeguard::guard(self, |run| {
            for (node, kept) in run.nodes.iter_mut().zip(kept) {
                node.engine_mut().engine_to_finish().unfinish(kept);
            }
            run.phase = phase;
        });
        run.first_of_all(failures).map(|()| look(&mut run))
    }

    /// As [`Run::notes`](crate::Run::notes). Only node 0's are saved, and all get them back.
    pub fn notes(&self) -> &BTreeMap<String, String> {
        &self.settings.identity.notes
    }

    /// The [notes](Self::notes), to change.
    pub fn notes_mut(&mut self) -> &mut BTreeMap<String, String> {
        &mut self.settings.identity.notes
    }

    /// The link of a real node, for the program's own use.
    #[doc(hidden)]
    pub fn link(&mut self) -> Option<&mut dyn Link> {
        if let Interconnect::Real(link) = &mut self.interconnect { Some(*link) } else { None }
    }

    pub(super) fn whole_tally(&self) -> Option<&Tally> {
        if let Phase::Paused(whole) = &self.phase { Some(whole) } else { None }
    }

    /// All nodes have read a checkpoint.
    pub(super) fn on_restored(&mut self) -> Result<Summary<M::Time>, Error> {
        let summary = self.gather(Ok(None))?;
        self.statistics.setup_time = self.statistics.wall_time;
        Ok(summary)
    }

    /// Some node could not, and others may hold a part of it.
    pub(super) fn on_refused(&mut self) {
        if let Phase::Fresh = self.phase {
            self.phase = Phase::Over;
        }
    }

    /// Brings the results of all nodes together. `stepped` is what `step_nodes` has returned.
    fn gather(
        &mut self,
        stepped: std::io::Result<Option<String>>,
    ) -> Result<Summary<M::Time>, Error> {
        let panic = stepped.as_ref().ok().cloned().flatten();
        let own = self.process_result(panic);
        let results = self.interconnect.share(own)?;
        self.statistics.wall_time = self.started.elapsed();
        stepped.map_err(Error::Spawn)?;

        let workers = results.iter().flat_map(|result| &result.workers);
        self.statistics.workers =
            workers.map(|&(counters, hot_lp)| statistics::of_worker(counters, hot_lp)).collect();
        self.statistics.workers_in_use[0].workers = self.statistics.workers.len();
        let panic = results.iter().find_map(|result| result.panic.clone());
        let tallies = results.into_iter().flat_map(|result| result.tallies);
        let whole = tallies.reduce(Tally::merged).ok_or(SetupError::NotPaused)?;
        self.traffic = *whole.traffic();
        let summary = whole.result().map_err(|error| {
            let refusal = self.nodes.iter().find_map(|node| node.refusal_behind(&error));
            refusal.unwrap_or_else(|| self.settings.callbacks.explain(error, panic))
        })?;
        self.phase = Phase::Paused(Box::new(whole));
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

    /// Ends a paused run, with [`Model::finish`](crate::Model::finish) for each LP.
    ///
    /// # Errors
    ///
    /// - [`SetupError::NotPaused`] if the run was never advanced, has failed or is finished.
    /// - [`Error::Run`] if `finish` fails or panics for an LP of any node.
    pub fn finish(&mut self) -> Result<Summary<M::Time>, Error> {
        let (summary, whole) =
            self.pause().zip(self.whole_tally().cloned()).ok_or(SetupError::NotPaused)?;
        self.phase = Phase::Over;
        let _hook = panics::keep_hook();
        let shared_progress = SharedProgress::new(0);
        let mut host =
            ThreadHost::new(0, None, &self.settings.stop, &shared_progress, self.started);
        let finish = move |node: &mut OwnedNode<'m, M>| {
            let (error, panic) =
                panics::silently(|| node.engine_mut().finish(&whole, &mut host).err());
            Some((error?, panic))
        };
        let own = self.nodes.iter_mut().filter_map(finish).collect();
        self.first_of_all(own).map(|()| summary)
    }

    /// The failure of the lowest LP in any process, given this one's with the texts of their panics.
    fn first_of_all(&mut self, own: Vec<(RunError, Option<String>)>) -> Result<(), Error> {
        let all = self.interconnect.share(own)?.into_iter().flatten();
        let first = all.min_by_key(|(error, _)| error.lp);
        first.map_or(Ok(()), |(error, panic)| Err(Error::of_run(error, panic)))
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

    /// What all nodes have sent each other. It is zero until the run has paused or ended.
    pub fn traffic(&self) -> &Traffic {
        &self.traffic
    }
}

impl<'m, M: Distributable> Pausable<'m, M> for ClusterRun<'m, M> {
    fn settings(&mut self) -> &mut HostSettings<'m, M> {
        &mut self.settings
    }

    fn pause(&self) -> Option<Summary<M::Time>> {
        self.whole_tally()?.result().ok()
    }

    fn end(&self) -> M::Time {
        self.end
    }

    fn advance_once(&mut self, end: M::Time) -> Result<Summary<M::Time>, Error> {
        self.advance_to(end)
    }

    fn holds_anywhere(&mut self, holds_here: bool) -> Result<bool, Error> {
        Ok(self.interconnect.share(holds_here)?.contains(&true))
    }
}

impl<M: Distributable> fmt::Debug for ClusterRun<'_, M> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("ClusterRun")
            .field("local_nodes", &self.nodes.len())
            .field("is_complete", &matches!(self.phase, Phase::Over))
            .field("traffic", &self.traffic)
            .finish_non_exhaustive()
    }
}
