//! What a runtime drives.

use crate::host::{Host, Step};
use crate::model::Model;
use crate::pe::{Ending, EndingKind, Pe, TimeLimits};
use crate::policies::{Full, Policies};
use crate::sequential::{Checker, Sequential};
use crate::time_warp::TimeWarp;
use crate::types::{AsOrdinal, Cause, Counters, HotLp, Key, ModelError, Ordinal, RunError};
use core::fmt;
use valleywarp_arena::{FixedVec, Footprint, TooSmall};

#[allow(clippy::large_enum_variant, reason = "it lives in the arena, and there is no Box")]
pub(super) enum Executor<'a, M: Model, P> {
    /// While all other workers are parked, the sequential executor runs its PE.
    TimeWarp(TimeWarp<'a, M, P>, Option<Sequential<'a, M>>),
    Sequential(Pe<'a, M>, Sequential<'a, M>),
}

impl<'a, M: Model, P: Policies> Executor<'a, M, P> {
    pub(super) fn sequential(mut pe: Pe<'a, M>, checker: Option<&'a Checker<M>>) -> Self {
        let sequential = Sequential::new(&mut pe, checker, Key::ZERO);
        Self::Sequential(pe, sequential)
    }

    #[inline]
    fn in_charge(&mut self) -> InCharge<'_, 'a, M, P> {
        match self {
            // Only Time Warp hears that a parked worker was abandoned.
            Self::TimeWarp(time_warp, alone) => match alone {
                Some(alone) if !time_warp.is_abandoned() => {
                    InCharge::Sequential(alone, time_warp.pe_mut())
                }
                _ => InCharge::TimeWarp(time_warp),
            },
            Self::Sequential(pe, sequential) => InCharge::Sequential(sequential, pe),
        }
    }
}

/// The executor that runs a worker's events now.
enum InCharge<'w, 'a, M: Model, P> {
    TimeWarp(&'w mut TimeWarp<'a, M, P>),
    Sequential(&'w mut Sequential<'a, M>, &'w mut Pe<'a, M>),
}

/// One processor's part of a run. Call [`step`](Self::step) on every worker of an
/// [`Engine`](crate::Engine), from any threads and in any order, until each is done.
#[doc(alias("PE", "processing element"))]
pub struct Worker<'a, M: Model, P = Full>(
    /// Exactly one. It stays in the arena, so a worker that is handed about takes no stack to speak of.
    FixedVec<'a, Executor<'a, M, P>>,
);

const _: () = assert!(size_of::<FixedVec<u8>>() <= 32);

impl<M: Model, P: Policies> fmt::Debug for Worker<'_, M, P> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Worker")
            .field("index", &self.index())
            .field("gvt", &self.gvt())
            .finish_non_exhaustive()
    }
}

impl<'a, M: Model, P: Policies> Worker<'a, M, P> {
    /// For that many.
    pub(super) const fn footprint(workers: u64) -> Footprint {
        Footprint::of_whole::<Self>(workers)
            .and(Footprint::of_whole::<Executor<M, P>>(1).times(workers))
    }

    /// The executor is made only once it has a place, so that it is built there and not on the stack.
    #[inline(always)]
    pub(super) fn new(
        mut place: FixedVec<'a, Executor<'a, M, P>>,
        make: impl FnOnce() -> Executor<'a, M, P>,
    ) -> Result<Self, TooSmall> {
        place.push_with(make).map_err(|_| TooSmall)?;
        Ok(Self(place))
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
        let step = H::guard(|| match self.0[0].in_charge() {
            InCharge::TimeWarp(executor) => executor.step(host),
            InCharge::Sequential(executor, pe) if P::REBALANCES => executor.step(pe, host),
            InCharge::Sequential(..) => unreachable!("kernel bug: a lean engine runs sequentially"),
        });
        step.unwrap_or_else(|panic| {
            self.fail_with_panic(self.gvt_key(), panic);
            Step::Done
        })
    }

    pub(super) fn fail_with_panic(&mut self, gvt: Key, panic: ModelError) {
        let (time, cause) = (gvt.time.value::<M::Time>(), Cause::Panic(panic));
        self.abandon();
        self.pe_mut().lifecycle_mut().fail(RunError { lp: None, time, cause });
    }

    /// Gives the run up, because this worker will not be stepped again: all others are done at their
    /// next step, and the run has no result.
    pub fn abandon(&mut self) {
        if let Executor::TimeWarp(executor, _) = &self.0[0] {
            executor.abandon();
        }
        let gvt = self.gvt_key();
        self.pe_mut().lifecycle_mut().abort(gvt, EndingKind::Failed);
    }

    /// Whether its next step would be [`Step::Done`], and do nothing.
    pub fn is_done(&self) -> bool {
        self.pe().lifecycle().is_done()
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
        match self.0[0].in_charge() {
            InCharge::TimeWarp(executor) => executor.audit(),
            InCharge::Sequential(_, pe) => pe.audit(gvt),
        }
    }

    pub(super) fn time_warp(&mut self) -> Option<&mut TimeWarp<'a, M, P>> {
        if let Executor::TimeWarp(executor, _) = &mut self.0[0] { Some(executor) } else { None }
    }

    pub(super) fn sequential_peak_buffers(&self) -> Option<u64> {
        match &self.0[0] {
            Executor::TimeWarp(..) => None,
            Executor::Sequential(_, executor) => Some(executor.peak_buffers()),
        }
    }

    /// Ends a pause. No event before the time `from` is pending, and none before `passed` can be
    /// held by the time barrier.
    pub(super) fn resume(&mut self, end: Ordinal, from: Ordinal, passed: Ordinal) {
        self.pe_mut().lifecycle_mut().resume(end, passed);
        self.pe_mut().clock().forget_reading();
        self.set_gvt(Key::cut_at(from));
    }

    /// Pauses a worker that has got its LPs and events from a checkpoint.
    pub(super) fn pause_restored(&mut self, ending: Ending) {
        self.pe_mut().lifecycle_mut().pause_restored(ending);
        if let Some(time_warp) = self.time_warp() {
            time_warp.on_move();
        }
        self.set_gvt(ending.cut);
    }

    fn set_gvt(&mut self, from: Key) {
        match self.0[0].in_charge() {
            InCharge::TimeWarp(executor) => executor.resume(from),
            InCharge::Sequential(executor, pe) => executor.resume(pe, from),
        }
    }

    /// Ends a pause for a review, as one of that many workers.
    pub(super) fn go_on(&mut self, cut: Key, limits: TimeLimits, workers: usize) {
        self.pe_mut().lifecycle_mut().go_on(limits, cut);
        self.become_one_of(workers, cut);
    }

    /// No event before `cut` is pending.
    pub(super) fn become_one_of(&mut self, workers: usize, cut: Key) {
        if let Executor::TimeWarp(time_warp, alone) = &mut self.0[0] {
            time_warp.go_on(cut, workers);
            *alone = (workers == 1).then(|| Sequential::new(time_warp.pe_mut(), None, cut));
        }
    }

    /// What it takes to make the copies of states again that a pause drops.
    pub(super) fn recopying_nanoseconds(&self) -> f64 {
        match &self.0[0] {
            Executor::TimeWarp(time_warp, None) => time_warp.recopying_nanoseconds(),
            _ => 0.0,
        }
    }

    /// What one copy of a state takes.
    pub(super) fn copy_nanoseconds(&self) -> f64 {
        match &self.0[0] {
            Executor::TimeWarp(time_warp, _) => time_warp.copy_nanoseconds(),
            Executor::Sequential(..) => 0.0,
        }
    }

    fn gvt_key(&self) -> Key {
        match &self.0[0] {
            Executor::TimeWarp(executor, None) => executor.committed(),
            Executor::TimeWarp(_, Some(executor)) | Executor::Sequential(_, executor) => {
                executor.gvt(self.pe())
            }
        }
    }

    #[inline]
    pub(crate) fn pe(&self) -> &Pe<'a, M> {
        match &self.0[0] {
            Executor::TimeWarp(executor, _) => executor.pe(),
            Executor::Sequential(pe, _) => pe,
        }
    }

    #[inline]
    pub(crate) fn pe_mut(&mut self) -> &mut Pe<'a, M> {
        match &mut self.0[0] {
            Executor::TimeWarp(executor, _) => executor.pe_mut(),
            Executor::Sequential(pe, _) => pe,
        }
    }
}
