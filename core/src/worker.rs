//! What a runtime drives.

use crate::counters::{Counters, HotLp};
use crate::error::{Cause, RunError};
use crate::host::{Host, Step};
use crate::key::Key;
use crate::model::{Model, Ordinal, Time};
use crate::sequential::Sequential;
use crate::site::{Ending, EndingKind, Site};
use crate::time_warp::TimeWarp;

#[allow(clippy::large_enum_variant, reason = "it lives in the arena, and there is no Box")]
pub(crate) enum Executor<'a, M: Model> {
    TimeWarp(TimeWarp<'a, M>),
    Sequential(Sequential<'a, M>),
}

/// One processor's part of a run. Call [`step`](Self::step) on every worker of an
/// [`Engine`](crate::Engine), from any threads and in any order, until each is done.
#[repr(align(128))]
pub struct Worker<'a, M: Model>(pub(crate) Executor<'a, M>);

impl<'a, M: Model> Worker<'a, M> {
    /// Takes one turn: notes GVT, drains MsgQ and CanQ, reports, and runs a batch of
    /// events. It never waits for another worker, except for a spin lock around a few stores.
    ///
    /// If the host [guards](Host::guard) against panics, one that cannot be undone (in a `Drop`, or in
    /// the host) ends the run for all workers.
    #[inline]
    pub fn step<H: Host<M>>(&mut self, host: &mut H) -> Step {
        self.site_mut().is_started = true;
        let step = H::guard(|| match &mut self.0 {
            Executor::TimeWarp(executor) if executor.site.is_done => Step::Done,
            Executor::TimeWarp(executor) => executor.step(host),
            Executor::Sequential(executor) => executor.step(host),
        });
        step.unwrap_or_else(|panic| {
            let (cut, cause) = (self.gvt_key(), Cause::Panic(panic));
            self.abandon();
            let site = self.site_mut();
            site.failure =
                Some(RunError { lp: None, time: M::Time::from_ordinal(cut.time).value(), cause });
            Step::Done
        })
    }

    /// Gives the run up, because this worker will not be stepped again: all others are done at their
    /// next step, and the run has no result.
    pub fn abandon(&mut self) {
        if let Executor::TimeWarp(executor) = &self.0 {
            executor.abandon();
        }
        let ending = Ending { cut: self.gvt_key(), kind: EndingKind::Failed };
        let site = self.site_mut();
        (site.ending, site.is_done) = (Some(ending), true);
    }

    /// Its place among the workers, from 0.
    pub fn index(&self) -> usize {
        self.site().pool.id().index()
    }

    /// The time before which it knows everything to be committed.
    pub fn gvt(&self) -> M::Time {
        M::Time::from_ordinal(self.gvt_key().time)
    }

    /// What it has done, as of the last round of GVT.
    pub fn counters(&self) -> &Counters {
        &self.site().counters
    }

    /// The LP that had most of its events, if one stands out.
    pub fn hot_lp(&self) -> Option<HotLp> {
        self.site().hot_lps.hottest()
    }

    /// The failure that this worker met, if any.
    pub fn failure(&self) -> Option<&RunError> {
        self.site().failure.as_ref()
    }

    /// Takes stock. No worker may be inside a step.
    #[cfg(feature = "internals")]
    #[doc(hidden)]
    pub fn audit(&mut self) -> crate::internals::Audit {
        let gvt = self.gvt_key();
        match &mut self.0 {
            Executor::TimeWarp(executor) => executor.audit(),
            Executor::Sequential(executor) => executor.site.audit(gvt),
        }
    }

    fn gvt_key(&self) -> Key {
        match &self.0 {
            Executor::TimeWarp(executor) => executor.gvt(),
            Executor::Sequential(executor) => executor.gvt(),
        }
    }

    #[inline]
    pub(crate) fn site(&self) -> &Site<'a, M> {
        match &self.0 {
            Executor::TimeWarp(executor) => &executor.site,
            Executor::Sequential(executor) => &executor.site,
        }
    }

    #[inline]
    pub(crate) fn site_mut(&mut self) -> &mut Site<'a, M> {
        match &mut self.0 {
            Executor::TimeWarp(executor) => &mut executor.site,
            Executor::Sequential(executor) => &mut executor.site,
        }
    }
}
