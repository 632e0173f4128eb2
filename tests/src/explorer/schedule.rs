//! Stepping the workers in a seeded order, as their host, and auditing them between steps.

use super::plan::{Disturbances, Plan};
use super::{Violation, ensure};
use crate::dice::Dice;
use crate::naive::Record;
use crate::subject::{FromUnits, Subject, catch, fingerprint};
use std::collections::VecDeque;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;
use valleywarp_core::internals::{Audit, Key};
use valleywarp_core::{
    Cause, Host, Interrupt, ModelError, Moment, OutputClosed, Progress, Step, Time, Worker,
};

/// After this many steps the schedule is fair and the barrier is lifted.
const UNFAIR_STEPS: u64 = 30_000;
/// A run that takes more is stuck.
const MOST_STEPS: u64 = 2_000_000;
const STEPS_PER_HEARTBEAT: u64 = 256;

/// Relaxed: it is only a count, which publishes nothing.
static HEARTBEATS: AtomicU64 = AtomicU64::new(0);

/// A count that grows while any schedule takes steps.
pub(super) fn heartbeats() -> u64 {
    HEARTBEATS.load(Ordering::Relaxed)
}

/// The world around an engine, which lasts over its pauses.
pub(super) struct World<T> {
    dice: Dice,
    disturbances: Disturbances,
    steps: u64,
    now: Duration,
    sink_capacity: usize,
    /// Where the barrier is, and the furthest that it has been.
    barrier: Option<(f64, f64)>,
    /// The GVT that each worker last showed.
    shown: Vec<T>,
    paused_at: f64,
    has_new_engine: bool,
    violation: Option<Violation>,
    pub(super) output: Vec<Record<T>>,
    /// The worker whose host asks to stop, and how.
    pub(super) interrupt: Option<(usize, Interrupt)>,
    pub(super) audits: u64,
    pub(super) end: T,
    pub(super) is_sequential: bool,
}

impl<T: FromUnits> World<T> {
    pub(super) fn new(plan: &Plan<T>) -> Self {
        Self {
            dice: Dice::new(plan.schedule_seed),
            disturbances: plan.disturbances,
            steps: 0,
            now: Duration::ZERO,
            sink_capacity: plan.sink_capacity,
            barrier: None,
            shown: vec![T::ZERO; plan.workers as usize],
            paused_at: -1.0,
            has_new_engine: false,
            violation: None,
            output: Vec::new(),
            interrupt: None,
            audits: 0,
            end: T::ZERO,
            is_sequential: false,
        }
    }

    /// A run that drained is committed only up to its last event, whatever GVT was.
    pub(super) fn pause_at(&mut self, committed_time: T) {
        self.shown.fill(committed_time);
        self.paused_at = committed_time.value().to_f64();
        self.interrupt = None;
    }

    /// Another engine goes on from the pause. It has yet to hear of the barrier.
    pub(super) fn hand_over(&mut self, workers: usize, is_sequential: bool) {
        self.shown.resize(workers, self.shown[0]);
        self.has_new_engine = true;
        self.is_sequential = is_sequential;
    }

    pub(super) fn furthest_barrier(&self) -> T {
        self.barrier.map_or(T::NEVER, |(_, furthest)| T::from_units(furthest))
    }

    fn is_fair(&self) -> bool {
        self.steps > UNFAIR_STEPS
    }

    fn require(&mut self, holds: bool, violation: impl FnOnce() -> Violation) {
        if !holds {
            self.violation.get_or_insert_with(violation);
        }
    }
}

struct Scheduled<'w, 'a, M: Subject> {
    /// `None` while it is inside a step.
    worker: Option<&'w mut Worker<'a, M>>,
    stalled_until: u64,
    is_done: bool,
    audited_gvt: Key,
    /// The records that it has prepared and the sink has yet to get, and how many are published.
    prepared: VecDeque<Record<M::Time>>,
    published: usize,
}

/// The host of all workers.
pub(super) struct Schedule<'w, 'a, M: Subject> {
    world: &'w mut World<M::Time>,
    participants: Vec<Scheduled<'w, 'a, M>>,
    /// The worker that is calling.
    current: usize,
    has_news: bool,
}

impl<'w, 'a, M: Subject> Schedule<'w, 'a, M> {
    pub(super) fn new(world: &'w mut World<M::Time>, workers: &'w mut [Worker<'a, M>]) -> Self {
        let participant = |worker| Scheduled {
            worker: Some(worker),
            stalled_until: 0,
            is_done: false,
            audited_gvt: Key::ZERO,
            prepared: VecDeque::new(),
            published: 0,
        };
        Self {
            world,
            participants: workers.iter_mut().map(participant).collect(),
            current: 0,
            has_news: false,
        }
    }

    /// Steps the workers until all are done.
    pub(super) fn run(&mut self) -> Result<(), Violation> {
        while self.participants.iter().any(|participant| !participant.is_done) {
            self.burst();
            self.world.violation.take().map_or(Ok(()), Err)?;
            ensure(self.world.steps < MOST_STEPS, || {
                format!("the run does not end: {:#?}", self.audits())
            })?;
            let chance = self.world.disturbances.audit;
            if std::mem::take(&mut self.has_news) && self.world.dice.chance(chance) {
                self.audit()?;
            }
        }
        self.audit()?;
        let unread: usize = self.audits().iter().map(|audit| audit.unread_mail).sum();
        ensure(unread == 0, || format!("{unread} messages and anti-messages outlive the run"))?;
        let kept: usize = self.audits().iter().map(|audit| audit.processed_buffers).sum();
        ensure(kept == 0, || format!("{kept} processed buffers outlive the run"))
    }

    /// Gives one worker a few steps, unless it is stalled, done or inside a step.
    fn burst(&mut self) {
        let World { dice, disturbances, steps, .. } = &mut *self.world;
        *steps += 1;
        if steps.is_multiple_of(STEPS_PER_HEARTBEAT) {
            HEARTBEATS.fetch_add(1, Ordering::Relaxed);
        }
        let index = dice.within(0..=self.participants.len() as u32 - 1) as usize;
        let participant = &mut self.participants[index];
        if *steps <= UNFAIR_STEPS && dice.chance(disturbances.stall) {
            participant.stalled_until =
                *steps + u64::from(dice.within(1..=disturbances.longest_stall));
        }
        if participant.is_done || *steps < participant.stalled_until {
            return;
        }
        let Some(worker) = participant.worker.take() else { return };
        let length = dice.within(1..=disturbances.longest_burst);
        let caller = std::mem::replace(&mut self.current, index);
        let last = (0..length).map(|_| worker.step(self)).find(|step| *step != Step::Worked);
        if let Some(error) = worker.failure() {
            let is_kernels = error.lp.is_none() && matches!(error.cause, Cause::Panic(_));
            self.world.require(!is_kernels, || format!("the kernel {}", error.cause));
        }
        self.current = caller;
        let participant = &mut self.participants[index];
        participant.worker = Some(worker);
        participant.is_done = last == Some(Step::Done);
    }

    fn audits(&mut self) -> Vec<Audit> {
        self.participants
            .iter_mut()
            .flat_map(|participant| &mut participant.worker)
            .map(|worker| worker.audit())
            .collect()
    }

    fn audit(&mut self) -> Result<(), Violation> {
        self.world.audits += 1;
        let audits = self.audits();
        let owned: usize =
            audits.iter().map(|audit| audit.held_buffers + audit.spare_buffers).sum();
        let (found, capacity) = (owned + audits[0].unowned_buffers, audits[0].capacity);
        // The sequential executor keeps a failed event's buffers, and the records of `init`.
        let has_failed =
            self.participants[0].worker.as_ref().is_some_and(|first| first.failure().is_some());
        if self.world.is_sequential && (has_failed || audits[0].gvt.is_init()) {
            return Ok(());
        }
        ensure(found == capacity, || {
            format!("{found} of {capacity} buffers are accounted for: {audits:#?}")
        })?;
        for (index, (participant, audit)) in self.participants.iter_mut().zip(&audits).enumerate() {
            let before = std::mem::replace(&mut participant.audited_gvt, audit.committed);
            ensure(before <= audit.committed, || format!("GVT fell from {before:?}: {audit:?}"))?;
            ensure(audits.iter().all(|other| audit.gvt <= other.minimum), || {
                format!("the GVT of worker {index} is above the true minimum: {audits:#?}")
            })?;
        }
        Ok(())
    }
}

impl<M: Subject> Host<M> for Schedule<'_, '_, M> {
    fn guard<R>(call: impl FnOnce() -> R) -> Result<R, ModelError> {
        catch(call)
    }

    fn clock(&mut self) -> Option<Duration> {
        self.world.now += self.world.disturbances.clock_tick? * self.world.dice.within(0..=2);
        Some(self.world.now)
    }

    fn output(&mut self, moment: Moment<M::Time>, record: M::Output) -> Result<(), OutputClosed> {
        let (world, worker) = (&mut *self.world, self.current);
        let shown = world.shown[0];
        world.require(worker == 0, || format!("worker {worker} delivers output"));
        world.require(moment.time >= shown, || format!("output {moment:?} after GVT {shown}"));
        if world.output.len() == world.sink_capacity {
            return Err(OutputClosed);
        }
        world.output.push((moment, fingerprint(&record)));
        Ok(())
    }

    fn prepare_output(&mut self, moment: Moment<M::Time>, record: &M::Output) {
        self.participants[self.current].prepared.push_back((moment, fingerprint(record)));
    }

    fn publish_prepared_output(&mut self) {
        let participant = &mut self.participants[self.current];
        participant.published = participant.prepared.len();
    }

    fn deliver_prepared_output(
        &mut self,
        worker: usize,
        moment: Moment<M::Time>,
        record: M::Output,
    ) -> Result<(), OutputClosed> {
        let source = &mut self.participants[worker];
        let is_next = source.published > 0
            && source.prepared.pop_front() == Some((moment, fingerprint(&record)));
        source.published = source.published.saturating_sub(1);
        self.world
            .require(is_next, || format!("worker {worker} has not published {moment:?} next"));
        self.output(moment, record)
    }

    fn progress(&mut self, progress: &Progress<'_, M::Time>) {
        let (world, gvt) = (&mut *self.world, progress.gvt);
        let before = std::mem::replace(&mut world.shown[self.current], gvt);
        world.require(before <= gvt, || format!("the GVT shown fell from {before} to {gvt}"));
        // With no event left before the end, there is nothing for the barrier to hold.
        let limit = world.furthest_barrier();
        let is_held = gvt <= limit
            || gvt == world.end
            || gvt <= FromUnits::from_units(world.paused_at.next_up());
        world.require(is_held, || format!("GVT {gvt} is beyond the barrier at {limit}"));
        self.has_news = true;
    }

    fn interrupt(&mut self) -> Option<Interrupt> {
        let World { dice, disturbances, interrupt, .. } = &mut *self.world;
        if dice.chance(disturbances.interrupt) {
            let kind = dice.pick(&[Interrupt::AfterThisTime, Interrupt::AtOnce]);
            let (_, asked) = interrupt.get_or_insert((self.current, kind));
            *asked = kind.max(*asked);
        }
        interrupt.filter(|(worker, _)| *worker == self.current).map(|(_, kind)| kind)
    }

    fn time_barrier(&mut self) -> Option<M::Time> {
        let (is_fair, world) = (self.world.is_fair(), &mut *self.world);
        let stride = world.disturbances.barrier_stride?;
        let (at, furthest) = match world.barrier {
            None => (stride * world.dice.pick(&[0.0, 1.0]), 0.0),
            Some((_, furthest)) if std::mem::take(&mut world.has_new_engine) => {
                (furthest, furthest)
            }
            Some(_) if is_fair || world.dice.chance(0.005) => (f64::INFINITY, 0.0),
            Some(_) if world.dice.chance(0.7) => return None,
            Some((at, furthest)) => {
                let from = at.min(world.shown[0].value().to_f64() + 4.0 * stride);
                ((from + stride * world.dice.pick(&[-3.0, 1.0, 1.0, 2.0, 3.0])).max(0.0), furthest)
            }
        };
        world.barrier = Some((at, furthest.max(at)));
        Some(M::Time::from_units(at))
    }

    fn preemption_point(&mut self) {
        if !self.world.is_fair() && self.world.dice.chance(self.world.disturbances.preemption) {
            for _ in 0..self.world.dice.within(1..=4) {
                self.burst();
            }
        }
    }
}
