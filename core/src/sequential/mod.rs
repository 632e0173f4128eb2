//! The sequential executor: the same events in the same order, with no rollback machinery.

mod check;

pub(crate) use check::Checker;

use crate::host::{Host, Step};
use crate::model::{Abort, Body, Effects, Event, Logging, Model, Saving, Status};
use crate::pe::{LpAccess, Pe, StopCauses};
use crate::pending::{Entry, Keyed};
use crate::types::{ExpectOwned, Key, LocalLp, LpId, Ordinal};
use valleywarp_arena::{Handle, Link};

/// An interrupt waits for this many events at most, should they suddenly turn slow.
const LARGEST_BATCH: usize = 256;
/// What a buffer of one cache line holds.
const LARGEST_MOVED_BYTES: usize = 48;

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
        pe.dispatcher_mut().set_logging(Logging::Off);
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
            self.run_events_with(host, Self::run_twice::<H>)
        } else {
            self.run_events_with(host, Self::run::<H>)
        }
    }

    /// `run` takes the event's buffer out of use, and gives its key if the effects end the run.
    #[inline(never)]
    fn run_events_with<H: Host<M>>(
        &mut self,
        host: &mut H,
        run: impl Fn(&mut Self, Entry, &mut Effects) -> Option<Key>,
    ) -> usize {
        let batch = self.pe.clock().batch_budget().min(LARGEST_BATCH);
        self.pe.limit_pops(&Key::start_of(self.pe.lifecycle().time_limit()));
        let (mut count, mut last) = (0, None);
        while count < batch
            && let Some(entry) = self.pe.pop_event()
        {
            if self.pe.first_record_time() <= entry.time {
                self.deliver_output_before(entry.handle, host);
            }
            let mut effects = Effects::default();
            let ends_at = run(self, entry, &mut effects);
            if let (Some(key), Some(abort)) = (ends_at, effects.abort) {
                self.fail(abort, self.pe.lps()[entry.lp.index()].id, key);
                break;
            }
            self.enqueue(&effects, 1);
            count += 1;
            last = Some((entry.time, entry.lp));
            self.pe.counters_mut().processed_events += 1;
            if let Some(key) = ends_at {
                self.pe
                    .lifecycle_mut()
                    .on_gvt(key, StopCauses { is_requested: true, ..StopCauses::default() });
                break;
            }
        }
        if let Some((time, lp)) = last {
            self.pe.note_committed(time);
            self.pe.sample_lp(lp);
        }
        count
    }

    #[inline(never)]
    fn deliver_output_before(&mut self, event: Handle, host: &mut impl Host<M>) {
        self.pe.deliver_output(self.pe.key_of(event), host);
    }

    /// A small event leaves its buffer first, which its first send then finds in the cache.
    #[inline(always)]
    fn run<H: Host<M>>(&mut self, entry: Entry, effects: &mut Effects) -> Option<Key> {
        if size_of::<Event<M>>() > LARGEST_MOVED_BYTES {
            self.handle::<H>(entry, effects);
            return self.release(entry.handle, effects);
        }
        let mut event = self.pe.pool_mut().release(entry.handle).expect_owned();
        self.dispatch::<H>(&mut event, entry.lp, effects);
        effects.ends_run().then_some(event.key)
    }

    #[inline(always)]
    fn release(&mut self, handle: Handle, effects: &Effects) -> Option<Key> {
        let ends_at = effects.ends_run().then(|| self.pe.key_of(handle));
        self.pe.pool_mut().release(handle).expect_owned();
        ends_at
    }

    /// Handles an event, and leaves it in its buffer.
    #[inline(always)]
    fn handle<H: Host<M>>(&mut self, entry: Entry, effects: &mut Effects) {
        let mut event = self.pe.pool_mut().lend(entry.handle).expect_owned();
        self.dispatch::<H>(&mut event, entry.lp, effects);
    }

    #[inline(always)]
    fn dispatch<H: Host<M>>(&mut self, event: &mut Event<M>, lp: LocalLp, effects: &mut Effects) {
        if event.status() == Status::Blocking
            && let Err(abort) = self.pe.blocking_io::<H>(event)
        {
            effects.abort = Some(abort);
            return;
        }
        let Body::Message { message, .. } = &event.body else {
            unreachable!("kernel bug: a record is pending")
        };
        let LpAccess { lp, pool, dispatcher } = self.pe.access(lp);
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
        let inverses = if M::State::IS_INCREMENTAL { effects.changes.into() } else { 0 };
        let needed = self.pe.queued() as u64 + in_hand + inverses;
        if needed > self.peak_buffers {
            self.peak_buffers = needed;
        }
    }

    #[cold]
    fn fail(&mut self, abort: Abort, lp: LpId, key: Key) {
        self.pe.fail(abort, lp, key.time);
        self.pe
            .lifecycle_mut()
            .on_gvt(key, StopCauses { has_failed: true, ..StopCauses::default() });
    }
}
