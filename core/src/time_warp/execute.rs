//! Running one event.

use super::TimeWarp;
use super::history::ProcessedEvent;
use super::optimism::Suspension;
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
        debug_assert!(*key >= self.gvt(), "GVT has passed a pending event");
        if entry.time <= self.pe.lps()[entry.lp.index()].last_time
            && self.last_key(entry.lp).is_some_and(|last| last > key)
        {
            self.roll_back_for_straggler(entry.lp, key, host);
        }

        let LpAccess { lp, pool, dispatcher } = self.pe.access(entry.lp);
        let Ok(saved) = dispatcher.guard::<H, _>(|_| Ok(lp.state.save())) else {
            drop(event);
            return self.put_back(entry.handle, Abort::Failed);
        };
        let make = || ProcessedEvent {
            event: entry.handle,
            lp: entry.lp,
            previous: lp.last_event,
            children: None,
            inverses: None,
            kernel_state: lp.kernel_state.clone(),
            saved,
        };
        let Ok((position, processed)) = self.history.push_with(key, make) else {
            unreachable!("kernel bug: no state slot is free")
        };
        lp.last_event = position;
        lp.last_time = entry.time;
        *status = Status::Processed;

        let mut effects = Effects::default();
        dispatcher.handle::<H>(pool, lp, key, message, &mut effects);
        processed.children = effects.children;
        if M::State::IS_INCREMENTAL {
            processed.inverses = effects.inverses;
            self.optimism.count_extra_buffers(effects.changes as usize);
        }
        drop(event);
        if effects.abort.is_some() || effects.wants_stop {
            return self.conclude_unusual(entry.handle, &effects, host);
        }
        self.pe.counters_mut().processed_events += 1;
        self.route(effects.children, host);
        if self.optimism.pauses_after(|| self.pe.key_of(entry.handle)) {
            Break(())
        } else {
            Continue(())
        }
    }

    /// A cancelled event, or a blocking I/O event.
    #[inline(never)]
    fn execute_unusual<H: Host<M>>(&mut self, handle: Handle, host: &mut H) -> ControlFlow<()> {
        if self.pe.pool().get(handle).expect_owned().is_cancelled() {
            self.pe.drop_cancelled(handle);
            return Continue(());
        }
        let (entry, key) = (self.pe.entry_of(handle), self.pe.key_of(handle));
        if key > self.gvt {
            self.optimism.suspend(Suspension::UntilGvt(key));
            self.pe.enqueue_event(entry);
            return Break(());
        }
        if self.last_key(entry.lp).is_some_and(|last| *last > key) {
            self.roll_back_for_straggler(entry.lp, &key, host);
        }
        if let Err(abort) = self.pe.blocking_io::<H>(handle) {
            return self.put_back(handle, abort);
        }
        self.pe.enqueue_event(entry);
        Continue(())
    }

    /// An event that failed, found no buffer or asked to stop. Only the event at GVT may do so for good.
    #[cold]
    fn conclude_unusual(
        &mut self,
        handle: Handle,
        effects: &Effects,
        host: &mut impl Host<M>,
    ) -> ControlFlow<()> {
        let (entry, key) = (self.pe.entry_of(handle), self.pe.key_of(handle));
        if effects.abort.is_none() && key <= self.gvt {
            self.pe.counters_mut().processed_events += 1;
            self.pe.lifecycle_mut().request_stop();
            self.route(effects.children, host);
            return Break(());
        }
        self.undo_last(entry.lp);
        release_list(self.pe.pool_mut(), effects.children);
        if let Some(abort) = effects.abort {
            return self.put_back(handle, abort);
        }
        self.pe.enqueue_event(entry);
        self.suspend_until_gvt(key);
        Break(())
    }

    #[cold]
    fn put_back(&mut self, handle: Handle, abort: Abort) -> ControlFlow<()> {
        let entry = self.pe.entry_of(handle);
        self.pe.enqueue_event(entry);
        self.on_abort(abort, self.pe.lps()[entry.lp.index()].id, self.pe.key_of(handle));
        Break(())
    }

    /// Decides what becomes of an event or an `init` that has been undone.
    #[cold]
    pub(super) fn on_abort(&mut self, abort: Abort, lp: LpId, key: Key) {
        match abort {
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
