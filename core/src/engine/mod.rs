//! A whole simulation in one block of memory.

mod depot;
mod paused;

pub use depot::Depot;

use crate::config::Config;
use crate::counters::{Counters, StopReason, Summary};
use crate::error::{Cause, RunError, SetupError};
use crate::host::{Host, Step};
use crate::layout::Demand;
use crate::model::{Model, Ordinal, Time};
use crate::placement::{Directory, Placement};
use crate::sequential::{Checker, Sequential};
use crate::shared::Shared;
use crate::site::{EndingKind, Site};
use crate::time_warp::TimeWarp;
use crate::worker::{Executor, Worker};
use core::mem::MaybeUninit;
use serde::Serialize;
use valleywarp_arena::{ALIGNMENT, FixedVec, Memory, Pools, TooSmall};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    TimeWarp,
    Sequential,
}

/// A model, its workers and all their memory. It allocates nothing, and does nothing by itself:
/// the runtime steps the [`workers`](Self::workers). See the [crate's front page](crate).
pub struct Engine<'a, M: Model> {
    workers: FixedVec<'a, Worker<'a, M>>,
    directory: Directory<'a>,
    end: M::Time,
    injected: u64,
    /// Events added during a pause do not change why the run paused.
    was_drained: bool,
    is_finished: bool,
}

impl<'a, M: Model> Engine<'a, M> {
    /// A Time Warp run. `memory` must be aligned like a [`Block`](crate::Block); [`Demand`] says how
    /// much is enough. Only what the run uses of it is touched.
    pub fn new(
        model: &'a M,
        config: &Config<'_, M::Time>,
        memory: &'a mut [MaybeUninit<u8>],
    ) -> Result<Self, SetupError> {
        Self::build(model, config, memory, Kind::TimeWarp)
    }

    /// A run on one worker that has no rollback machinery.
    pub fn sequential(
        model: &'a M,
        config: &Config<'_, M::Time>,
        memory: &'a mut [MaybeUninit<u8>],
    ) -> Result<Self, SetupError> {
        Self::build(model, &config.workers(1).placement(Placement::Block), memory, Kind::Sequential)
    }

    /// A sequential run that undoes and repeats every event, and fails with
    /// [`Cause::NotRepeatable`] at the first that does not come out the same.
    pub fn checking(
        model: &'a M,
        config: &Config<'_, M::Time>,
        memory: &'a mut [MaybeUninit<u8>],
    ) -> Result<Self, SetupError>
    where
        M: Model<State: Serialize, Message: Serialize, Output: Serialize>,
    {
        let mut engine = Self::sequential(model, config, memory)?;
        if let Executor::Sequential(executor) = &mut engine.workers[0].0 {
            executor.checker = Some(Checker::new());
        }
        Ok(engine)
    }

    fn build(
        model: &'a M,
        config: &Config<'_, M::Time>,
        block: &'a mut [MaybeUninit<u8>],
        kind: Kind,
    ) -> Result<Self, SetupError> {
        config.validate()?;
        let lp_count = model.lp_count();
        if !(1..u32::MAX).contains(&lp_count) {
            return Err(SetupError::Invalid {
                setting: "the number of LPs",
                expected: "from 1 to 4294967294",
            });
        }
        let layout = config.demand(lp_count).fit::<M>(block.len() as u64)?;
        if !block.as_ptr().addr().is_multiple_of(ALIGNMENT) {
            return Err(SetupError::Misaligned);
        }

        let memory = &mut Memory::new(block);
        let mut workers = FixedVec::new(memory, config.workers)?;
        let directory = Directory::new(memory, config.placement, lp_count, config.workers)?;
        let shared = Shared::new(memory, config.workers, layout.share())?;
        for pool in Pools::new(memory, layout.buffers, config.quota_for(layout.buffers))?
            .take(config.workers)
        {
            let site = Site::new(memory, (model, config, &layout), directory, pool)?;
            let executor = match kind {
                Kind::TimeWarp => {
                    Executor::TimeWarp(TimeWarp::new(memory, (config, &layout), shared, site)?)
                }
                Kind::Sequential => Executor::Sequential(Sequential::new(site)),
            };
            workers.push(Worker(executor)).map_err(|_| TooSmall)?;
        }
        Ok(Self {
            workers,
            directory,
            end: config.end,
            injected: 0,
            was_drained: false,
            is_finished: false,
        })
    }

    /// The workers. Each can go to a thread of its own.
    pub fn workers(&mut self) -> &mut [Worker<'a, M>] {
        &mut self.workers
    }

    /// How many LPs the model has.
    pub fn lp_count(&self) -> u32 {
        self.directory.lp_count()
    }

    /// The end time.
    pub fn end(&self) -> M::Time {
        self.end
    }

    /// Steps all workers in turn on this thread, until the run stops.
    pub fn run(&mut self, host: &mut impl Host<M>) -> Result<Summary<M::Time>, RunError> {
        loop {
            if let Some(result) = self.result() {
                return result;
            }
            for worker in self.workers.iter_mut() {
                let _: Step = worker.step(host);
            }
        }
    }

    /// How the run ended or paused, once every worker is done.
    pub fn result(&self) -> Option<Result<Summary<M::Time>, RunError>> {
        let sites = || self.workers.iter().map(Worker::site);
        if !sites().all(|site| site.is_done) {
            return None;
        }
        if let Some(error) = self.error() {
            return Some(Err(error));
        }
        let first = self.workers[0].site();
        let ending = first.ending?;
        let last_committed = sites().map(|site| site.last_committed).max()?;
        let is_drained = self.was_drained || sites().all(|site| site.live_events() == 0);
        let (stop_reason, time, includes_committed_time) = match ending.kind {
            EndingKind::Requested => (StopReason::Requested, ending.cut.time, true),
            _ if is_drained => (StopReason::Drained, last_committed, true),
            EndingKind::InterruptedAtOnce => (StopReason::Interrupted, ending.cut.time, true),
            EndingKind::Interrupted => (StopReason::Interrupted, ending.cut.time, false),
            EndingKind::EndTime | EndingKind::Failed => {
                (StopReason::EndTime, ending.cut.time, false)
            }
        };
        Some(Ok(Summary {
            stop_reason,
            committed_time: M::Time::from_ordinal(time),
            includes_committed_time,
            counters: sites().fold(Counters::default(), |all, site| all.merged(&site.counters)),
            arena_bytes: first.arena_bytes,
            buffers: first.pool.capacity(),
            sequential_peak_buffers: match &self.workers[0].0 {
                Executor::Sequential(executor) => Some(executor.peak_buffers),
                Executor::TimeWarp(_) => None,
            },
        }))
    }

    fn error(&self) -> Option<RunError> {
        let sites = || self.workers.iter().map(Worker::site);
        let at =
            |time, cause| RunError { lp: None, time: M::Time::from_ordinal(time).value(), cause };
        // A refused record is before GVT, and so before any event that failed.
        let closed = sites()
            .find_map(|site| site.output_closed_at)
            .map(|time| at(time, Cause::OutputClosed));
        // A failure that an interrupt overtook does not count: a resumed run meets it again.
        let failed =
            sites().find_map(|site| site.ending.filter(|ending| ending.kind == EndingKind::Failed));
        closed.or_else(|| {
            let cut = failed?.cut;
            sites().find_map(|site| site.failure.clone()).or(Some(at(cut.time, Cause::Abandoned)))
        })
    }
}

impl<T> Config<'_, T> {
    /// What a run with these settings and that many LPs needs, before its peak of buffers is added.
    pub const fn demand(&self, lps: u32) -> Demand {
        let demand = Demand::new(lps).workers(self.workers);
        if let Placement::Custom(_) = self.placement { demand.custom_placement() } else { demand }
    }
}
