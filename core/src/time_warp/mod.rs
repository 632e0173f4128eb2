//! The Time Warp executor of one PE. [`TimeWarp::step`] is the loop; each other file is one of its
//! phases, or a policy that it consults.

#[cfg(feature = "internals")]
mod audit;
mod cancelback;
mod execute;
mod fossils;
mod gvt_round;
mod history;
mod optimism;
mod pace;
mod quota;
mod rollback;
mod round_timer;
mod routing;
mod scheduler;
mod shortage;

pub(crate) use history::History;

use crate::config::{Config, FossilCollection};
use crate::host::{Host, Step};
use crate::layout::Layout;
use crate::mail::{Endpoint, Shared};
use crate::model::Model;
use crate::pe::{EndingKind, Pe};
use crate::types::Key;
use core::ops::Range;
use optimism::Optimism;
use quota::QuotaPolicy;
use round_timer::RoundTimer;
use shortage::Shortage;
use valleywarp_arena::{Handle, Memory, TooSmall};

pub(crate) struct TimeWarp<'a, M: Model> {
    pe: Pe<'a, M>,
    history: History<'a, M>,
    mail: Endpoint<'a>,
    /// The ids of its LPs, if they are consecutive: a send to one of them needs no directory.
    own_lps: Range<u32>,
    gvt: Key,
    /// Anti-messages to its own LPs, through `Link::Sibling`. A list, since cascades can be deep.
    local_anti_messages: Option<Handle>,
    fossil_collection: FossilCollection,
    /// Whether the history may hold events before GVT.
    has_fossils: bool,
    optimism: Optimism<M::Time>,
    round_timer: RoundTimer,
    shortage: Shortage,
    quota: QuotaPolicy,
    is_audited: bool,
}

impl<'a, M: Model> TimeWarp<'a, M> {
    pub(crate) fn new(
        memory: &mut Memory<'a>,
        config: &Config<'_, M::Time>,
        layout: &Layout,
        shared: Shared<'a>,
        pe: Pe<'a, M>,
    ) -> Result<Self, TooSmall> {
        let slots = layout.state_slots as usize;
        // A scan of all LPs has to be spread over a number of events in proportion.
        let scanned_lps = match config.fossil_collection {
            FossilCollection::Scan => pe.directory().count_at(pe.id()) as usize,
            FossilCollection::OnTheFly => 0,
        };
        Ok(Self {
            mail: Endpoint::new(memory, shared, pe.id(), config.gvt_algorithm, layout.share)?,
            history: History::new(memory, slots)?,
            own_lps: 0..0,
            gvt: Key::ZERO,
            local_anti_messages: None,
            fossil_collection: config.fossil_collection,
            has_fossils: false,
            optimism: Optimism::new(config, slots, scanned_lps),
            round_timer: RoundTimer::new(config, scanned_lps),
            shortage: Shortage::default(),
            quota: QuotaPolicy::new(config, pe.pool().quota()),
            is_audited: config.audited,
            pe,
        })
    }

    /// One turn of GTW's scheduler loop.
    #[inline]
    pub(crate) fn step(&mut self, host: &mut impl Host<M>) -> Step {
        if let Some(result) = self.mail.participant.poll() {
            self.on_gvt(result, host);
        }
        if self.mail.participant.is_abandoned() {
            let gvt = self.gvt();
            self.pe.lifecycle_mut().abort(gvt, EndingKind::Abandoned);
        }
        if self.pe.lifecycle().is_done() {
            return Step::Done;
        }
        self.mail.collect(host);
        let freed_slots = self.collect_fossils();
        self.enqueue_messages();
        self.apply_anti_messages(host);
        if self.mail.participant.is_asked() {
            self.report(host);
        }
        let handled = self.run_batch(freed_slots, host);
        self.mail.finish_posting(self.pe.pool(), host);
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

    /// Makes every PE stop: this one cannot go on.
    pub(crate) fn abandon(&self) {
        self.mail.participant.abandon();
    }

    /// The key before which everything is committed.
    pub(crate) fn gvt(&self) -> Key {
        self.pe.lifecycle().committed(self.gvt)
    }

    /// After a pause, goes on from a key that is not after any pending event.
    pub(crate) fn resume(&mut self, from: Key) {
        self.gvt = from;
        self.optimism.on_resume(from);
    }
}
