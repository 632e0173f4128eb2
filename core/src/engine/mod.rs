//! A whole simulation in one block of memory.

mod block;
mod demand;
mod depot;
mod end_report;
mod executor_kind;
mod finishing;
mod migration;
mod moving_room;
mod parts;
mod paused;
mod rebalance;
mod restored;
mod worker;

pub use block::Block;
pub use demand::Demand;
pub(crate) use demand::GatewayDemand;
#[cfg(feature = "internals")]
pub use demand::RESERVE_BUFFERS_PER_WORKER;
pub use depot::Depot;
pub(crate) use end_report::EndReport;
pub use executor_kind::ExecutorKind;
pub use finishing::Unfinished;
pub(crate) use parts::{NodeRank, Parts};
pub(crate) use restored::RestoredPause;
pub use worker::Worker;

use crate::balance::Balancer;
use crate::config::Config;
use crate::host::{Host, Step};
use crate::model::{Model, ModelFacts};
use crate::pe::Pe;
use crate::placement::{Directory, Placement};
use crate::policies::{Full, Lean, Policies};
use crate::sequential::Checker;
use crate::time_warp::TimeWarp;
use crate::types::{Cause, RunError, SetupError, Summary, Time};
use core::fmt;
use core::mem::MaybeUninit;
use executor_kind::Kind;
use serde::Serialize;
use valleywarp_arena::{FixedVec, Memory, PoolId, TooSmall};
use worker::Executor;

/// A model, its workers and all their memory. It allocates nothing, and does nothing by itself:
/// the runtime steps the [`workers`](Self::workers). See the [crate's front page](crate).
pub struct Engine<'a, M: Model, P = Full> {
    workers: FixedVec<'a, Worker<'a, M, P>>,
    directory: Directory<'a>,
    end: M::Time,
    injected: u64,
    /// The events that were committed before the checkpoint that it goes on from.
    restored_events: u64,
    /// `None` if LPs cannot move.
    balancer: Option<&'a mut Balancer<'a>>,
    workers_in_use: usize,
    /// The initial placement, while the first worker has all LPs in its stead.
    postponed: Option<Directory<'a>>,
}

impl<M: Model, P: Policies> fmt::Debug for Engine<'_, M, P> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Engine")
            .field("lp_count", &self.lp_count())
            .field("end", &self.end)
            .field("workers", &self.workers)
            .finish_non_exhaustive()
    }
}

impl<'a, M: Model> Engine<'a, M> {
    /// A Time Warp run. `memory` must be aligned like a [`Block`]; [`Demand`] says how much is enough.
    /// Only what the run uses of it is touched.
    ///
    /// # Errors
    /// A setting, the number of LPs or the lookahead is out of range, the placement names a worker that does not
    /// exist, or `memory` is misaligned or cannot hold the LPs and workers.
    pub fn new(
        model: &'a M,
        config: &Config<'_, M::Time>,
        memory: &'a mut [MaybeUninit<u8>],
    ) -> Result<Self, SetupError> {
        Self::time_warp_in(model, config, Memory::new(memory))
    }

    /// Any of the constructors, in memory that may be only reserved.
    ///
    /// # Errors
    /// As for [`new`](Self::new).
    #[doc(hidden)]
    pub fn of_kind(
        kind: ExecutorKind<M>,
        model: &'a M,
        config: &Config<'_, M::Time>,
        memory: Memory<'a>,
    ) -> Result<Self, SetupError> {
        match kind.0 {
            Kind::TimeWarp => Self::time_warp_in(model, config, memory),
            Kind::OnOneWorker(checker) => Self::on_one_worker(model, config, memory, checker),
        }
    }

    fn time_warp_in(
        model: &'a M,
        config: &Config<'_, M::Time>,
        memory: Memory<'a>,
    ) -> Result<Self, SetupError> {
        if let (1, true, Placement::Auto) = (config.workers, config.parks, config.placement) {
            return Self::on_one_worker(model, config, memory, None);
        }
        let facts = ModelFacts::of(model);
        let mut parts = Parts::new(memory, config, facts, config.demand(facts.lp_count), None)?;
        let mut engine = Self::time_warp(model, config, &mut parts)?;
        if engine.balancer.as_ref().is_some_and(|balancer| balancer.starts_alone()) {
            engine.start_alone();
        }
        Ok(engine)
    }

    /// A run on one worker that has no rollback machinery.
    ///
    /// # Errors
    /// As for [`new`](Self::new).
    pub fn sequential(
        model: &'a M,
        config: &Config<'_, M::Time>,
        memory: &'a mut [MaybeUninit<u8>],
    ) -> Result<Self, SetupError> {
        Self::on_one_worker(model, config, Memory::new(memory), None)
    }

    /// A sequential run that undoes and repeats every event, and fails with
    /// [`Cause::NotRepeatable`] at the first that does not come out the same.
    ///
    /// # Errors
    /// As for [`new`](Self::new).
    pub fn checking(
        model: &'a M,
        config: &Config<'_, M::Time>,
        memory: &'a mut [MaybeUninit<u8>],
    ) -> Result<Self, SetupError>
    where
        M: Model<State: Serialize, Message: Serialize, Output: Serialize>,
    {
        Self::on_one_worker(model, config, Memory::new(memory), Some(Checker::new()))
    }

    fn on_one_worker(
        model: &'a M,
        config: &Config<'_, M::Time>,
        memory: Memory<'a>,
        checker: Option<Checker<M>>,
    ) -> Result<Self, SetupError> {
        let config = &config.on_one_worker();
        let facts = ModelFacts::of(model);
        let mut parts = Parts::new(memory, config, facts, config.demand(facts.lp_count), None)?;
        // It takes the room of the history, which this executor does not have.
        let checker =
            checker.map(|checker| parts.memory.place(checker)).transpose()?.map(|it| &*it);
        Self::assemble(config, &mut parts, |parts, _| {
            let (pe, place) =
                (parts.next_pe::<Full>(model, config)?, FixedVec::new(&mut parts.memory, 1)?);
            Worker::new(place, || Executor::sequential(pe, checker))
        })
    }
}

impl<'a, M: Model> Engine<'a, M, Lean> {
    /// Like [`new`](Engine::new), for firmware that is short of flash. The calendar queue, and the code that
    /// moves LPs, parks workers and runs events unsaved, are left out of the program. So the pending set is a
    /// [skew heap](crate::Queue::SkewHeap), and with [`Placement::Auto`] LPs stay where they start.
    ///
    /// # Errors
    /// As for `new`.
    pub fn lean(
        model: &'a M,
        config: &Config<'_, M::Time>,
        memory: &'a mut [MaybeUninit<u8>],
    ) -> Result<Self, SetupError> {
        let facts = ModelFacts::of(model);
        let mut parts = Parts::for_policies::<Lean>(
            Memory::new(memory),
            config,
            facts,
            config.demand(facts.lp_count),
            None,
        )?;
        Self::time_warp(model, config, &mut parts)
    }
}

impl<'a, M: Model, P: Policies> Engine<'a, M, P> {
    pub(crate) fn time_warp(
        model: &'a M,
        config: &Config<'_, M::Time>,
        parts: &mut Parts<'a, M>,
    ) -> Result<Self, SetupError> {
        Self::assemble(config, parts, |parts, first| {
            let (pe, place) =
                (parts.next_pe::<P>(model, config)?, FixedVec::new(&mut parts.memory, 1)?);
            let Parts { memory, layout, shared, .. } = parts;
            let first = first.and_then(Worker::time_warp);
            TimeWarp::build(memory, config, layout, *shared, pe, first, |time_warp| {
                Worker::new(place, || Executor::TimeWarp(time_warp, None))
            })
        })
    }

    /// `make_worker` is shown the first worker, once there is one. This is not inlined, so that its large
    /// frame has left the stack before a step needs that.
    #[inline(never)]
    fn assemble(
        config: &Config<'_, M::Time>,
        parts: &mut Parts<'a, M>,
        mut make_worker: impl FnMut(
            &mut Parts<'a, M>,
            Option<&mut Worker<'a, M, P>>,
        ) -> Result<Worker<'a, M, P>, TooSmall>,
    ) -> Result<Self, SetupError> {
        let directory = parts.directory;
        let mut workers = FixedVec::new(&mut parts.memory, config.workers)?;
        for _ in 0..config.workers {
            let worker = make_worker(parts, workers.first_mut())?;
            workers.push(worker).map_err(|_| TooSmall)?;
        }
        let room = parts.layout.moving.filter(|_| P::REBALANCES);
        let balancer = room.map(|room| Balancer::new(&mut parts.memory, &room, config));
        Ok(Self {
            workers,
            directory,
            end: config.end,
            injected: 0,
            restored_events: 0,
            balancer: balancer.transpose()?,
            workers_in_use: config.workers,
            postponed: None,
        })
    }

    /// The workers, for the runtime to step. Each can go to a thread of its own.
    ///
    /// Their order in the slice does not matter. While one is swapped for another engine's, its LPs
    /// have no state, and the run counts as [abandoned](Cause::Abandoned).
    pub fn workers(&mut self) -> &mut [Worker<'a, M, P>] {
        &mut self.workers
    }

    /// How many LPs the model has.
    pub fn lp_count(&self) -> u32 {
        self.directory.lp_count()
    }

    /// The time before which the run handles all events: the configured one, or that of the last
    /// [`resume`](Self::resume).
    pub fn end(&self) -> M::Time {
        self.end
    }

    /// Steps all workers in turn on this thread, until the run stops.
    ///
    /// # Errors
    /// The run has failed, as a sequential run would.
    pub fn run(&mut self, host: &mut impl Host<M>) -> Result<Summary<M::Time>, RunError> {
        loop {
            if let Some(result) = self.result() {
                return result;
            }
            for worker in self.workers.iter_mut() {
                let _: Step = worker.step(host);
            }
            self.rebalance(host);
        }
    }

    /// How the run ended or paused, once every worker is done and there is nothing to
    /// [`rebalance`](Self::rebalance).
    pub fn result(&self) -> Option<Result<Summary<M::Time>, RunError>> {
        if !self.workers.iter().all(|worker| self.owns(worker)) {
            return Some(Err(RunError {
                lp: None,
                time: M::Time::ZERO.value(),
                cause: Cause::Abandoned,
            }));
        }
        self.end_report().filter(|_| self.review_cut().is_none()).map(|report| report.result())
    }

    pub(crate) fn end_report(&self) -> Option<EndReport> {
        let report = EndReport::of(self.pes(), self.workers[0].sequential_peak_buffers())?;
        Some(report.after_restored_events(self.restored_events))
    }

    pub(crate) fn directory(&self) -> &Directory<'a> {
        &self.directory
    }

    pub(crate) fn pes(&self) -> impl Iterator<Item = &Pe<'a, M>> + Clone {
        self.workers.iter().map(Worker::pe)
    }

    fn owns(&self, worker: &Worker<'a, M, P>) -> bool {
        worker.pe().directory().is_same(&self.directory)
    }

    /// By insertion: they are nearly always in order, and the library's sort would be compiled anew for
    /// each model.
    fn sort_workers(&mut self) {
        for mut at in 1..self.workers.len() {
            while at > 0 && self.workers[at - 1].index() > self.workers[at].index() {
                self.workers.swap(at - 1, at);
                at -= 1;
            }
        }
    }

    /// Where in `workers` the runtime has left the worker with that id.
    #[inline]
    fn position_of(&self, id: PoolId) -> Option<usize> {
        let is_it = |worker: &Worker<'a, M, P>| worker.pe().id() == id && self.owns(worker);
        if is_it(self.workers.get(id.index())?) {
            Some(id.index())
        } else {
            self.workers.iter().position(is_it)
        }
    }
}
