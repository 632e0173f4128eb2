//! The Time Warp executor of one worker.

#[cfg(feature = "internals")]
pub(crate) mod audit;
mod batch;
mod cancelback;
mod execute;
mod fan_out;
mod fossils;
mod mail;
mod pace;
mod rollback;
mod round;
mod throttle;
mod window;

use crate::config::{Config, FossilCollection};
use crate::gvt::{Member, Signals};
use crate::host::{Host, Step};
use crate::key::Key;
use crate::layout::Layout;
use crate::mailbox::{Mailbox, Outbox, Tray};
use crate::model::{Model, Snapshot, Stream};
use crate::pending::Entry;
use crate::shared::Shared;
use crate::site::Site;
use cancelback::Pressure;
use core::ops::Range;
use fan_out::FanOut;
use throttle::Throttle;
use valleywarp_arena::{Handle, Memory, Position, TooSmall, ValleyList};
use window::Window;

/// A state slot: what it takes to undo one processed event. Slots never leave their worker, and
/// each holds its event's buffer on the valley list.
pub(crate) struct Slot<M: Model> {
    event: Handle,
    /// The index of the event's LP.
    lp: u32,
    /// The LP's event before this one. Once that is collected, the position is stale.
    previous: Position,
    /// Direct cancellation: the messages that the event sent.
    children: Option<Handle>,
    inverses: Option<Handle>,
    stream: Stream,
    snapshot: Snapshot<M>,
}

pub(crate) type History<'a, M> = ValleyList<'a, Key, Slot<M>>;

/// The first pending event cannot run yet. The worker runs only earlier ones meanwhile.
#[derive(Clone, Copy)]
enum Hold {
    /// It failed, asked to stop or is a blocking I/O event: it waits for GVT, or for a rollback.
    UntilGvt(Key),
    /// It found no buffer, or the run has just resumed.
    UntilNextRound(Key),
}

pub(crate) struct TimeWarp<'a, M: Model> {
    pub(crate) site: Site<'a, M>,
    history: History<'a, M>,
    /// The ids of its LPs, if they are consecutive: a send to one of them needs no directory.
    own_lps: Range<u32>,
    gvt: Key,
    member: Member<'a>,
    shared: Shared<'a>,
    messages_in: Tray<'a, Entry>,
    cancellations_in: Tray<'a, Handle>,
    messages_out: Outbox<Entry, 64>,
    cancellations_out: Outbox<Handle, 16>,
    /// A lower bound on all mail in the outboxes: the key of the earliest event that may have caused some.
    outbox_min: Key,
    has_posted_since_report: bool,
    /// Anti-messages to its own LPs, through `Link::Sibling`. A list, since cascades can be deep.
    local_cancellations: Option<Handle>,
    fossil_collection: FossilCollection,
    /// Whether the history may hold events before GVT.
    has_fossils: bool,
    throttle: Throttle,
    fan_out: FanOut,
    window: Window<M::Time>,
    hold: Option<Hold>,
    pressure: Pressure,
    /// To be sent with the next report.
    signals: Signals,
    is_audited: bool,
}

impl<'a, M: Model> TimeWarp<'a, M> {
    pub(crate) fn new(
        memory: &mut Memory<'a>,
        (config, layout): (&Config<'_, M::Time>, &Layout),
        shared: Shared<'a>,
        site: Site<'a, M>,
    ) -> Result<Self, TooSmall> {
        let tray_capacity = Mailbox::capacity(layout.share()) as usize;
        let slots = layout.state_slots::<M>() as usize;
        Ok(Self {
            messages_in: Tray::new(memory, tray_capacity)?,
            cancellations_in: Tray::new(memory, tray_capacity)?,
            history: History::new(memory, slots)?,
            own_lps: 0..0,
            gvt: Key::ZERO,
            member: Member::new(shared.rounds, site.pool.id(), config.gvt_algorithm),
            shared,
            messages_out: Outbox::default(),
            cancellations_out: Outbox::default(),
            outbox_min: Key::INFINITY,
            has_posted_since_report: false,
            local_cancellations: None,
            fossil_collection: config.fossil_collection,
            has_fossils: false,
            throttle: Throttle::new(config, slots, site.lps.capacity()),
            fan_out: FanOut::default(),
            window: Window::new(config),
            hold: None,
            pressure: Pressure::new(config, site.pool.quota()),
            signals: Signals::empty(),
            is_audited: config.audited,
            site,
        })
    }

    /// One turn of GTW's scheduler loop.
    #[inline]
    pub(crate) fn step(&mut self, host: &mut impl Host<M>) -> Step {
        if let Some(verdict) = self.member.note() {
            self.adopt(verdict, host);
        }
        if self.site.is_done || self.member.is_abandoned() {
            self.site.is_done = true;
            return Step::Done;
        }
        self.collect_mail(host);
        let freed_slots = self.collect_fossils();
        self.file_messages();
        self.apply_cancellations(host);
        if self.member.is_asked() {
            self.report(host);
        }
        let handled = self.run_batch(freed_slots, host);
        self.finish_posting(host);
        self.member.pause();
        self.pace(handled, host)
    }

    /// The held event, or the state on which it failed, may be gone: have another look.
    fn reconsider_hold(&mut self) {
        self.hold = self.hold.filter(|hold| matches!(hold, Hold::UntilNextRound(_)));
    }

    /// Makes every worker stop: this one cannot go on.
    pub(crate) fn abandon(&self) {
        self.member.abandon();
    }

    pub(crate) fn gvt(&self) -> Key {
        self.site.horizon.committed(self.gvt)
    }

    /// After a pause, goes on from a key that is not after any pending event.
    pub(crate) fn resume(&mut self, from: Key) {
        // The barrier may have moved during the pause, which the first round will tell.
        (self.gvt, self.hold) = (from, Some(Hold::UntilNextRound(Key::ZERO)));
        self.window.follow(from.time);
    }
}
