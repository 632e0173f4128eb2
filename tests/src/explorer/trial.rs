//! One model and one plan, on both executors, against the naive one.

use super::coverage::{Coverage, Path};
use super::plan::{Arena, Plan, Stage};
use super::schedule::{Schedule, World};
use super::{Violation, ensure};
use crate::chaos::MOST_BUFFERS_PER_EVENT;
use crate::naive::{Failure, Naive, Stop};
use crate::subject::{FromUnits, Subject, fingerprint};
use std::fmt::Debug;
use std::mem::MaybeUninit;
use std::ops::ControlFlow::{self, Break, Continue};
use valleywarp_core::internals::{RESERVE_BUFFERS_PER_WORKER, synchronization};
use valleywarp_core::{
    Cause, Counters, Demand, Engine, Interrupt, LpId, Misuse, SetupError, StopReason, Summary,
    Synchronization, Time, Worker,
};

const ALIGNMENT: usize = 128;
/// More than any model of the catalogue needs.
const AMPLE_BUFFERS: u64 = 20_000;

/// A model as the explorer sees it.
pub(super) struct TestModel<'s, M: Subject> {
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
pub(super) fn try_plan<M: Subject>(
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
    let mut block = Box::new_uninit_slice(bytes as usize + ALIGNMENT);
    let engine = match Engine::new(&model, &plan.config, aligned(&mut block)) {
        Err(SetupError::TooLittleMemory { .. }) if bytes < bytes_for(0) => {
            return Ok(Coverage::default());
        }
        engine => engine.map_err(|error| error.to_string())?,
    };
    let mut trial = Trial::new(engine, &model, &twin, plan);
    trial.coverage.count(Path::StartAlone, plan.workers - trial.engine.workers_in_use() as u64);
    trial.may_run_out = bytes < bytes_for(peak);
    trial.run(test_model, plan.resumes).map_err(|violation| {
        format!("{violation}\n(arena of {bytes} bytes, sequential peak of {peak} buffers)")
    })?;

    let Trial { mut engine, mut coverage, world, .. } = trial;
    let counters =
        engine.workers().iter().fold(Counters::default(), |all, one| all.merged(one.counters()));
    coverage.count_run(test_model.name, &counters);
    engine.workers().iter_mut().for_each(|worker| coverage.count_incidents(&worker.audit()));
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
fn run_sequentially<M: Subject>(
    test_model: &TestModel<'_, M>,
    plan: &Plan<M::Time>,
) -> Result<u64, Violation> {
    let (model, twin) = ((test_model.make)(), (test_model.make)());
    let bytes = Demand::new(model.lp_count()).peak_buffers(AMPLE_BUFFERS).bytes::<M>();
    let mut block = Box::new_uninit_slice(bytes as usize + ALIGNMENT);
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

fn aligned(block: &mut [MaybeUninit<u8>]) -> &mut [MaybeUninit<u8>] {
    let (start, len) = (block.as_ptr().align_offset(ALIGNMENT), block.len() - ALIGNMENT);
    &mut block[start..start + len]
}

/// An engine and the naive executor, in step with each other.
struct Trial<'a, M: Subject> {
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
    coverage: Coverage,
}

impl<'a, M: Subject> Trial<'a, M> {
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
            coverage: Coverage::default(),
        }
    }

    fn run(&mut self, test_model: &TestModel<'_, M>, resumes: bool) -> Result<(), Violation> {
        let mut committed_time = Time::ZERO;
        for stage in &self.plan.stages {
            if self.inject(test_model, stage)?.is_break() {
                return Ok(());
            }
            loop {
                let Some(summary) = self.advance_to(stage.end)? else { return Ok(()) };
                let before = std::mem::replace(&mut committed_time, summary.committed_time);
                ensure(
                    before <= committed_time || summary.stop_reason == StopReason::Drained,
                    || format!("the committed time fell from {before} to {committed_time}"),
                )?;
                match summary.stop_reason {
                    StopReason::EndTime | StopReason::Drained => break,
                    _ if resumes => {}
                    _ => return self.finish(committed_time),
                }
            }
        }
        self.finish(committed_time)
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
