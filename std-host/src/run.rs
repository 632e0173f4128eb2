//! A run that can be paused, looked at and resumed.

use crate::driver::drive;
use crate::error::Error;
use crate::memory::OwnedEngine;
use crate::monitor::SharedProgress;
use crate::panics;
use crate::simulation::Simulation;
use crate::thread_host::ThreadHost;
use std::time::{Duration, Instant};
use valleywarp_core::{
    Cause, Counters, HotLp, LpId, Model, RunError, SetupError, StopReason, Summary,
};

/// A finished run.
#[non_exhaustive]
pub struct Outcome<M: Model> {
    /// The final states, in LP order.
    pub states: Vec<M::State>,
    /// Why and when it stopped.
    pub summary: Summary<M::Time>,
    /// How it went.
    pub statistics: Statistics,
}

impl<M: Model> std::fmt::Debug for Outcome<M> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Outcome").field("summary", &self.summary).finish_non_exhaustive()
    }
}

/// How a run went on this machine.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Statistics {
    /// Wall time, set-up included and pauses left out.
    pub wall_time: Duration,
    /// Each worker.
    pub workers: Vec<WorkerStatistics>,
}

/// How a run went for one worker.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct WorkerStatistics {
    /// What it did.
    pub counters: Counters,
    /// The LP that had most of its events, if one stands out.
    pub hot_lp: Option<HotLp>,
}

/// A simulation that has its memory, from [`Simulation::start`]. Between advances it is paused: its
/// states are committed, and events can be added. The result is that of one unbroken run.
///
/// ```
/// # use valleywarp::*;
/// # struct Counter;
/// # impl Model for Counter {
/// #     type Time = u64; type State = u32; type Message = u32; type Output = ();
/// #     fn lp_count(&self) -> u32 { 1 }
/// #     fn init(&self, _: &mut Init<Self>) -> Result<u32, ModelError> { Ok(0) }
/// #     fn handle(&self, sum: &mut u32, add: &u32, context: &mut Context<Self>) -> Result<(), ModelError> {
/// #         *sum += add;
/// #         Ok(context.schedule(1, *add))
/// #     }
/// # }
/// // `Counter` adds each message to its state, and sends it again a tick later.
/// let mut run = Simulation::new(&Counter).start()?;
/// run.inject(LpId(0), 0, 1)?;
/// run.advance_to(10)?;
/// assert_eq!(run.state(LpId(0)), Some(&10));
/// run.inject(LpId(0), 15, 100)?;
/// run.advance_to(20)?;
/// assert_eq!(run.into_outcome()?.states, [520]);
/// # Ok::<(), Error>(())
/// ```
pub struct Run<'m, M: Model> {
    memory: OwnedEngine<'m, M>,
    settings: Simulation<'m, M>,
    end: M::Time,
    shared_progress: SharedProgress<M::Time>,
    started: Instant,
    statistics: Statistics,
}

impl<'m, M: Model> Run<'m, M> {
    pub(crate) fn new(
        mut memory: OwnedEngine<'m, M>,
        settings: Simulation<'m, M>,
        started: Instant,
    ) -> Self {
        let shared_progress = SharedProgress::new(memory.engine_mut().workers().len())
            .with_huge_pages(memory.huge_pages());
        let statistics = Statistics { wall_time: started.elapsed(), workers: Vec::new() };
        Self { end: memory.engine().end(), memory, settings, shared_progress, started, statistics }
    }

    /// Handles the events before `end`, which may be beyond the simulation's own end time.
    pub fn advance_to(&mut self, end: M::Time) -> Result<Summary<M::Time>, Error> {
        self.memory.engine_mut().resume(end)?;
        self.step_workers()
    }

    /// Goes on to the [simulation's end time](Simulation::end).
    pub fn advance(&mut self) -> Result<Summary<M::Time>, Error> {
        self.advance_to(self.end)
    }

    fn step_workers(&mut self) -> Result<Summary<M::Time>, Error> {
        let Self { memory, settings, shared_progress, started, statistics, .. } = self;
        let (resumed, workers, stop) =
            (Instant::now(), memory.engine_mut().workers(), &settings.stop);
        let mut callbacks = Some(&mut settings.callbacks);
        let hosts = (0..)
            .map(|index| ThreadHost::new(index, callbacks.take(), stop, shared_progress, *started));
        let panic = drive(workers, settings.pinning, hosts, |is_done| {
            settings.monitor.watch(shared_progress, stop, statistics.wall_time, is_done);
        });
        let is_interrupted =
            |summary: Summary<M::Time>| summary.stop_reason == StopReason::Interrupted;
        let is_out_of_time =
            settings.monitor.time_limit.is_some_and(|limit| resumed.elapsed() >= limit);
        statistics.wall_time += resumed.elapsed();
        let of_worker = |worker: &valleywarp_core::Worker<M>| WorkerStatistics {
            counters: *worker.counters(),
            hot_lp: worker.hot_lp(),
        };
        statistics.workers = workers.iter().map(of_worker).collect();

        let panic = panic.map_err(Error::Spawn)?;
        let result = memory.engine().result().ok_or(SetupError::NotPaused)?;
        if is_out_of_time || result.clone().is_ok_and(is_interrupted) {
            stop.clear();
        }
        result.map_err(|error| {
            settings
                .callbacks
                .sink_error
                .take()
                .map_or_else(|| failure(error, panic), Error::Output)
        })
    }

    /// An LP's committed state, once the run has been advanced.
    pub fn state(&self, lp: LpId) -> Option<&M::State> {
        self.memory.engine().state(lp)
    }

    /// All committed states, in LP order.
    pub fn states(&self) -> impl Iterator<Item = &M::State> + Clone {
        self.memory.engine().states()
    }

    /// Adds an event from outside, at a time that is not yet committed.
    pub fn inject(&mut self, lp: LpId, time: M::Time, message: M::Message) -> Result<(), Error> {
        self.memory.engine_mut().inject(lp, time, message)?;
        // A run that has drained may have announced a later GVT.
        let announced = &mut self.settings.callbacks.announced_gvt;
        if time < *announced {
            *announced = time;
        }
        Ok(())
    }

    /// How the run has gone so far.
    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    /// Ends a run that has been advanced, with [`Model::finish`] for each LP. The states stay where
    /// they are, which spares a large model their copy.
    pub fn finish(&mut self) -> Result<Summary<M::Time>, Error> {
        let Some(Ok(summary)) = self.memory.engine().result() else {
            return Err(SetupError::NotPaused.into());
        };
        let host =
            &mut ThreadHost::new(0, None, &self.settings.stop, &self.shared_progress, self.started);
        let (finished, panic) =
            panics::silently(|| self.memory.engine_mut().finish(host).map_err(Box::new));
        finished.map_err(|error| failure(*error, panic))?;
        Ok(summary)
    }

    /// [Finishes](Self::finish), and moves the states out.
    pub fn into_outcome(mut self) -> Result<Outcome<M>, Error> {
        let summary = self.finish()?;
        Ok(Outcome { states: self.memory.into_states(), summary, statistics: self.statistics })
    }
}

pub(crate) fn failure(error: RunError, panic: Option<String>) -> Error {
    let panic = panic.filter(|_| matches!(error.cause, Cause::Panic(_)));
    Error::Run { error: Box::new(error), panic }
}
