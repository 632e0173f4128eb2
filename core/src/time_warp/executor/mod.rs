//! The executor of one PE, which joins the parts. [`TimeWarp::step`] is the loop, and each other file
//! here is one of its phases.

#[cfg(feature = "internals")]
mod audit;
mod cancelback;
mod execute;
mod modes;
mod rounds;
mod scheduler;

use super::output::Output;
use super::pacer::Pacer;
use super::quota::QuotaPolicy;
use super::rollback::Rollback;
use super::router::Router;
use super::undo_log::UndoLog;
use super::unsaved::{StepEnd, Unsaved};
use crate::config::Config;
use crate::gvt::Signals;
use crate::host::{Host, Step};
use crate::layout::Layout;
use crate::mail::{Endpoint, Shared};
use crate::model::{Logging, Model};
use crate::pe::{EndingKind, Pe, tolerated_timers};
use crate::policies::Policies;
use crate::time_warp::mode::{Mode, may_run_unsaved};
use crate::time_warp::optimism::Optimism;
use crate::time_warp::shortage::Shortage;
use crate::types::Key;
use core::marker::PhantomData;
use valleywarp_arena::{Memory, TooSmall};

/// Cancelled events are dropped when they come up, or by a purge once they exceed the live ones by
/// this many.
const TOLERATED_CANCELLED: usize = 1024;

pub(crate) struct TimeWarp<'a, M: Model, P> {
    pe: Pe<'a, M>,
    log: UndoLog<'a, M>,
    router: Router<'a>,
    output: Output<'a, M>,
    optimism: Optimism<M::Time>,
    pacer: Pacer,
    shortage: Shortage,
    quota: QuotaPolicy,
    unsaved: Unsaved<M::Time>,
    mode: Mode,
    gvt: Key,
    /// What rounds have said that ends the run, while it could not end yet.
    stop_signals: Signals,
    #[cfg(feature = "internals")]
    is_audited: bool,
    policies: PhantomData<fn() -> P>,
}

impl<'a, M: Model, P: Policies> TimeWarp<'a, M, P> {
    const CAN_RUN_UNSAVED: bool = P::RUNS_UNSAVED && may_run_unsaved::<M>();

    /// `first` is the first PE's executor, unless this is to be it. It is handed to `keep`, since returning
    /// it would copy it on the stack, of which firmware has little.
    #[inline(always)]
    pub(crate) fn build<R>(
        memory: &mut Memory<'a>,
        config: &Config<'_, M::Time>,
        layout: &Layout,
        shared: Shared<'a>,
        pe: Pe<'a, M>,
        first: Option<&mut Self>,
        keep: impl FnOnce(Self) -> Result<R, TooSmall>,
    ) -> Result<R, TooSmall> {
        let lps = pe.directory().count_at(pe.id()) as usize;
        let log = UndoLog::new(memory, config, layout, lps)?;
        // A scan of all LPs has to be spread over a number of events in proportion.
        let scanned_lps = if log.scans() { lps } else { 0 };
        let mail = Endpoint::new(memory, shared, pe.id(), config.gvt_algorithm, layout.share)?;
        let output = match first {
            None => Output::first(memory, config, pe.directory())?,
            Some(first) => first.output.next(memory, layout.share)?,
        };
        let (lookahead, slots) = (pe.lookahead(), log.saver.history_capacity());
        keep(Self {
            router: Router::new(mail, output.gateway()),
            optimism: Optimism::new(config, lookahead, slots, scanned_lps),
            pacer: Pacer::new(config, scanned_lps),
            shortage: Shortage::default(),
            quota: QuotaPolicy::new(config, pe.pool().quota()),
            unsaved: Unsaved::new(config, lookahead, !pe.directory().has_gateway()),
            mode: Mode::Saving,
            gvt: Key::ZERO,
            stop_signals: Signals::empty(),
            #[cfg(feature = "internals")]
            is_audited: config.audited,
            policies: PhantomData,
            output,
            log,
            pe,
        })
    }

    /// One turn of GTW's scheduler loop.
    #[inline]
    pub(crate) fn step(&mut self, host: &mut impl Host<M>) -> Step {
        if let Some(result) = self.router.mail.participant.poll() {
            self.on_gvt(result, host);
        }
        if self.is_abandoned() {
            let gvt = self.committed();
            self.pe.lifecycle_mut().abort(gvt, EndingKind::Abandoned);
        }
        if self.pe.lifecycle().is_done() {
            return Step::Done;
        }
        let promised = self.runs_unsaved().then(|| self.router.mail.least_promise());
        if self.router.mail.collect(host) {
            self.router.mail.prefetch_collected(self.pe.pool());
        }
        if self.output.is_behind() {
            self.output.pass_on(self.committed(), &mut self.pe, host);
        }
        let freed_slots = self.collect_fossils();
        self.enqueue_messages();
        self.roll_back().for_anti_messages(host);
        if self.router.mail.participant.is_asked() {
            self.report(host);
        }
        let handled = self.run_batch(freed_slots, promised, host);
        self.router.mail.finish_posting(self.pe.pool(), host);
        if let Some(promised) = promised {
            let (next_event, gvt) = (self.pe.first_key().time, self.gvt.time);
            let end = StepEnd { handled, next_event, promised, gvt };
            self.unsaved.publish_promise(&self.router.mail, end);
        }
        self.router.mail.participant.arrive_at_barrier();
        self.pace(handled, host)
    }

    /// Fills the pool to its quota, and in any case frees a little more than a batch takes: a backlog
    /// dwindles, but does not flood the global pool. Says how many state slots that freed.
    #[inline]
    fn collect_fossils(&mut self) -> usize {
        let mut freed = 0;
        let is_urgent = self.shortage.is_acute() || self.pe.lifecycle().ending().is_some();
        if self.log.has_fossils() {
            let (pool, batch) = (self.pe.pool(), self.optimism.throttle().batch());
            let wanted = (pool.quota().buffers().saturating_sub(pool.spare()) as usize)
                .max(batch + batch.div_ceil(32));
            freed = self.log.collect(
                &mut self.pe,
                &self.gvt,
                if is_urgent { usize::MAX } else { wanted },
            );
        }
        // A scan can outlast the interval between rounds, and must not count towards it.
        if self.log.scans() && freed > 0 {
            self.pe.clock().forget_reading();
            self.pacer.restart_interval(None);
        }
        let live = self.pe.live();
        let tolerated =
            if M::HAS_TIMERS { tolerated_timers(live) } else { TOLERATED_CANCELLED + live };
        if self.pe.cancelled() > tolerated {
            self.purge_cancelled();
        }
        if !is_urgent {
            self.pe.pool_mut().rebalance();
        }
        freed
    }

    fn purge_cancelled(&mut self) {
        self.pe.purge_cancelled();
        self.optimism.reconsider();
    }

    /// Moves the messages that have come to the pending set. Under Time Warp a straggler is noticed
    /// later, when it is about to run.
    #[inline]
    fn enqueue_messages(&mut self) {
        while let Some(entry) = self.router.mail.next_message(self.pe.pool()) {
            #[cfg(feature = "internals")]
            self.audit_arrival(entry);
            if Self::CAN_RUN_UNSAVED {
                self.unsaved.check_arrival(&mut self.pe, entry);
            }
            self.pe.enqueue(entry);
        }
    }

    #[inline]
    pub(crate) fn pe(&self) -> &Pe<'a, M> {
        &self.pe
    }

    #[inline]
    pub(crate) fn pe_mut(&mut self) -> &mut Pe<'a, M> {
        &mut self.pe
    }

    #[inline]
    fn runs_unsaved(&self) -> bool {
        Self::CAN_RUN_UNSAVED && matches!(self.mode, Mode::Unsaved | Mode::CatchingUp(_))
    }

    #[inline]
    fn roll_back(&mut self) -> Rollback<'_, 'a, M> {
        let Self { pe, log, router, optimism, gvt, .. } = self;
        Rollback { pe, log, mail: &mut router.mail, optimism, gvt, local_anti_messages: None }
    }

    /// Makes every PE stop: this one cannot go on.
    pub(crate) fn abandon(&self) {
        self.router.mail.participant.abandon();
    }

    #[inline]
    pub(crate) fn is_abandoned(&self) -> bool {
        self.router.mail.participant.is_abandoned()
    }

    /// The key before which no event is undone on its own.
    fn gvt(&self) -> Key {
        self.pe.lifecycle().committed(self.gvt)
    }

    /// The key before which everything is committed. It is beyond GVT during a replay.
    pub(crate) fn committed(&self) -> Key {
        self.pe.committed(self.gvt)
    }

    /// After a pause, goes on from a key that is not after any pending event.
    pub(crate) fn resume(&mut self, from: Key) {
        self.restart_from(from);
        self.unsaved.policy.on_resume(self.pe.counters().processed_events);
    }

    /// Goes on after a review, as one of that many PEs.
    pub(crate) fn go_on(&mut self, cut: Key, workers: usize) {
        self.restart_from(cut);
        self.router.mail.participant.restart(workers);
        self.output.merge_from(workers, cut);
        self.pe.dispatcher_mut().set_logging(Logging::On);
    }

    /// What it takes to make the copies again that a pause drops: a recovery line's, or the segments'.
    pub(crate) fn recopying_nanoseconds(&self) -> f64 {
        let saver = &self.log.saver;
        let segments = if saver.is_periodic() { self.pe.lps().len() } else { 0 };
        let line = self.unsaved.policy.last_line_nanoseconds();
        line.max(segments as f32 * saver.copy_nanoseconds()).into()
    }

    pub(crate) fn copy_nanoseconds(&self) -> f64 {
        self.log.saver.copy_nanoseconds().into()
    }

    /// Its LPs have changed.
    pub(crate) fn on_move(&mut self) {
        self.pacer.last_run = None;
        self.router.on_new_lps(self.pe.lps());
        self.log.saver.on_move(self.pe.lp_count());
        self.unsaved.policy.on_move(self.pe.counters().processed_events);
    }

    fn restart_from(&mut self, from: Key) {
        self.gvt = from;
        self.pe.dispatcher_mut().set_output_from(Key::ZERO);
        self.optimism.on_resume(from);
        self.output.resume(from);
    }
}
