//! What a runtime supplies to the kernel.

use crate::model::Model;
use crate::types::{Counters, LpId, ModelError, Moment};
use core::time::Duration;

/// What one call of `step` did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub enum Step {
    /// It handled events or moved messages. Step it again soon.
    Worked,
    /// Nothing: it waits for other workers. This is the moment to yield.
    Idle,
    /// The run is over or paused, for this worker.
    Done,
}

/// A request to end a run early. It waits until every LP's `init` has run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Interrupt {
    /// Finish the events at GVT's time first, so that the result is that of a run with an end time.
    AfterThisTime,
    /// Stop at GVT, even between two events of one time. It ends an endless loop of zero delays.
    /// If the next event is a blocking one, its I/O may have run; a resumed run does not repeat it.
    AtOnce,
}

/// The sink can take no more records. The run fails with [`Cause::OutputClosed`](crate::Cause).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, thiserror::Error)]
#[error("the sink can take no more records")]
pub struct OutputClosed;

/// How far a run has come, as one worker sees it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'p, T> {
    /// GVT: everything before this time is committed. It never falls, and stops at the end time. It
    /// waits for this worker's records to be passed on.
    pub gvt: T,
    /// Whether every LP has had its `init`.
    pub is_set_up: bool,
    /// How deep the event at GVT is in a chain of zero delays.
    pub chain_depth: u32,
    /// The LP that sent the event at GVT.
    pub sender: Option<LpId>,
    /// This worker's counters.
    pub counters: &'p Counters,
    /// How many pending events this worker has.
    pub pending_events: u64,
    /// How many processed events it still keeps.
    pub uncommitted_events: u64,
}

/// The runtime around one worker: its clock, its output and its signals. Every method has a
/// default, and `()` is the host that has none of them.
pub trait Host<M: Model> {
    /// Calls `call`, and turns a panic into its message. Where panics abort, there is nothing to
    /// do.
    ///
    /// # Errors
    /// `call` panicked.
    #[doc(alias = "catch_unwind")]
    #[inline(always)]
    fn guard<R>(call: impl FnOnce() -> R) -> Result<R, ModelError> {
        Ok(call())
    }

    /// Has to call `read` once, which calls [`Model::blocking_io`]. That may start threads and programs,
    /// so a runtime can lift a thread's pin meanwhile, or use another thread.
    fn blocking_io(read: &mut (dyn FnMut() + Send)) {
        read();
    }

    /// The time since some fixed instant. Without a clock, counts of events pace the run.
    fn clock(&mut self) -> Option<Duration> {
        None
    }

    /// Asked by [`Engine::rebalance`](crate::Engine::rebalance): the part of the time since its last
    /// call for which the workers wanted a core and had none. A large one makes it try fewer workers.
    fn preempted_share(&mut self) -> f64 {
        0.0
    }

    /// Takes one committed record. Only the first worker's host gets any, in the order of the
    /// sequential run. While this call takes its time, the run waits.
    ///
    /// # Errors
    /// Refusing a record fails the run at that record's time.
    fn output(&mut self, moment: Moment<M::Time>, record: M::Output) -> Result<(), OutputClosed> {
        let _ = (moment, record);
        Ok(())
    }

    /// Shows the host of a worker other than the first each of that worker's records, in order,
    /// once it is committed. Work done here, such as formatting, is done in parallel. The record
    /// then goes to the first worker's
    /// [`deliver_prepared_output`](Self::deliver_prepared_output), unless the sink has closed.
    fn prepare_output(&mut self, moment: Moment<M::Time>, record: &M::Output) {
        let _ = (moment, record);
    }

    /// Called before the first worker can see the records that have been prepared since the last
    /// call.
    fn publish_prepared_output(&mut self) {}

    /// Called in the place of [`output`](Self::output) for a record that the host of the worker
    /// with that [index](crate::Worker::index) has prepared.
    ///
    /// # Errors
    /// As for `output`.
    fn deliver_prepared_output(
        &mut self,
        worker: usize,
        moment: Moment<M::Time>,
        record: M::Output,
    ) -> Result<(), OutputClosed> {
        let _ = worker;
        self.output(moment, record)
    }

    /// Called after each round of GVT. At the first worker, all output before GVT has been
    /// delivered, except while the last records of a run are still on their way.
    fn progress(&mut self, progress: &Progress<'_, M::Time>) {
        let _ = progress;
    }

    /// Asked in each round of GVT. Go on answering until the run is done.
    fn interrupt(&mut self) -> Option<Interrupt> {
        None
    }

    /// A new place for the simulated-time barrier, if it has one. The first worker's host is asked
    /// in each round of GVT, and before any event runs. No event at or beyond the barrier runs
    /// until it is moved; one that is moved to before GVT takes effect at GVT.
    fn time_barrier(&mut self) -> Option<M::Time> {
        None
    }

    /// Called while another worker holds the spin lock of a MsgQ or CanQ.
    #[doc(alias = "back-off")]
    fn relax(&mut self) {
        core::hint::spin_loop();
    }

    /// Called between the phases of a step, with no lock held. A test can step other workers here,
    /// to explore schedules on one thread.
    #[doc(hidden)]
    #[inline(always)]
    fn preemption_point(&mut self) {}
}

impl<M: Model> Host<M> for () {}
