//! The Time Warp executor of one PE. [`TimeWarp::step`] is the loop; each other file is one of its
//! phases, or a policy that it consults.

#[cfg(feature = "internals")]
mod audit;
mod cancelback;
mod execute;
mod fossils;
mod gvt_round;
mod history;
mod mode;
mod optimism;
mod output;
mod pace;
mod quota;
mod review;
mod rollback;
mod round_timer;
mod routing;
mod saving;
mod scheduler;
mod shortage;
mod unsaved;

pub(crate) use history::History;
pub(crate) use output::Output;
pub(crate) use saving::StateSaver;

use crate::config::{Config, FossilCollection};
use crate::gvt::Signals;
use crate::host::{Host, Step};
use crate::layout::Layout;
use crate::mail::{Endpoint, Shared};
use crate::model::{Model, Saving};
use crate::pe::{EndingKind, Pe};
use crate::types::{Key, LocalLp, Ordinal};
use mode::Mode;
use optimism::Optimism;
use quota::QuotaPolicy;
use round_timer::RoundTimer;
use routing::ConsecutiveLps;
use shortage::Shortage;
use unsaved::Unsaved;
use valleywarp_arena::{Handle, Memory, TooSmall};

pub(crate) struct TimeWarp<'a, M: Model> {
    pe: Pe<'a, M>,
    history: History<'a>,
    mode: Mode,
    unsaved: Unsaved<M::Time>,
    /// What rounds have said that ends the run, while it could not end yet.
    stop_signals: Signals,
    saver: StateSaver<'a, M>,
    /// What coasting forward has cost so far, in events.
    coasting_cost: u64,
    mail: Endpoint<'a>,
    output: Output<'a, M>,
    /// The ids of its LPs, if they are consecutive: a send to one of them needs no directory.
    own_lps: ConsecutiveLps,
    gvt: Key,
    /// The time and LP of an event near the end of the last batch.
    last_run: Option<(Ordinal, LocalLp)>,
    /// Anti-messages to its own LPs, through `Link::Sibling`. A list, since cascades can be deep.
    local_anti_messages: Option<Handle>,
    fossil_collection: FossilCollection,
    /// Whether the history may hold events before GVT.
    has_fossils: bool,
    optimism: Optimism<M::Time>,
    round_timer: RoundTimer,
    shortage: Shortage,
    quota: QuotaPolicy,
    #[cfg(feature = "internals")]
    is_audited: bool,
    #[cfg(feature = "internals")]
    incidents: audit::IncidentLog,
}

impl<'a, M: Model> TimeWarp<'a, M> {
    /// A recovery line would have to keep the inverse of every change to an incremental state, and every
    /// timer that is cancelled.
    const CAN_RUN_UNSAVED: bool = !M::State::IS_INCREMENTAL && !M::HAS_TIMERS;

    /// `first` is the first PE's executor, unless this is to be it.
    pub(crate) fn new(
        memory: &mut Memory<'a>,
        config: &Config<'_, M::Time>,
        layout: &Layout,
        shared: Shared<'a>,
        pe: Pe<'a, M>,
        first: Option<&mut Self>,
    ) -> Result<Self, TooSmall> {
        let lps = pe.directory().count_at(pe.id()) as usize;
        // A scan of all LPs has to be spread over a number of events in proportion.
        let scanned_lps = match config.fossil_collection {
            FossilCollection::Scan => lps,
            FossilCollection::OnTheFly => 0,
        };
        let saver = StateSaver::new(memory, config, layout, lps)?;
        let can_draw_lines = !pe.directory().has_gateway();
        Ok(Self {
            mail: Endpoint::new(memory, shared, pe.id(), config.gvt_algorithm, layout.share)?,
            output: match first {
                None => Output::first(memory, config, pe.directory())?,
                Some(first) => first.output.next(memory, layout.share)?,
            },
            history: History::new(memory, layout.state_slots as usize)?,
            mode: Mode::Saving,
            unsaved: Unsaved::new(config, pe.lookahead(), can_draw_lines),
            stop_signals: Signals::empty(),
            coasting_cost: 0,
            own_lps: ConsecutiveLps::default(),
            gvt: Key::ZERO,
            last_run: None,
            local_anti_messages: None,
            fossil_collection: config.fossil_collection,
            has_fossils: false,
            optimism: Optimism::new(config, pe.lookahead(), saver.history_capacity(), scanned_lps),
            saver,
            round_timer: RoundTimer::new(config, scanned_lps),
            shortage: Shortage::default(),
            quota: QuotaPolicy::new(config, pe.pool().quota()),
            #[cfg(feature = "internals")]
            is_audited: config.audited,
            #[cfg(feature = "internals")]
            incidents: audit::IncidentLog::default(),
            pe,
        })
    }

    /// One turn of GTW's scheduler loop.
    #[inline]
    pub(crate) fn step(&mut self, host: &mut impl Host<M>) -> Step {
        if let Some(result) = self.mail.participant.poll() {
            self.on_gvt(result, host);
        }
        if self.is_abandoned() {
            let gvt = self.committed();
            self.pe.lifecycle_mut().abort(gvt, EndingKind::Abandoned);
        }
        if self.pe.lifecycle().is_done() {
            return Step::Done;
        }
        let promised = self.runs_unsaved().then(|| self.mail.least_promise());
        if self.mail.collect(host) {
            self.mail.prefetch_collected(self.pe.pool());
        }
        if self.output.is_behind() {
            self.output.pass_on(self.committed(), &mut self.pe, host);
        }
        let freed_slots = self.collect_fossils();
        self.enqueue_messages();
        self.apply_anti_messages(host);
        if self.mail.participant.is_asked() {
            self.report(host);
        }
        let handled = self.run_batch(freed_slots, promised, host);
        self.mail.finish_posting(self.pe.pool(), host);
        if let Some(promised) = promised {
            self.publish_promise(promised, handled);
        }
        self.mail.participant.arrive_at_barrier();
        self.pace(handled, host)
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

    /// Of the processed events that it keeps; [`Key::ZERO`] if there are none.
    fn highest_key(&self) -> Key {
        self.history.highest_key()
    }

    /// Makes every PE stop: this one cannot go on.
    pub(crate) fn abandon(&self) {
        self.mail.participant.abandon();
    }

    #[inline]
    pub(crate) fn is_abandoned(&self) -> bool {
        self.mail.participant.is_abandoned()
    }

    /// The key before which no event is undone on its own.
    fn gvt(&self) -> Key {
        self.pe.lifecycle().committed(self.gvt)
    }

    /// The key before which everything is committed. It is beyond GVT during a replay.
    pub(crate) fn committed(&self) -> Key {
        self.gvt().max(self.pe.dispatcher().output_from())
    }

    /// After a pause, goes on from a key that is not after any pending event.
    pub(crate) fn resume(&mut self, from: Key) {
        self.restart_from(from);
        self.unsaved.on_resume(self.pe.counters().processed_events);
    }

    fn restart_from(&mut self, from: Key) {
        self.gvt = from;
        self.pe.dispatcher_mut().set_output_from(Key::ZERO);
        self.optimism.on_resume(from);
        self.output.resume(from);
    }
}
