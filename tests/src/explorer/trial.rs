//! One model and one plan, on both executors, against the naive one.

use super::coverage::{Coverage, Path};
use super::plan::{Arena, Plan, Stage};
use super::schedule::{Schedule, World};
use super::successors::{Successors, aligned, block_of};
use super::{Violation, ensure};
use crate::chaos::MOST_BUFFERS_PER_EVENT;
use crate::naive::{Failure, Naive, Stop};
use crate::subject::{FromUnits, Subject, fingerprint};
use std::fmt::Debug;
use std::ops::ControlFlow::{self, Break, Continue};
use valleywarp_core::checkpoint::Checkpointable;
use valleywarp_core::internals::{RESERVE_BUFFERS_PER_WORKER, synchronization};
use valleywarp_core::{
    Cause, Counters, Demand, Engine, Interrupt, LpId, Misuse, SetupError, StopReason, Summary,
    Synchronization, Time, Worker,
};

/// More than any model of the catalogue needs.
const AMPLE_BUFFERS: u64 = 20_000;

/// A model as the explorer sees it.
pub(super) struct TestModel<'s, M: Subject + Checkpointable> {
    pub(super) name: &'static str,
    /// Each run gets a model of its own.
    pub(super) make: &'s dyn Fn() -> M,
    /// Makes a message to inject, if the model takes any.
    pub(super) outside_message: Option<fn(&M, u64) -> M::Message>,
    /// How often the handler of a blocking I/O event has been called again.
    pub(super) repeated_reads: fn(&M) -> u64,
    pub(super) is_incremental: bool,
}

/// Runs the plan sequentially, and then on Time Warp in an arena sized by that run.
pub(super) fn try_plan<M: Subject + Checkpointable>(
    test_model: &TestModel<'_, M>,
    plan: &Plan<M::Time>,
) -> Result<Coverage, Violation> {
    let peak = run_sequentially(test_model, plan)
        .map_err(|violation| format!("sequential: {violation}"))?;
    let (model, twin) = ((test_model.make)(), (test_model.make)());
    let demand = plan.config.demand(model.lp_count());
    let bytes_for = |buffers| demand.peak_buffers(buffers).bytes::<M>();
    let bytes = match plan.arena {
        Arena::Above(spare) => bytes_for(peak + spare),
        Arena::Below(fraction) => {
            let missing = (RESERVE_BUFFERS_PER_WORKER * plan.workers + peak / 8) as f64 * fraction;
            bytes_for(peak) - (bytes_for(peak + missing as u64) - bytes_for(peak))
        }
    };
    let mut block = block_of(bytes);
    let mut later_blocks = Successors::blocks(&model, plan, peak);
    let engine = match Engine::new(&model, &plan.config, aligned(&mut block)) {
        Err(SetupError::TooLittleMemory { .. }) if bytes < bytes_for(0) => {
            return Ok(Coverage::default());
        }
        engine => engine.map_err(|error| error.to_string())?,
    };
    let mut trial = Trial::new(engine, &model, &twin, plan);
    trial.coverage.count(Path::StartAlone, plan.workers - trial.engine.workers_in_use() as u64);
    trial.successors = Successors::new(&model, plan, &mut later_blocks);
    trial.may_run_out = bytes < bytes_for(peak);
    trial.run(test_model, plan.resumes).map_err(|violation| {
        format!("{violation}\n(arena of {bytes} bytes, sequential peak of {peak} buffers)")
    })?;

    trial.retire_engine();
    let Trial { mut coverage, world, counters, .. } = trial;
    coverage.count_run(test_model.name, &counters);
    if test_model.is_incremental {
        coverage.count(Path::IncrementalRestore, coverage.seeds(Path::Restore));
    }
    coverage
        .count(Path::IncrementalCoast, if test_model.is_incremental { counters.coasts } else { 0 });
    coverage
        .count(Path::IncrementalMove, if test_model.is_incremental { counters.moves } else { 0 });
    // A blocking event runs at GVT, so only a lack of buffers or coasting repeats it.
    if counters.starvations == 0 && counters.coasts > 0 {
        coverage.count(Path::BlockingCoast, (test_model.repeated_reads)(&model));
    }
    if synchronization(&plan.config) == Synchronization::Conservative {
        check_conservative(&counters, &coverage, plan)?;
        coverage.count(Path::Conservative, (plan.workers > 1).into());
    }
    coverage.count(Path::SmallestArena, (plan.arena == Arena::Above(0)).into());
    coverage.count(Path::Record, world.output.len() as u64);
    coverage.count(Path::RecoveryWithOutput, counters.recoveries.min(world.output.len() as u64));
    coverage.count(Path::Audit, world.audits);
    Ok(coverage)
}

/// No event comes late, and none is undone unless the run ends early or memory or the barrier makes it.
fn check_conservative<T>(
    counters: &Counters,
    coverage: &Coverage,
    plan: &Plan<T>,
) -> Result<(), Violation> {
    let early_ends = [
        Path::Failure,
        Path::BrokenLookahead,
        Path::SinkClosed,
        Path::OutOfMemory,
        Path::Requested,
        Path::Interrupted,
        Path::InterruptedAtOnce,
    ];
    let may_undo = counters.cancelbacks > 0
        || coverage.seeds(Path::NoBufferInUnsaved) + coverage.seeds(Path::BlockingInUnsaved) > 0
        || plan.disturbances.barrier_stride.is_some()
        || plan.disturbances.interrupt > 0.0
        || early_ends.iter().any(|&path| coverage.seeds(path) > 0);
    ensure(counters.stragglers == 0 && (may_undo || counters.rolled_back_events == 0), || {
        format!("a conservative run has rolled back: {counters:?}")
    })
}

/// Returns the peak of buffers.
fn run_sequentially<M: Subject + Checkpointable>(
    test_model: &TestModel<'_, M>,
    plan: &Plan<M::Time>,
) -> Result<u64, Violation> {
    let (model, twin) = ((test_model.make)(), (test_model.make)());
    let bytes = Demand::new(model.lp_count()).peak_buffers(AMPLE_BUFFERS).bytes::<M>();
    let mut block = block_of(bytes);
    let build = if plan.is_checked { Engine::checking } else { Engine::sequential };
    let engine =
        build(&model, &plan.config, aligned(&mut block)).map_err(|error| error.to_string())?;
    let mut trial = Trial::new(engine, &model, &twin, plan);
    trial.world.is_sequential = true;
    // An interrupt must not hide a peak that Time Warp may reach.
    trial.run(test_model, true)?;
    // A run that fails reports no peak.
    let has_failed = trial.engine.result().is_some_and(|result| result.is_err());
    let estimate = if has_failed { trial.naive.peak() as u64 + MOST_BUFFERS_PER_EVENT } else { 0 };
    Ok(trial.peak.max(estimate))
}

/// An engine and the naive executor, in step with each other.
struct Trial<'a, M: Subject + Checkpointable> {
    engine: Engine<'a, M>,
    naive: Naive<'a, M>,
    model: &'a M,
    /// The naive executor's own copy of it.
    twin: &'a M,
    plan: &'a Plan<M::Time>,
    world: World<M::Time>,
    may_run_out: bool,
    drained_at: Option<M::Time>,
    peak: u64,
    successors: Successors<'a, M>,
    /// Of the engines that have handed the run over.
    counters: Counters,
    coverage: Coverage,
}

impl<'a, M: Subject + Checkpointable> Trial<'a, M> {
    fn new(engine: Engine<'a, M>, model: &'a M, twin: &'a M, plan: &'a Plan<M::Time>) -> Self {
        let naive = Naive::new(twin, plan.model_seed, plan.output);
        Self {
            engine,
            naive: naive.with_sink_capacity(plan.sink_capacity),
            model,
            twin,
            plan,
            world: World::new(plan),
            may_run_out: false,
            drained_at: None,
            peak: 0,
            successors: Successors::new(model, plan, &mut []),
            counters: Counters::default(),
            coverage: Coverage::default(),
        }
    }

    fn run(&mut self, test_model: &TestModel<'_, M>, resumes: bool) -> Result<(), Violation> {
        let mut committed_time = Time::ZERO;
        for stage in &self.plan.stages {
            if self.inject(test_model, stage)?.is_break() {
                return Ok(());
            }
            self.hand_over_if_due()?;
            loop {
                let Some(summary) = self.advance_to(stage.end)? else { return Ok(()) };
                let before = std::mem::replace(&mut committed_time, summary.committed_time);
                ensure(
                    before <= committed_time || summary.stop_reason == StopReason::Drained,
                    || format!("the committed time fell from {before} to {committed_time}"),
                )?;
                self.hand_over_if_due()?;
                match summary.stop_reason {
                    StopReason::EndTime | StopReason::Drained => break,
                    _ if resumes => {}
                    _ => return self.finish(committed_time),
                }
            }
        }
        self.finish(committed_time)
    }

    /// Has the next engine go on from a checkpoint of this one, if the run is paused.
    fn hand_over_if_due(&mut self) -> Result<(), Violation> {
        let Some(Ok(summary)) = self.engine.result() else { return Ok(()) };
        // Blocking I/O that has failed would be run again, and this model's counts its calls.
        if self.engine.workers().iter().any(|worker| worker.failure().is_some()) {
            return Ok(());
        }
        let Some((engine, is_sequential)) = self.successors.take_over(&mut self.engine)? else {
            return Ok(());
        };
        let audits: Vec<_> = self.engine.workers().iter_mut().map(Worker::audit).collect();
        self.coverage.count_restore(&audits, &summary);
        self.retire_engine();
        self.engine = engine;
        self.may_run_out = false;
        let workers = self.engine.workers().len();
        self.world.hand_over(workers, is_sequential);
        let has_spare_workers = workers > self.model.lp_count() as usize;
        self.coverage.count(Path::RestoreOnSpareWorkers, has_spare_workers.into());
        let restored = self.engine.result().and_then(Result::ok);
        same(
            "the restored pause",
            &restored.as_ref().map(Stop::from),
            &Some(Stop::from(&summary)),
        )?;
        self.compare_states()
    }

    fn retire_engine(&mut self) {
        for worker in self.engine.workers() {
            self.counters = self.counters.merged(worker.counters());
            self.coverage.count_incidents(&worker.audit());
        }
    }

    fn inject(
        &mut self,
        test_model: &TestModel<'_, M>,
        stage: &Stage<M::Time>,
    ) -> Result<ControlFlow<()>, Violation> {
        let Some(outside_message) = test_model.outside_message else { return Ok(Continue(())) };
        for &(lp, time, word) in &stage.injections {
            let lp = LpId(lp % self.engine.lp_count());
            // A run that has drained takes events from its last one on, whatever its end was.
            let time = match self.drained_at.map(|last| (last, last.value().to_f64() + 1.0)) {
                Some((last, soon)) if word % 2 == 0 || time <= last => FromUnits::from_units(soon),
                _ => time,
            };
            match self.engine.inject(lp, time, outside_message(self.model, word)) {
                Err(SetupError::Full) if self.may_run_out => return Ok(Break(())),
                injected => injected.map_err(|error| format!("inject: {error}"))?,
            }
            self.naive.inject(lp, time, outside_message(self.twin, word));
            self.coverage.count(Path::Injection, 1);
        }
        Ok(Continue(()))
    }

    /// `None` if the run has failed, as it should.
    fn advance_to(&mut self, end: M::Time) -> Result<Option<Summary<M::Time>>, Violation> {
        self.engine.resume(end).map_err(|error| format!("resume to {end}: {error}"))?;
        self.world.end = end;
        loop {
            Schedule::new(&mut self.world, self.engine.workers()).run()?;
            if !self.rebalance()? {
                break;
            }
        }
        let result = self.engine.result().ok_or("all workers are done, but there is no result")?;
        let found = result.as_ref().map(Stop::from).map_err(|error| Failure::from(error.clone()));
        if matches!(found, Err(Failure { cause: Cause::OutOfMemory { .. }, .. })) {
            let expected = self.naive.advance_to(end);
            // A failing `init` is found in any arena.
            ensure(self.may_run_out && !self.naive.has_failed_in_init(&expected), || {
                format!("the result is {found:?}, but should be {expected:?}")
            })?;
            self.coverage.count(Path::OutOfMemory, 1);
            let is_prefix = self.naive.output().starts_with(&self.world.output);
            return ensure(is_prefix, || "wrong output before running out".into()).map(|()| None);
        }
        let expected = self.follow(&found, end)?;
        same("the result", &found, &expected)?;
        same_items("record", &self.world.output, self.naive.output())?;
        let (last, barrier) = (self.naive.last_event_time(), self.world.furthest_barrier());
        ensure(last.is_none_or(|last| last < barrier), || {
            format!("an event at {last:?} is committed, with the barrier at {barrier}")
        })?;
        self.count(&found);
        let is_set_up = self.naive.states().len() == self.model.lp_count() as usize;
        let starvations = self.engine.workers().iter().map(|worker| worker.counters().starvations);
        self.coverage
            .count(Path::FailingInitStarved, if is_set_up { 0 } else { starvations.sum() });
        let Ok(summary) = result else { return Ok(None) };
        self.compare_states()?;
        self.compare_next_event()?;
        self.world.pause_at(summary.committed_time);
        self.drained_at =
            (summary.stop_reason == StopReason::Drained).then_some(summary.committed_time);
        self.peak = self.peak.max(summary.sequential_peak_buffers.unwrap_or(0));
        Ok(Some(summary))
    }

    /// Says whether the run goes on, and counts what a move has had to carry.
    fn rebalance(&mut self) -> Result<bool, Violation> {
        let audits: Vec<_> = self.engine.workers().iter_mut().map(Worker::audit).collect();
        let (in_use, moves) =
            (self.engine.workers_in_use(), self.engine.workers()[0].counters().moves);
        let goes_on = self.engine.rebalance(&mut Schedule::new(&mut self.world, &mut []));
        if self.engine.workers()[0].counters().moves > moves {
            self.coverage.count_move(&audits, in_use, self.engine.workers_in_use());
            self.coverage
                .count(Path::MoveInSmallestArena, (self.plan.arena == Arena::Above(0)).into());
        }
        let in_use = self.engine.workers_in_use();
        let parked = self.engine.workers()[in_use..].iter_mut().map(Worker::audit);
        let buffers: usize = parked.map(|audit| audit.held_buffers + audit.spare_buffers).sum();
        ensure(buffers == 0, || format!("parked workers have {buffers} buffers")).map(|()| goes_on)
    }

    /// Takes the naive executor as far as the engine should be. Only an interrupt leaves a choice.
    fn follow(
        &mut self,
        found: &Result<Stop<M::Time>, Failure>,
        end: M::Time,
    ) -> Result<Result<Stop<M::Time>, Failure>, Violation> {
        let Ok(stop @ Stop { reason: StopReason::Interrupted, time, includes_time, .. }) = *found
        else {
            return Ok(self.naive.advance_to(end));
        };
        let asked = self.world.interrupt.map(|(_, kind)| kind);
        let needed = if includes_time { Interrupt::AtOnce } else { Interrupt::AfterThisTime };
        ensure(asked >= Some(needed) && time < end, || format!("{found:?} after {asked:?}"))?;
        if includes_time {
            return Ok(self.naive.advance_into(stop, self.world.output.len()));
        }
        Ok(self.naive.advance_to(time).map(|stop| match stop.reason {
            StopReason::EndTime => Stop { reason: StopReason::Interrupted, ..stop },
            _ => stop,
        }))
    }

    fn count(&mut self, found: &Result<Stop<M::Time>, Failure>) {
        let path = match found {
            Err(Failure { cause: Cause::OutputClosed, .. }) => Path::SinkClosed,
            Err(Failure { cause: Cause::Misuse(Misuse::BelowLookahead { .. }), .. }) => {
                Path::BrokenLookahead
            }
            Err(_) => Path::Failure,
            Ok(stop) => match (stop.reason, stop.includes_time) {
                (StopReason::Requested, _) => Path::Requested,
                (StopReason::Interrupted, false) => Path::Interrupted,
                (StopReason::Interrupted, true) => Path::InterruptedAtOnce,
                _ => return,
            },
        };
        self.coverage.count(path, 1);
    }

    fn finish(&mut self, time: M::Time) -> Result<(), Violation> {
        let found = self.engine.finish(&mut Schedule::new(&mut self.world, &mut []));
        same("the result of finish", &found.map_err(Failure::from), &self.naive.finish(time))?;
        self.compare_states()
    }

    /// A count of sends that a rollback did not restore would leave the order, and so all results, alone.
    fn compare_next_event(&mut self) -> Result<(), Violation> {
        let Some(expected) = self.naive.next_send() else { return Ok(()) };
        let next = self.engine.workers().iter_mut().map(|worker| worker.audit().minimum).min();
        same("the next send", &next.map(|key| (key.sender.into(), key.sequence)), &Some(expected))
    }

    fn compare_states(&self) -> Result<(), Violation> {
        let found: Vec<_> = self.engine.states().map(fingerprint).collect();
        let expected: Vec<_> = self.naive.states().iter().map(fingerprint).collect();
        same_items("the state of LP", &found, &expected)
    }
}

fn same<T: PartialEq + Debug>(what: &str, found: &T, expected: &T) -> Result<(), Violation> {
    ensure(found == expected, || format!("{what} is {found:?}, but should be {expected:?}"))
}

fn same_items<T: PartialEq + Debug>(
    what: &str,
    found: &[T],
    expected: &[T],
) -> Result<(), Violation> {
    let at = found.iter().zip(expected).take_while(|(found, expected)| found == expected).count();
    same(&format!("{what} {at}"), &found.get(at), &expected.get(at))
}
