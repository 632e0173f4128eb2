//! What a runtime drives.

use crate::host::{Host, Step};
use crate::model::Model;
use crate::pe::{EndingKind, Pe};
use crate::sequential::Sequential;
use crate::time_warp::TimeWarp;
use crate::types::{AsOrdinal, Cause, Counters, HotLp, Key, Ordinal, RunError};
use core::fmt;

#[allow(clippy::large_enum_variant, reason = "it lives in the arena, and there is no Box")]
pub(super) enum Executor<'a, M: Model> {
    TimeWarp(TimeWarp<'a, M>),
    Sequential(Sequential<'a, M>),
}

/// One processor's part of a run. Call [`step`](Self::step) on every worker of an
/// [`Engine`](crate::Engine), from any threads and in any order, until each is done.
#[repr(align(128))]
#[doc(alias("PE", "processing element"))]
pub struct Worker<'a, M: Model>(Executor<'a, M>);

impl<M: Model> fmt::Debug for Worker<'_, M> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Worker")
            .field("index", &self.index())
            .field("gvt", &self.gvt())
            .finish_non_exhaustive()
    }
}

impl<'a, M: Model> Worker<'a, M> {
    pub(super) fn new(executor: Executor<'a, M>) -> Self {
        Self(executor)
    }

    /// Takes one turn: learns GVT, drains MsgQ and CanQ, reports, and runs a batch of
    /// events. It never waits for another worker, except for a spin lock around a few stores.
    ///
    /// If the host [guards](Host::guard) against panics, one that cannot be undone (in a `Drop`, or in
    /// the host) ends the run for all workers.
    #[inline]
    pub fn step<H: Host<M>>(&mut self, host: &mut H) -> Step {
        let lifecycle = self.pe_mut().lifecycle_mut();
        if lifecycle.is_done() {
            return Step::Done;
        }
        lifecycle.start();
        let step = H::guard(|| match &mut self.0 {
            Executor::TimeWarp(executor) => executor.step(host),
            Executor::Sequential(executor) => executor.step(host),
        });
        step.unwrap_or_else(|panic| {
            let time = self.gvt_key().time.value::<M::Time>();
            self.abandon();
            self.pe_mut().lifecycle_mut().fail(RunError {
                lp: None,
                time,
                cause: Cause::Panic(panic),
            });
            Step::Done
        })
    }

    /// Gives the run up, because this worker will not be stepped again: all others are done at their
    /// next step, and the run has no result.
    pub fn abandon(&mut self) {
        if let Executor::TimeWarp(executor) = &self.0 {
            executor.abandon();
        }
        let gvt = self.gvt_key();
        self.pe_mut().lifecycle_mut().abort(gvt, EndingKind::Failed);
    }

    /// Its place among the workers, from 0.
    pub fn index(&self) -> usize {
        self.pe().id().index()
    }

    /// The time before which it knows everything to be committed.
    pub fn gvt(&self) -> M::Time {
        M::Time::from_ordinal(self.gvt_key().time)
    }

    /// What it has done, as of the last round of GVT.
    pub fn counters(&self) -> &Counters {
        self.pe().counters()
    }

    /// The LP that had most of its events, if one stands out.
    pub fn hot_lp(&self) -> Option<HotLp> {
        self.pe().hot_lp()
    }

    /// The failure that this worker met, if any.
    pub fn failure(&self) -> Option<&RunError> {
        self.pe().lifecycle().failure()
    }

    /// Takes stock. No worker may be inside a step.
    #[cfg(feature = "internals")]
    #[doc(hidden)]
    pub fn audit(&mut self) -> crate::audit::Audit {
        let gvt = self.gvt_key();
        match &mut self.0 {
            Executor::TimeWarp(executor) => executor.audit(),
            Executor::Sequential(executor) => executor.pe_mut().audit(gvt),
        }
    }

    pub(super) fn time_warp(&mut self) -> Option<&mut TimeWarp<'a, M>> {
        if let Executor::TimeWarp(executor) = &mut self.0 { Some(executor) } else { None }
    }

    pub(super) fn sequential_peak_buffers(&self) -> Option<u64> {
        match &self.0 {
            Executor::TimeWarp(_) => None,
            Executor::Sequential(executor) => Some(executor.peak_buffers()),
        }
    }

    /// Ends a pause. No event before the time `from` is pending, and none before `passed` can be
    /// held by the time barrier.
    pub(super) fn resume(&mut self, end: Ordinal, from: Ordinal, passed: Ordinal) {
        self.pe_mut().lifecycle_mut().resume(end, passed);
        self.pe_mut().clock().forget_reading();
        match &mut self.0 {
            Executor::TimeWarp(executor) => executor.resume(Key::cut_at(from)),
            Executor::Sequential(executor) => executor.resume(Key::cut_at(from)),
        }
    }

    fn gvt_key(&self) -> Key {
        match &self.0 {
            Executor::TimeWarp(executor) => executor.committed(),
            Executor::Sequential(executor) => executor.gvt(),
        }
    }

    #[inline]
    pub(crate) fn pe(&self) -> &Pe<'a, M> {
        match &self.0 {
            Executor::TimeWarp(executor) => executor.pe(),
            Executor::Sequential(executor) => executor.pe(),
        }
    }

    #[inline]
    pub(crate) fn pe_mut(&mut self) -> &mut Pe<'a, M> {
        match &mut self.0 {
            Executor::TimeWarp(executor) => executor.pe_mut(),
            Executor::Sequential(executor) => executor.pe_mut(),
        }
    }
}
