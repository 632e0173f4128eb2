//! What the threads of a clustered run step.

use super::Link;
use super::network::Port;
use crate::driver::Task;
use crate::thread_host::ThreadHost;
use std::time::Duration;
use valleywarp_core::cluster::{Distributable, Gateway, Node};
use valleywarp_core::{Step, Worker};

/// Simulated nodes wait only for each other, so a few idle turns are no reason to yield.
const TURNS_BEFORE_IDLE: usize = 64;

fn combined(one: Step, other: Step) -> Step {
    match (one, other) {
        (Step::Done, Step::Done) => Step::Done,
        (Step::Worked, _) | (_, Step::Worked) => Step::Worked,
        _ => Step::Idle,
    }
}

/// A worker of a real node. The first also steps the gateway, which then needs no core of its own.
pub(super) struct NodeTask<'r, 'm, M: Distributable> {
    pub(super) worker: &'r mut Worker<'m, M>,
    pub(super) gateway: Option<(&'r mut Gateway<'m, M>, &'r mut dyn Link)>,
}

impl<M: Distributable> Task<M> for NodeTask<'_, '_, M> {
    fn step(&mut self, host: &mut ThreadHost<'_, '_, M>) -> Step {
        let gateway_step = match &mut self.gateway {
            Some((gateway, link)) => gateway.step(host, link),
            None => Step::Done,
        };
        combined(gateway_step, self.worker.step(host))
    }

    fn abandon(&mut self) {
        self.worker.abandon();
        if let Some((gateway, link)) = &mut self.gateway {
            while gateway.step(&mut (), link) != Step::Done {}
        }
    }

    fn has_failed(&self) -> bool {
        self.worker.failure().is_some()
    }
}

/// All simulated nodes, which take turns on one thread.
pub(super) struct SimulatedCluster<'r, 'm, M: Distributable> {
    pub(super) nodes: Vec<(&'r mut Node<'m, M>, Port)>,
    /// For all workers but the very first, which gets the thread's own.
    pub(super) hosts: Vec<ThreadHost<'r, 'm, M>>,
    pub(super) has_failed: bool,
    /// When the last turn ended.
    pub(super) now: Duration,
}

impl<M: Distributable> SimulatedCluster<'_, '_, M> {
    fn turn(&mut self, first_host: &mut ThreadHost<'_, '_, M>) -> Step {
        let mut all = Step::Done;
        let mut index = 0usize;
        for (node, port) in &mut self.nodes {
            let (gateway, workers) = node.parts();
            all = combined(all, gateway.step(first_host, port));
            for worker in workers {
                let now = &mut self.now;
                let step = match index.checked_sub(1) {
                    None => first_host.take_turn(now, |host| Task::step(worker, host)),
                    Some(other) => {
                        self.hosts[other].take_turn(now, |host| Task::step(worker, host))
                    }
                };
                self.has_failed |= worker.failure().is_some();
                all = combined(all, step);
                index += 1;
            }
        }
        all
    }
}

impl<M: Distributable> Task<M> for SimulatedCluster<'_, '_, M> {
    fn step(&mut self, host: &mut ThreadHost<'_, '_, M>) -> Step {
        let mut turns = (0..TURNS_BEFORE_IDLE).map(|_| self.turn(host));
        turns.find(|&step| step != Step::Idle).unwrap_or(Step::Idle)
    }

    fn abandon(&mut self) {
        for (node, port) in &mut self.nodes {
            let (gateway, workers) = node.parts();
            workers.iter_mut().for_each(Worker::abandon);
            while gateway.step(&mut (), port) != Step::Done {}
        }
    }

    fn has_failed(&self) -> bool {
        self.has_failed
    }
}
