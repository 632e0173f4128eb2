//! Running one event.

use super::TimeWarp;
use super::cancelback::MANY_BUFFERS;
use super::history::ProcessedEvent;
use super::optimism::Suspension;
use super::saving::StateSaver;
use crate::host::Host;
use crate::model::{Abort, Body, Effects, Event, Model, Saving, Status};
use crate::pe::{LpAccess, release_list};
use crate::pending::{Entry, Keyed};
use crate::types::{ExpectOwned, Key, LpId};
use core::ops::ControlFlow::{self, Break, Continue};
use valleywarp_arena::Handle;

// The cold paths take a handle, which keeps the hot path's entry in registers.
impl<M: Model> TimeWarp<'_, M> {
    /// Runs an event that has left the pending set, or puts it back and ends the batch. A state slot
    /// must be free, unless the event is cancelled.
    #[inline(always)]
    pub(super) fn execute<H: Host<M>>(&mut self, entry: Entry, host: &mut H) -> ControlFlow<()> {
        let mut event = self.pe.pool_mut().lend(entry.handle).expect_owned();
        let Event { key, body: Body::Message { status: status @ Status::Pending, message, .. } } =
            &mut *event
        else {
            drop(event);
            return self.execute_unusual(entry.handle, host);
        };
        self.make_way_for(entry, key, host);

        let mut access = self.pe.access(entry.lp);
        let previous = access.lp.last_event;
        let make = || ProcessedEvent {
            event: entry.handle,
            lp: entry.lp,
            previous,
            children: None,
            copy: None,
        };
        let Ok((position, processed)) = self.history.push_with(key, make) else {
            unreachable!("kernel bug: no state slot is free")
        };
        let Ok(copy) = self.saver.save(&mut access, entry.lp, entry.handle, position, host) else {
            drop(event);
            self.history.remove(position);
            return self.put_back(entry.handle, Abort::Failed);
        };
        let LpAccess { lp, pool, dispatcher } = access;
        lp.last_event = position;
        lp.last_time = entry.time;
        *status = Status::Processed;

        let mut effects = Effects::default();
        dispatcher.handle::<H>(pool, lp, key, message, &mut effects);
        if copy.is_some() {
            processed.copy = copy;
        }
        processed.children = effects.children;
        StateSaver::keep_inverses(entry.handle, effects.inverses, pool);
        if M::State::IS_INCREMENTAL {
            self.optimism.count_extra_buffers(effects.changes as usize);
        }
        drop(event);
        if effects.ends_run() {
            return self.conclude_unusual(entry.handle, &effects, host);
        }
        self.pe.counters_mut().processed_events += 1;
        self.route(effects.children, entry.time, host);
        let pauses = self.optimism.pauses_after(|| self.pe.key_of(entry.handle));
        if pauses { Break(()) } else { Continue(()) }
    }

    /// Undoes what the event's LP has run after it.
    #[inline(always)]
    fn make_way_for(&mut self, entry: Entry, key: &Key, host: &mut impl Host<M>) {
        debug_assert!(*key >= self.gvt(), "GVT has passed a pending event");
        if entry.time <= self.pe.lps()[entry.lp.index()].last_time
            && self.last_key(entry.lp).is_some_and(|last| last > key)
        {
            self.roll_back_for_straggler(entry.lp, key, host);
        }
    }

    /// A cancelled event, a timer that an uncommitted event has cancelled, or a blocking I/O event.
    #[inline(never)]
    fn execute_unusual<H: Host<M>>(&mut self, handle: Handle, host: &mut H) -> ControlFlow<()> {
        if self.pe.pool().get(handle).expect_owned().is_cancelled() {
            self.pe.drop_cancelled(handle);
            return Continue(());
        }
        let event = self.pe.pool_mut().get_mut(handle).expect_owned();
        if M::HAS_TIMERS && event.status() == Status::Withdrawn {
            event.set_status(Status::Parked);
            #[cfg(feature = "internals")]
            self.log_parked_timer();
            return Continue(());
        }
        let (entry, key) = (self.pe.entry_of(handle), self.pe.key_of(handle));
        if key > self.gvt {
            self.optimism.suspend(Suspension::UntilGvt(key));
            self.pe.requeue(entry);
            return Break(());
        }
        if self.last_key(entry.lp).is_some_and(|last| *last > key) {
            self.roll_back_for_straggler(entry.lp, &key, host);
        }
        // The rollback may have lost the state.
        if self.pe.lifecycle().is_done() {
            self.pe.requeue(entry);
            return Break(());
        }
        // Coasting does not repeat the I/O, which can change a state that has a `Cell`.
        if self.saver.has_segments() {
            self.collect_all_fossils();
            self.saver.end_segment(entry.lp, self.pe.pool_mut());
        }
        let mut event = self.pe.pool_mut().lend(handle).expect_owned();
        let read = self.pe.blocking_io::<H>(&mut event);
        drop(event);
        if let Err(abort) = read {
            return self.put_back(handle, abort);
        }
        self.pe.requeue(entry);
        Continue(())
    }

    /// An event that failed, found no buffer or asked to stop. Only the event at GVT may do so for good.
    #[cold]
    fn conclude_unusual<H: Host<M>>(
        &mut self,
        handle: Handle,
        effects: &Effects,
        host: &mut H,
    ) -> ControlFlow<()> {
        let (entry, key) = (self.pe.entry_of(handle), self.pe.key_of(handle));
        #[cfg(feature = "internals")]
        self.log_incident(entry.lp, key, effects.abort);
        if effects.abort.is_none() && key <= self.gvt {
            self.pe.counters_mut().processed_events += 1;
            self.pe.lifecycle_mut().request_stop();
            self.route_cold(effects.children, key.time, host);
            return Break(());
        }
        release_list(self.pe.pool_mut(), effects.children);
        let sends = self.pe.lps()[entry.lp.index()].kernel_state.sends;
        // Coasting makes calls of its own, but sets no cause unless it fails.
        if let Some(undone) = self.undo_last(entry.lp) {
            self.complete_restore::<H>(entry.lp, undone.restored);
        }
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
        Break(())
    }

    #[cold]
    fn put_back(&mut self, handle: Handle, abort: Abort) -> ControlFlow<()> {
        let entry = self.pe.entry_of(handle);
        self.pe.requeue(entry);
        self.on_abort(abort, self.pe.lps()[entry.lp.index()].id, self.pe.key_of(handle));
        Break(())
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
