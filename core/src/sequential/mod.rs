//! The sequential executor: the same events in the same order, with no rollback machinery.

mod check;

pub(crate) use check::Checker;

use crate::host::{Host, Step};
use crate::model::{Abort, Body, Effects, Logging, Model, Status};
use crate::pe::{LpAccess, Pe, StopCauses};
use crate::pending::{Entry, Keyed};
use crate::types::{ExpectOwned, Key, LocalLp, LpId, Ordinal};
use valleywarp_arena::Link;

/// An interrupt waits for this many events at most, should they suddenly turn slow.
const LARGEST_BATCH: usize = 256;

pub(crate) struct Sequential<'a, M: Model> {
    pe: Pe<'a, M>,
    checker: Option<Checker<M>>,
    /// The most buffers that a Time Warp run would need at once with no speculation.
    peak_buffers: u64,
    /// The key of the next event, as of the last step.
    next: Key,
}

impl<'a, M: Model> Sequential<'a, M> {
    pub(crate) fn new(mut pe: Pe<'a, M>, checker: Option<Checker<M>>) -> Self {
        pe.dispatcher().set_logging(Logging::Off);
        Self { pe, checker, peak_buffers: 0, next: Key::ZERO }
    }

    pub(crate) fn pe(&self) -> &Pe<'a, M> {
        &self.pe
    }

    pub(crate) fn pe_mut(&mut self) -> &mut Pe<'a, M> {
        &mut self.pe
    }

    pub(crate) fn peak_buffers(&self) -> u64 {
        self.peak_buffers
    }

    pub(crate) fn gvt(&self) -> Key {
        self.pe.lifecycle().committed(self.next)
    }

    /// After a pause, goes on from a key that is not after any pending event.
    pub(crate) fn resume(&mut self, from: Key) {
        self.next = from;
    }

    pub(crate) fn step<H: Host<M>>(&mut self, host: &mut H) -> Step {
        let barrier = host.time_barrier().map(Ordinal::or_zero);
        self.pe.lifecycle_mut().follow_barrier(barrier, self.next);
        let handled =
            if self.pe.has_inits_left() { self.run_inits::<H>() } else { self.run_events(host) };
        if self.pe.lifecycle().ending().is_none() {
            self.advance_gvt(host);
        }
        if let Some(ending) = self.pe.lifecycle().ending() {
            self.next = ending.cut;
            self.pe.lifecycle_mut().complete_wind_down();
        }
        let is_done = self.pe.lifecycle().is_done();
        // Time Warp holds the records of `init` until all LPs are set up, so the peak counts them.
        if !self.next.is_init() || is_done {
            self.pe.deliver_output(self.gvt(), host);
        }
        self.pe.show_progress(self.next, 0, host);
        if handled == 0 {
            self.pe.clock().idled(host.clock());
        } else {
            self.pe.clock().worked(handled, || host.clock());
        }
        match (is_done, handled) {
            (true, _) => Step::Done,
            (false, 0) => Step::Idle,
            (false, _) => Step::Worked,
        }
    }

    /// Finds the next event, and asks the host whether to go on.
    fn advance_gvt(&mut self, host: &mut impl Host<M>) {
        self.next = self.pe.next_key();
        let has_failed = self.pe.lifecycle().has_failed();
        let interrupt = if has_failed || self.next.is_init() { None } else { host.interrupt() };
        let causes = StopCauses { has_failed, is_requested: false, interrupt };
        self.pe.lifecycle_mut().on_gvt(self.next, causes);
    }

    #[inline(never)]
    fn run_inits<H: Host<M>>(&mut self) -> usize {
        let mut count = 0;
        while count < self.pe.clock().batch_budget()
            && let Some(id) = self.pe.next_to_init()
        {
            let made = if self.checker.is_some() {
                self.init_twice::<H>(id)
            } else {
                self.pe.init::<H>(id)
            };
            match made {
                Ok((lp, effects)) => {
                    self.pe.add_lp(lp);
                    self.enqueue(&effects, 0);
                }
                Err(abort) => {
                    self.fail(abort, id, Key::init(id));
                    break;
                }
            }
            count += 1;
        }
        count
    }

    fn run_events<H: Host<M>>(&mut self, host: &mut H) -> usize {
        if self.checker.is_some() {
            self.run_events_with(host, Self::handle_twice::<H>)
        } else {
            self.run_events_with(host, Self::handle::<H>)
        }
    }

    #[inline(never)]
    fn run_events_with<H: Host<M>>(
        &mut self,
        host: &mut H,
        handle: impl Fn(&mut Self, Entry, &mut Effects),
    ) -> usize {
        let batch = self.pe.clock().batch_budget().min(LARGEST_BATCH);
        let limit = self.pe.lifecycle().time_limit();
        let (mut count, mut last_lp, mut last_time) = (0, LocalLp(0), Ordinal::ZERO);
        while count < batch
            && let Some(entry) = self.pe.pop_event_before(limit)
        {
            if self.pe.first_record_time() <= entry.time {
                self.pe.deliver_output(self.pe.key_of(entry.handle), host);
            }
            let mut effects = Effects::default();
            handle(self, entry, &mut effects);
            if let Some(abort) = effects.abort {
                self.fail(abort, self.pe.lps()[entry.lp.index()].id, self.pe.key_of(entry.handle));
                break;
            }
            self.enqueue(&effects, 1);
            count += 1;
            last_lp = entry.lp;
            last_time = entry.time;
            self.pe.counters_mut().processed_events += 1;
            if effects.wants_stop {
                let key = self.pe.pool_mut().release(entry.handle).expect_owned().key;
                self.pe
                    .lifecycle_mut()
                    .on_gvt(key, StopCauses { is_requested: true, ..StopCauses::default() });
                break;
            }
            self.pe.pool_mut().release(entry.handle).expect_owned();
        }
        if count > 0 {
            self.pe.note_committed(last_time);
            self.pe.sample_lp(last_lp);
        }
        count
    }

    #[inline(always)]
    fn handle<H: Host<M>>(&mut self, entry: Entry, effects: &mut Effects) {
        let mut event = self.pe.pool_mut().lend(entry.handle).expect_owned();
        if event.status() == Status::Blocking {
            drop(event);
            effects.abort = self.pe.blocking_io::<H>(entry.handle).err();
            if effects.abort.is_some() {
                return;
            }
            event = self.pe.pool_mut().lend(entry.handle).expect_owned();
        }
        let Body::Message { message, .. } = &event.body else {
            unreachable!("kernel bug: a record is pending")
        };
        let LpAccess { lp, pool, dispatcher } = self.pe.access(entry.lp);
        dispatcher.handle::<H>(pool, lp, &event.key, message, effects);
    }

    /// Queues what a call made. `in_hand` counts the buffer of the event itself.
    #[inline(always)]
    fn enqueue(&mut self, effects: &Effects, in_hand: u64) {
        let mut next = effects.children;
        while let Some(handle) = next {
            let (event, sibling) =
                self.pe.pool_mut().get_linked(handle, Link::Sibling).expect_owned();
            let entry = event.entry(handle);
            self.pe.enqueue(entry);
            next = sibling;
        }
        let needed = self.pe.queued() as u64 + in_hand + u64::from(effects.changes);
        self.peak_buffers = self.peak_buffers.max(needed);
    }

    #[cold]
    fn fail(&mut self, abort: Abort, lp: LpId, key: Key) {
        self.pe.fail(abort, lp, key.time);
        self.pe
            .lifecycle_mut()
            .on_gvt(key, StopCauses { has_failed: true, ..StopCauses::default() });
    }
}
