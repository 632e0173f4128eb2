//! Stepping all gateways and workers in a seeded order, as their host, and auditing them.

use crate::plan::{Disturbances, Plan};
use crate::{Violation, ensure};
use valleywarp::cluster::{Network, Port};
use valleywarp_core::cluster::{Distributable, Gateway, Node, NodeId, Transport};
use valleywarp_core::internals::{Audit, Key, packet_minimum};
use valleywarp_core::{
    Host, Interrupt, ModelError, Moment, OutputClosed, Progress, Step, Time, Worker,
};
use valleywarp_tests::{Dice, FromUnits, Record, Subject, catch, fingerprint};

/// After this many steps the schedule is fair and the barrier is lifted.
const UNFAIR_STEPS: u64 = 100_000;
/// A run that takes more is stuck.
const MOST_STEPS: u64 = 20_000_000;

/// A link that is often busy, and checks that it is asked before each send.
struct BusyLink {
    port: Port,
    dice: Dice,
    busy: f64,
    has_room: bool,
    largest_packet_bytes: usize,
}

impl Transport for BusyLink {
    fn is_ready(&mut self) -> bool {
        self.has_room = self.has_room || !self.dice.chance(self.busy);
        self.has_room
    }

    fn send(&mut self, to: NodeId, packet: &[u8]) {
        assert!(std::mem::take(&mut self.has_room) && packet.len() <= self.largest_packet_bytes);
        self.port.send(to, packet);
    }

    fn receive(&mut self) -> Option<(NodeId, &[u8])> {
        self.port.receive()
    }
}

enum Stepper<'n, 'a, M: Distributable> {
    Gateway(&'n mut Gateway<'a, M>, BusyLink),
    Worker(&'n mut Worker<'a, M>),
}

struct Scheduled<'n, 'a, M: Distributable> {
    /// `None` while it is inside a step.
    stepper: Option<Stepper<'n, 'a, M>>,
    stalled_until: u64,
    is_done: bool,
    audited_gvt: Key,
}

/// Each node has a participant for each worker, and then one for its gateway.
pub struct Schedule<'n, 'a, M: Subject + Distributable> {
    participants: Vec<Scheduled<'n, 'a, M>>,
    participants_per_node: usize,
    network: Network,
    dice: Dice,
    disturbances: Disturbances,
    steps: u64,
    current: usize,
    has_news: bool,
    sink_capacity: usize,
    barrier: f64,
    pub output: Vec<Record<M::Time>>,
    /// The participant whose host asks to stop, and how.
    pub interrupt: Option<(usize, Interrupt)>,
    pub audits: u64,
}

impl<'n, 'a, M: Subject + Distributable> Schedule<'n, 'a, M> {
    /// Its network is new, so no packet from before a pause is left.
    pub fn new(plan: &Plan<M::Time>, nodes: &'n mut [Node<'a, M>]) -> Self {
        let (mut dice, disturbances, mut steppers) =
            (Dice::new(plan.schedule_seed), plan.disturbances, Vec::new());
        let network = Network::new(dice.bits(), 0..=disturbances.longest_delay);
        for (id, node) in plan.cluster.node_ids().zip(nodes) {
            let (gateway, workers) = node.parts();
            let link = BusyLink {
                port: network.port(id),
                dice: Dice::new(dice.bits()),
                busy: disturbances.busy_link,
                has_room: false,
                largest_packet_bytes: plan.cluster.largest_packet_bytes(),
            };
            steppers.extend(
                workers.iter_mut().map(Stepper::Worker).chain([Stepper::Gateway(gateway, link)]),
            );
        }
        let participant = |stepper| Scheduled {
            stepper: Some(stepper),
            stalled_until: 0,
            is_done: false,
            audited_gvt: Key::ZERO,
        };
        Self {
            participants: steppers.into_iter().map(participant).collect(),
            participants_per_node: plan.workers + 1,
            network,
            dice,
            disturbances,
            steps: 0,
            current: 0,
            has_news: false,
            sink_capacity: plan.sink_capacity,
            barrier: 0.0,
            output: Vec::new(),
            interrupt: None,
            audits: 0,
        }
    }

    pub fn run(&mut self) -> Result<(), Violation> {
        while self.participants.iter().any(|participant| !participant.is_done) {
            self.step_one();
            ensure(self.steps < MOST_STEPS, || {
                format!("the run does not end: {:#?}", self.take_stock())
            })?;
            if std::mem::take(&mut self.has_news) && self.dice.chance(self.disturbances.audit) {
                self.audit()?;
            }
        }
        Ok(())
    }

    fn is_fair(&self) -> bool {
        self.disturbances.is_lockstep || self.steps > UNFAIR_STEPS
    }

    fn step_one(&mut self) {
        self.steps += 1;
        let count = self.participants.len() as u32;
        let index = if self.is_fair() {
            self.steps as u32 % count
        } else {
            self.dice.within(0..=count - 1)
        } as usize;
        if !self.is_fair() && self.dice.chance(self.disturbances.stall) {
            self.participants[index].stalled_until =
                self.steps + u64::from(self.dice.within(1..=self.disturbances.longest_stall));
        }
        let (participant, steps) = (&mut self.participants[index], self.steps);
        let is_free = !participant.is_done && participant.stalled_until <= steps;
        let Some(mut stepper) = participant.stepper.take_if(|_| is_free) else { return };
        let caller = std::mem::replace(&mut self.current, index);
        let step = match &mut stepper {
            Stepper::Gateway(gateway, link) => gateway.step(self, link),
            Stepper::Worker(worker) => worker.step(self),
        };
        self.current = caller;
        self.participants[index].stepper = Some(stepper);
        self.participants[index].is_done = step == Step::Done;
    }

    fn take_stock(&mut self) -> Vec<Audit> {
        let audit = |stepper: &mut Stepper<M>| match stepper {
            Stepper::Gateway(gateway, _) => gateway.audit(),
            Stepper::Worker(worker) => worker.audit(),
        };
        self.participants
            .iter_mut()
            .flat_map(|participant| &mut participant.stepper)
            .map(audit)
            .collect()
    }

    /// No buffer is lost, and no GVT has gone back or is above the true minimum.
    pub fn audit(&mut self) -> Result<(), Violation> {
        self.audits += 1;
        let audits = self.take_stock();
        let mut in_flight = Key::INFINITY;
        self.network.for_each_packet(|packet| {
            in_flight = packet_minimum(packet).map_or(in_flight, |key| key.min(in_flight))
        });
        for node in audits.chunks(self.participants_per_node) {
            let owned: usize =
                node.iter().map(|audit| audit.held_buffers + audit.spare_buffers).sum();
            ensure(owned + node[0].unowned_buffers == node[0].capacity, || {
                format!("buffers are lost: {node:#?}")
            })?;
            // Where a run ends, workers commit up to its cut, and the gateway knows only the result
            // of the round.
            let gvt = node[0].gvt.min(node[node.len() - 1].gvt);
            ensure(gvt <= in_flight, || {
                format!("GVT {gvt:?} has passed {in_flight:?}, in flight")
            })?;
        }
        for (index, (participant, audit)) in self.participants.iter_mut().zip(&audits).enumerate() {
            let before = std::mem::replace(&mut participant.audited_gvt, audit.gvt);
            ensure(before <= audit.gvt, || format!("GVT fell from {before:?} to {:?}", audit.gvt))?;
            let is_gateway = (index + 1) % self.participants_per_node == 0;
            ensure(is_gateway || audits.iter().all(|other| audit.gvt <= other.minimum), || {
                format!("the GVT of participant {index} is above the true minimum: {audits:#?}")
            })?;
        }
        Ok(())
    }
}

impl<M: Subject + Distributable> Host<M> for Schedule<'_, '_, M> {
    fn guard<R>(call: impl FnOnce() -> R) -> Result<R, ModelError> {
        catch(call)
    }

    fn output(&mut self, moment: Moment<M::Time>, record: M::Output) -> Result<(), OutputClosed> {
        assert_eq!(self.current, 0, "only the first worker of node 0 gets output");
        if self.output.len() == self.sink_capacity {
            return Err(OutputClosed);
        }
        self.output.push((moment, fingerprint(&record)));
        Ok(())
    }

    fn progress(&mut self, progress: &Progress<'_, M::Time>) {
        self.has_news |= self.current < self.participants_per_node;
        // It stays within reach, so that it goes on holding the run back.
        let reach =
            progress.gvt.value().to_f64() + 4.0 * self.disturbances.barrier_stride.unwrap_or(0.0);
        self.barrier = self.barrier.min(reach);
    }

    fn interrupt(&mut self) -> Option<Interrupt> {
        if self.dice.chance(self.disturbances.interrupt) {
            let kind = self.dice.pick(&[Interrupt::AfterThisTime, Interrupt::AtOnce]);
            self.interrupt.get_or_insert((self.current, kind));
        }
        self.interrupt.filter(|(participant, _)| *participant == self.current).map(|(_, kind)| kind)
    }

    fn time_barrier(&mut self) -> Option<M::Time> {
        let stride = self.disturbances.barrier_stride.filter(|_| self.dice.chance(0.3))?;
        self.barrier = (self.barrier + stride * self.dice.pick(&[-3.0, 1.0, 2.0, 3.0])).max(0.0);
        Some(if self.steps > UNFAIR_STEPS {
            Time::NEVER
        } else {
            FromUnits::from_units(self.barrier)
        })
    }

    fn preemption_point(&mut self) {
        if !self.is_fair() && self.dice.chance(self.disturbances.preemption) {
            (0..self.dice.within(1..=4)).for_each(|_| self.step_one());
        }
    }
}
