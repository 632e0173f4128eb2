//! The sequential executor: the same events in the same order, with no rollback machinery.

mod check;

pub(crate) use check::Checker;

use crate::host::{Host, Step};
use crate::model::{Abort, Body, Effects, Logging, Model, Saving, Status};
use crate::pe::{LpAccess, Pe, StopCauses, release_list, tolerated_timers};
use crate::pending::{Entry, Keyed};
use crate::types::{ExpectOwned, Key, LpId, Ordinal};
use valleywarp_arena::{Handle, Link};

/// An interrupt waits for this many events at most, should they suddenly turn slow.
const LARGEST_BATCH: usize = 256;

pub(crate) struct Sequential<'a, M: Model> {
    checker: Option<&'a Checker<M>>,
    /// The most buffers that a Time Warp run would need at once with no speculation.
    peak_buffers: u64,
    /// The key of the next event, as of the last step.
    next: Key,
}

impl<'a, M: Model> Sequential<'a, M> {
    /// Takes charge of a PE that has all LPs, and no event before `next`.
    pub(crate) fn new(pe: &mut Pe<'_, M>, checker: Option<&'a Checker<M>>, next: Key) -> Self {
        pe.dispatcher_mut().set_logging(Logging::Off);
        Self { checker, peak_buffers: 0, next }
    }

    pub(crate) fn peak_buffers(&self) -> u64 {
        self.peak_buffers
    }

    pub(crate) fn gvt(&self, pe: &Pe<'_, M>) -> Key {
        pe.lifecycle().committed(self.next)
    }

    /// After a pause, goes on from a key that is not after any pending event.
    pub(crate) fn resume(&mut self, pe: &mut Pe<'_, M>, from: Key) {
        // A short advance might otherwise end before the clock is read.
        pe.clock().restart();
        self.next = from;
    }

    pub(crate) fn step<H: Host<M>>(&mut self, pe: &mut Pe<'_, M>, host: &mut H) -> Step {
        let barrier = host.time_barrier().map(Ordinal::or_zero);
        pe.lifecycle_mut().follow_barrier(barrier, self.next);
        pe.clock().start(|| host.clock());
        let had_inits = pe.has_inits_left();
        let handled = if had_inits { self.run_inits::<H>(pe) } else { self.run_events(pe, host) };
        if handled == 0 {
            pe.clock().idled(host.clock());
        } else {
            pe.clock().worked(handled, || host.clock());
        }
        if had_inits && !pe.has_inits_left() {
            // The pace of the `init`s says nothing about that of the events.
            pe.clock().restart();
        }
        if pe.lifecycle().ending().is_none() {
            self.advance_gvt(pe, host);
        }
        if let Some(ending) = pe.lifecycle().ending() {
            self.next = ending.cut;
            pe.lifecycle_mut().complete_wind_down();
        }
        let is_done = pe.lifecycle().is_done();
        // Time Warp holds the records of `init` until all LPs are set up, so the peak counts them.
        if !self.next.is_init() || is_done {
            pe.deliver_output(self.gvt(pe), host);
        }
        if is_done && pe.lifecycle().is_out_of_memory() {
            pe.look_for_failing_init(self.next, host);
        }
        pe.show_progress(self.next, 0, host);
        match (is_done, handled) {
            (true, _) => Step::Done,
            (false, 0) => Step::Idle,
            (false, _) => Step::Worked,
        }
    }

    /// Finds the next event, and asks the host whether to go on.
    fn advance_gvt(&mut self, pe: &mut Pe<'_, M>, host: &mut impl Host<M>) {
        if M::HAS_TIMERS && !pe.has_inits_left() {
            pe.drop_leading_cancelled();
        }
        self.next = pe.next_key();
        let has_failed = pe.lifecycle().has_failed();
        let interrupt = if has_failed || self.next.is_init() { None } else { host.interrupt() };
        let is_review_due = pe.wants_review(&self.next, host);
        let causes = StopCauses { has_failed, is_requested: false, interrupt, is_review_due };
        pe.lifecycle_mut().on_gvt(self.next, causes);
    }

    #[inline(never)]
    fn run_inits<H: Host<M>>(&mut self, pe: &mut Pe<'_, M>) -> usize {
        let mut count = 0;
        while count < pe.clock().batch_budget()
            && let Some(id) = pe.next_to_init()
        {
            let made = if self.checker.is_some() {
                self.init_twice::<H>(pe, id)
            } else {
                pe.init::<H>(id)
            };
            match made {
                Ok((lp, effects)) => {
                    pe.add_lp(lp);
                    self.enqueue(pe, &effects, 0);
                }
                Err(abort) => {
                    self.fail(pe, abort, id, Key::init(id));
                    break;
                }
            }
            count += 1;
        }
        count
    }

    fn run_events<H: Host<M>>(&mut self, pe: &mut Pe<'_, M>, host: &mut H) -> usize {
        if self.checker.is_some() {
            self.run_events_with(pe, host, Self::run_twice::<H>)
        } else {
            self.run_events_with(pe, host, Self::handle::<H>)
        }
    }

    /// `run` leaves the event in its buffer.
    #[inline(never)]
    fn run_events_with<H: Host<M>>(
        &mut self,
        pe: &mut Pe<'_, M>,
        host: &mut H,
        run: impl Fn(&mut Self, &mut Pe<'_, M>, Entry, &mut Effects),
    ) -> usize {
        let batch = pe.clock().batch_budget().min(LARGEST_BATCH);
        pe.limit_pops(&Key::start_of(pe.lifecycle().time_limit()));
        let (mut left, mut last) = (batch, Entry::BLANK);
        while left > 0
            && let Some(entry) = pe.pop_event()
        {
            if M::HAS_TIMERS && pe.pool().get(entry.handle).expect_owned().is_cancelled() {
                pe.drop_cancelled(entry.handle);
                continue;
            }
            if pe.first_record_time() <= entry.time {
                self.deliver_output_before(pe, entry.handle, host);
            }
            let mut effects = Effects::default();
            run(self, pe, entry, &mut effects);
            if effects.ends_run() {
                if self.end_run(pe, entry.handle, &effects) {
                    left -= 1;
                    last = entry;
                }
                break;
            }
            pe.pool_mut().release_all(&[entry.handle]).expect_owned();
            self.enqueue(pe, &effects, 1);
            pe.counters_mut().processed_events += 1;
            left -= 1;
            last = entry;
        }
        if left < batch {
            pe.note_committed(last.time);
            pe.sample_lp(last.lp);
        }
        batch - left
    }

    /// The event has failed or asked to stop. Says whether it counts as handled.
    #[cold]
    fn end_run(&mut self, pe: &mut Pe<'_, M>, event: Handle, effects: &Effects) -> bool {
        let (key, lp) = (pe.key_of(event), pe.entry_of(event).lp);
        pe.pool_mut().release(event).expect_owned();
        if let Some(abort) = effects.abort {
            release_list(pe.pool_mut(), effects.children);
            self.fail(pe, abort, pe.lps()[lp.index()].id, key);
            return false;
        }
        self.enqueue(pe, effects, 1);
        pe.counters_mut().processed_events += 1;
        pe.lifecycle_mut().on_gvt(key, StopCauses { is_requested: true, ..StopCauses::default() });
        true
    }

    #[inline(never)]
    fn deliver_output_before(
        &mut self,
        pe: &mut Pe<'_, M>,
        event: Handle,
        host: &mut impl Host<M>,
    ) {
        pe.deliver_output(pe.key_of(event), host);
    }

    /// Handles an event, and leaves it in its buffer.
    #[inline(always)]
    fn handle<H: Host<M>>(&mut self, pe: &mut Pe<'_, M>, entry: Entry, effects: &mut Effects) {
        let mut event = pe.pool_mut().lend(entry.handle).expect_owned();
        if matches!(event.body, Body::Message { status: Status::Blocking, .. })
            && let Err(abort) = pe.blocking_io::<H>(&mut event)
        {
            effects.abort = Some(abort);
            return;
        }
        let Body::Message { message, .. } = &event.body else {
            unreachable!("kernel bug: a record is pending")
        };
        let LpAccess { lp, pool, dispatcher } = pe.access(entry.lp);
        dispatcher.handle::<H>(pool, lp, &event.key, message, effects);
    }

    /// Queues what a call made. `in_hand` counts the buffer of the event itself.
    #[inline(always)]
    fn enqueue(&mut self, pe: &mut Pe<'_, M>, effects: &Effects, in_hand: u64) {
        let (mut next, mut withdrawals) = (effects.children, 0);
        while let Some(handle) = next {
            let (event, sibling) = pe.pool_mut().get_linked(handle, Link::Sibling).expect_owned();
            next = sibling;
            if event.is_withdrawal() {
                pe.withdraw_for_good(handle);
                withdrawals += 1;
            } else if let Body::Message { target, .. } = event.body {
                let time = event.key.time;
                pe.enqueue_event(Entry { time, handle, lp: target.local() });
            } else {
                let entry = event.entry(handle);
                pe.enqueue(entry);
            }
        }
        let queued = if M::HAS_TIMERS { purge_timers(pe, withdrawals) } else { pe.queued() };
        let inverses = if M::State::IS_INCREMENTAL { effects.changes.into() } else { 0 };
        let needed = queued as u64 + in_hand + inverses;
        if needed > self.peak_buffers {
            self.peak_buffers = needed;
        }
    }

    #[cold]
    fn fail(&mut self, pe: &mut Pe<'_, M>, abort: Abort, lp: LpId, key: Key) {
        pe.fail(abort, lp, key.time);
        pe.lifecycle_mut().on_gvt(key, StopCauses { has_failed: true, ..StopCauses::default() });
    }
}

/// Purges the cancelled timers if they are many. Returns the most buffers that the queues and that many
/// `withdrawals` can have taken during the call, whenever the last purge was.
fn purge_timers<M: Model>(pe: &mut Pe<'_, M>, withdrawals: usize) -> usize {
    if pe.cancelled() > tolerated_timers(pe.live()) {
        pe.purge_cancelled();
    }
    let held = pe.live() + 2 * withdrawals;
    held + tolerated_timers(held + 1)
}
