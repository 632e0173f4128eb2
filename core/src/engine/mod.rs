//! A whole simulation in one block of memory.

mod depot;
mod parts;
mod paused;
mod tally;

pub use depot::Depot;
pub(crate) use parts::Parts;
pub use tally::Tally;

use crate::config::Config;
use crate::counters::Summary;
use crate::error::{RunError, SetupError};
use crate::host::{Host, Step};
use crate::layout::Layout;
use crate::model::Model;
use crate::placement::{Directory, Placement};
use crate::sequential::{Checker, Sequential};
use crate::site::Site;
use crate::time_warp::TimeWarp;
use crate::worker::{Executor, Worker};
use core::mem::MaybeUninit;
use serde::Serialize;
use valleywarp_arena::{FixedVec, Memory, TooSmall};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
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
    /// A Time Warp run. `memory` must be aligned like a [`Block`](crate::Block); [`Demand`](crate::Demand)
    /// says how much is enough. Only what the run uses of it is touched.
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
    /// [`Cause::NotRepeatable`](crate::Cause::NotRepeatable) at the first that does not come out the same.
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
        let layout = config.layout(model, None, block)?;
        let memory = &mut Memory::new(block);
        let mut parts = Parts::new(memory, (model, config, &layout), None)?;
        Self::assemble(memory, (model, config, &layout), &mut parts, kind)
    }

    pub(crate) fn assemble(
        memory: &mut Memory<'a>,
        (model, config, layout): (&'a M, &Config<'_, M::Time>, &Layout),
        parts: &mut Parts<'a, M>,
        kind: Kind,
    ) -> Result<Self, SetupError> {
        let (directory, shared) = (parts.directory, parts.shared);
        let mut workers = FixedVec::new(memory, config.workers)?;
        for pool in parts.pools.by_ref().take(config.workers) {
            let site = Site::new(memory, (model, config, layout), directory, pool)?;
            let executor = match kind {
                Kind::TimeWarp => {
                    Executor::TimeWarp(TimeWarp::new(memory, (config, layout), shared, site)?)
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

    /// The workers. Each can go to a thread of its own, but must keep its place in this slice.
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
        self.tally().map(|tally| tally.result())
    }

    pub(crate) fn tally(&self) -> Option<Tally> {
        let mut tally = Tally::of(self.sites())?;
        tally.is_drained |= self.was_drained;
        if let Executor::Sequential(executor) = &self.workers[0].0 {
            tally.sequential_peak_buffers = Some(executor.peak_buffers);
        }
        Some(tally)
    }

    pub(crate) fn sites(&self) -> impl Iterator<Item = &Site<'a, M>> + Clone {
        self.workers.iter().map(Worker::site)
    }
}
