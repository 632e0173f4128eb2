//! Handing workers to processors that cannot borrow them.

use super::Engine;
use super::worker::Worker;
use crate::model::Model;
use crate::policies::{Full, Policies};
use core::fmt;

/// An [`Engine`] whose workers can be taken out and put back. It is for runtimes without scoped
/// threads, where a borrow from [`Engine::workers`] would have to last for ever.
///
/// ```
/// # use valleywarp_core::*;
/// fn run_elsewhere<M: Model>(engine: Engine<'static, M>, spawn_and_join: fn(Worker<M>) -> Worker<M>) {
///     let mut depot = Depot::new(engine);
///     let worker = depot.take(0).unwrap();
///     assert!(depot.engine().is_none());
///     assert!(depot.put_back(spawn_and_join(worker)).is_ok());
///     assert!(depot.engine().is_some());
/// }
/// ```
#[doc(alias("worker pool", "WorkerSlots"))]
pub struct Depot<'a, M: Model, P = Full>(Engine<'a, M, P>);

impl<M: Model, P: Policies> fmt::Debug for Depot<'_, M, P> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Depot").field(&self.0).finish()
    }
}

impl<'a, M: Model, P: Policies> Depot<'a, M, P> {
    /// Takes charge of an engine, with all its workers in.
    pub fn new(engine: Engine<'a, M, P>) -> Self {
        Self(engine)
    }

    /// The worker with that [index](Worker::index), unless it is out or there is none.
    pub fn take(&mut self, index: usize) -> Option<Worker<'a, M, P>> {
        let workers = &mut self.0.workers;
        let at = workers.iter().position(|worker| worker.index() == index)?;
        (at + 1..workers.len()).for_each(|next| workers.swap(next - 1, next));
        workers.pop()
    }

    /// Returns a worker that was taken from here.
    ///
    /// # Errors
    /// Another engine's worker is handed back.
    pub fn put_back(&mut self, worker: Worker<'a, M, P>) -> Result<(), Worker<'a, M, P>> {
        if !self.0.owns(&worker) {
            return Err(worker);
        }
        self.0.workers.push(worker)?;
        self.0.sort_workers();
        Ok(())
    }

    /// The engine, while all its workers are in.
    pub fn engine(&mut self) -> Option<&mut Engine<'a, M, P>> {
        (self.0.workers.room() == 0).then_some(&mut self.0)
    }
}
