//! Running events.

use super::TimeWarp;
use super::cancelback::MANY_BUFFERS;
use crate::host::Host;
use crate::model::{Abort, Body, Effects, Event, Model, Saving, Status, is_cheap_to_save};
use crate::pe::{LpAccess, release_list};
use crate::pending::Entry;
use crate::policies::Policies;
use crate::time_warp::history::Reservation;
use crate::time_warp::optimism::Suspension;
use crate::time_warp::saving::StateSaver;
use crate::types::{ExpectOwned, Key, LpId, Ordinal};
use core::ops::ControlFlow::{self, Break, Continue};
use valleywarp_arena::{Handle, Loan};

/// Why the hot loop has ended.
enum Exit {
    /// The reserved slots or the admitted events are used up.
    Done,
    /// This event has left the pending set, and is a straggler or a blocking I/O event.
    Unusual(Handle),
    /// Its state could not be copied.
    NotSaved(Handle),
    /// It has run, and has aborted or asked to stop.
    EndsRun(Handle, Effects),
    /// It has run, and too many buffers have been filled to go on before GVT has reached it.
    FannedOut(Handle),
}

// The cold paths take a handle, which keeps the hot path's entry in registers.
impl<M: Model, P: Policies> TimeWarp<'_, M, P> {
    /// Takes up to `events` from the pending set, and says how many. There has to be a free state slot
    /// for each that is not cancelled.
    #[inline]
    pub(super) fn execute<H: Host<M>>(
        &mut self,
        events: usize,
        host: &mut H,
    ) -> (usize, ControlFlow<()>) {
        let (mut taken, mut in_hand) = (0, None);
        while taken < events
            && let Some(entry) = in_hand.take().or_else(|| self.pe.pop_event_cold())
        {
            let event = self.pe.pool().get(entry.handle).expect_owned();
            let (key, is_pending) = (event.key, event.status() == Status::Pending);
            let flow = if is_pending {
                self.make_way_for(entry, &key, host);
                let Some(mut reservation) = self.log.history.reserve(&key, events - taken) else {
                    self.make_room_for_batch(entry.handle, host);
                    return (taken + 1, Break(()));
                };
                let exit = self.run_reserved(&entry, &mut reservation, host);
                taken += reservation.forfeited();
                let ran = self.log.history.close(reservation);
                self.pe.counters_mut().processed_events += ran as u64;
                taken += ran;
                self.conclude(exit, host)
            } else {
                taken += 1;
                self.execute_unusual(entry.handle, host).map_continue(|()| None)
            };
            match flow {
                Continue(next) => in_hand = next,
                Break(()) => return (taken.max(1), Break(())),
            }
        }
        (taken, Continue(()))
    }

    /// The hot loop. It runs `first` and the events after it, while they are ordinary ones.
    #[inline(never)]
    fn run_reserved<H: Host<M>>(
        &mut self,
        first: &Entry,
        reservation: &mut Reservation,
        host: &mut H,
    ) -> Exit {
        let mut entry = *first;
        loop {
            if let Break(exit) = self.run_one(entry, reservation, host) {
                return exit;
            }
            if reservation.is_used_up() {
                return Exit::Done;
            }
            let Some(next) = self.pe.pop_event() else { return Exit::Done };
            entry = next;
            if let Some(upcoming) = self.pe.upcoming_lp() {
                self.log.saver.prefetch(upcoming);
            }
        }
    }

    #[inline(always)]
    fn run_one<H: Host<M>>(
        &mut self,
        entry: Entry,
        reservation: &mut Reservation,
        host: &mut H,
    ) -> ControlFlow<Exit> {
        let mut event = self.pe.pool_mut().lend(entry.handle).expect_owned();
        if StateSaver::<M>::FREES_BATCHES_AT_ONCE {
            Loan::set_link(&event, StateSaver::<M>::EARLIER_IN_BATCH, reservation.last_event);
        }
        let Event { key, body: Body::Message { status: status @ Status::Pending, message, .. } } =
            &mut *event
        else {
            drop(event);
            if !self.pe.pass_over(entry.handle) {
                return Break(Exit::Unusual(entry.handle));
            }
            reservation.forfeit();
            return Continue(());
        };
        let mut access = self.pe.access(entry.lp);
        let (previous, id) = (access.lp.last_event, reservation.next_slot());
        if entry.time <= access.lp.last_time && self.log.history.is_after(previous, entry.lp, key) {
            return Break(Exit::Unusual(entry.handle));
        }
        let Ok(copy) = self.log.saver.save(&mut access, entry.lp, entry.handle, id, host) else {
            return Break(Exit::NotSaved(entry.handle));
        };
        let slot = self.log.history.fill(reservation, key, (entry.handle, entry.lp), previous);
        if !is_cheap_to_save::<M>() {
            slot.copy = copy;
        }
        let LpAccess { lp, pool, dispatcher } = access;
        lp.last_event = id;
        lp.last_time = entry.time;
        *status = Status::Processed;

        let mut effects = Effects::default();
        dispatcher.handle::<H>(pool, lp, key, message, &mut effects);
        slot.children = effects.children;
        StateSaver::keep_inverses(entry.handle, effects.inverses, pool);
        if StateSaver::<M>::FREES_BATCHES_AT_ONCE {
            pool.prefetch_free();
        }
        drop(event);
        if effects.ends_run() {
            return Break(Exit::EndsRun(entry.handle, effects));
        }
        let changes = if M::State::IS_INCREMENTAL { effects.changes as usize } else { 0 };
        let extra_buffers =
            changes + self.router.route(&mut self.pe, effects.children, entry.time, host);
        if extra_buffers > 0 {
            self.optimism.count_extra_buffers(extra_buffers);
            if self.optimism.has_fanned_out() {
                return Break(Exit::FannedOut(entry.handle));
            }
        }
        Continue(())
    }

    /// Deals with what has ended the hot loop. Gives an event that is still to run.
    #[inline]
    fn conclude(&mut self, exit: Exit, host: &mut impl Host<M>) -> ControlFlow<(), Option<Entry>> {
        match exit {
            Exit::Done => return Continue(None),
            Exit::Unusual(event) => {
                #[cfg(feature = "internals")]
                self.pe.log(|log| log.interrupted_batches += 1);
                return Continue(Some(self.pe.entry_of(event)));
            }
            Exit::NotSaved(event) => self.put_back(event, Abort::Failed),
            Exit::EndsRun(event, effects) => self.conclude_unusual(event, &effects, host),
            Exit::FannedOut(event) => self.optimism.pause_after(self.pe.key_of(event)),
        }
        Break(())
    }

    /// Puts back an event that would start one batch too many. A straggler displaces the event furthest
    /// ahead, as it does for a slot, and any other waits for fossils.
    #[cold]
    fn make_room_for_batch(&mut self, event: Handle, host: &mut impl Host<M>) {
        #[cfg(feature = "internals")]
        self.pe.log(|log| log.too_many_batches += 1);
        let key = self.pe.key_of(event);
        self.pe.requeue(self.pe.entry_of(event));
        if self.log.collect_all(&mut self.pe, &self.gvt) > 0 {
            return;
        }
        match self.log.history.highest_key() {
            highest if highest > key => self.roll_back().all_from(highest, host),
            _ => self.optimism.suspend(Suspension::UntilNextRound(key)),
        }
    }

    /// Undoes what the event's LP has run after it.
    #[inline]
    fn make_way_for(&mut self, entry: Entry, key: &Key, host: &mut impl Host<M>) {
        debug_assert!(*key >= self.gvt(), "GVT has passed a pending event");
        if self.log.history.is_after(self.pe.lps()[entry.lp.index()].last_event, entry.lp, key) {
            self.roll_back().for_straggler(entry.lp, key, host);
        }
    }

    /// A cancelled event, a timer that an uncommitted event has cancelled, or a blocking I/O event.
    #[inline(never)]
    fn execute_unusual<H: Host<M>>(&mut self, handle: Handle, host: &mut H) -> ControlFlow<()> {
        if self.pe.pass_over(handle) {
            return Continue(());
        }
        let (entry, key) = (self.pe.entry_of(handle), self.pe.key_of(handle));
        if key > self.gvt {
            self.optimism.suspend(Suspension::UntilGvt(key));
            self.pe.requeue(entry);
            return Break(());
        }
        self.make_way_for(entry, &key, host);
        // The rollback may have lost the state.
        if self.pe.lifecycle().is_done() {
            self.pe.requeue(entry);
            return Break(());
        }
        // Coasting does not repeat the I/O, which can change a state that has a `Cell`.
        if self.log.saver.has_segments() {
            self.log.collect_all(&mut self.pe, &self.gvt);
            self.log.saver.end_segment(entry.lp, self.pe.pool_mut());
        }
        let mut event = self.pe.pool_mut().lend(handle).expect_owned();
        let read = self.pe.blocking_io::<H>(&mut event);
        drop(event);
        if let Err(abort) = read {
            self.put_back(handle, abort);
            return Break(());
        }
        self.pe.requeue(entry);
        Continue(())
    }

    /// An event that failed, found no buffer or asked to stop. Only the event at GVT may do so for good.
    #[cold]
    fn conclude_unusual<H: Host<M>>(&mut self, handle: Handle, effects: &Effects, host: &mut H) {
        let (entry, key) = (self.pe.entry_of(handle), self.pe.key_of(handle));
        #[cfg(feature = "internals")]
        self.log_incident(entry.lp, key, effects.abort);
        if effects.abort.is_none() && key <= self.gvt {
            self.pe.lifecycle_mut().request_stop();
            return self.route_cold(effects.children, key.time, host);
        }
        self.pe.counters_mut().processed_events -= 1;
        release_list(self.pe.pool_mut(), effects.children);
        let sends = self.pe.lps()[entry.lp.index()].kernel_state.sends;
        // Coasting makes calls of its own, but sets no cause unless it fails.
        self.roll_back().for_unsent::<H>(entry.lp);
        let sent = sends.saturating_sub(self.pe.lps()[entry.lp.index()].kernel_state.sends);
        let wanted = sent + u64::from(effects.emitted) + u64::from(effects.changes);
        if effects.abort == Some(Abort::NoBuffer) && wanted >= MANY_BUFFERS {
            self.on_large_allocation_failure(key);
        }
        if let Some(abort) = effects.abort {
            return self.put_back(handle, abort);
        }
        self.pe.requeue(entry);
        self.suspend_until_gvt(key);
    }

    #[inline]
    pub(super) fn route_cold(
        &mut self,
        children: Option<Handle>,
        now: Ordinal,
        host: &mut impl Host<M>,
    ) {
        let extra_buffers = self.router.route_cold(&mut self.pe, children, now, host);
        self.optimism.count_extra_buffers(extra_buffers);
    }

    #[cold]
    fn put_back(&mut self, handle: Handle, abort: Abort) {
        let entry = self.pe.entry_of(handle);
        self.pe.requeue(entry);
        self.on_abort(abort, self.pe.lps()[entry.lp.index()].id, self.pe.key_of(handle));
    }

    /// Decides what becomes of an event or an `init` that has been undone.
    #[cold]
    pub(super) fn on_abort(&mut self, abort: Abort, lp: LpId, key: Key) {
        match abort {
            // Undoing it has failed, and that is the run's error.
            _ if self.pe.lifecycle().is_done() => {}
            Abort::NoBuffer => self.on_allocation_failure(lp, key),
            Abort::Failed if key <= self.gvt => self.pe.fail(abort, lp, key.time),
            Abort::Failed => self.suspend_until_gvt(key),
        }
    }

    fn suspend_until_gvt(&mut self, key: Key) {
        self.pe.counters_mut().suspensions += 1;
        self.optimism.suspend(Suspension::UntilGvt(key));
    }
}
