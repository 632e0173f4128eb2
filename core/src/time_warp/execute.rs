//! Running one event.

use super::{Hold, Slot, TimeWarp};
use crate::event::{Body, Event, Ours, Status};
use crate::gvt::Signals;
use crate::host::Host;
use crate::key::Key;
use crate::model::{LpId, Model, Saving};
use crate::pending::{Entry, Keyed};
use crate::site::{Effects, Setback, release_list};
use core::ops::ControlFlow::{self, Break, Continue};
use valleywarp_arena::Handle;

impl<M: Model> TimeWarp<'_, M> {
    /// Runs an event that has left the pending set, or puts it back and ends the batch. A state slot
    /// must be free, unless the event is cancelled.
    #[inline(always)]
    pub(super) fn execute<H: Host<M>>(&mut self, entry: Entry, host: &mut H) -> ControlFlow<()> {
        let mut event = self.site.pool.lend(entry.handle).ours();
        let Event { key, body: Body::Message { status: status @ Status::Pending, message, .. } } =
            &mut *event
        else {
            drop(event);
            return self.execute_unusual(entry.handle, host);
        };
        debug_assert!(*key >= self.gvt(), "GVT has passed a pending event");
        if entry.time <= self.site.lps[entry.lp as usize].last_time
            && self.last_key(entry.lp).is_some_and(|last| last > key)
        {
            self.roll_back_for_straggler(entry.lp, key, host);
        }

        let site = &mut self.site;
        let lp = &mut site.lps[entry.lp as usize];
        let Ok(snapshot) = site.caller.guard::<H, _>(|_| Ok(lp.state.save())) else {
            drop(event);
            return self.put_back(entry.handle, Setback::Failed);
        };
        let slot = || {
            let (event, previous, stream) = (entry.handle, lp.last_event, lp.stream.clone());
            Slot { event, lp: entry.lp, previous, children: None, inverses: None, stream, snapshot }
        };
        let Ok((position, slot)) = self.history.push_with(key, slot) else {
            unreachable!("kernel bug: no state slot is free")
        };
        (lp.last_event, lp.last_time, *status) = (position, entry.time, Status::Processed);

        let mut effects = Effects::default();
        site.caller.handle::<H>(&mut site.pool, lp, key, message, &mut effects);
        slot.children = effects.children;
        if M::State::IS_INCREMENTAL {
            slot.inverses = effects.inverses;
            self.fan_out.count(effects.changes as usize);
        }
        if effects.setback.is_some() || effects.wants_stop {
            drop(event);
            return self.conclude_unusual(entry.handle, &effects, host);
        }
        drop(event);
        site.counters.processed_events += 1;
        self.route(effects.children, host);
        if self.fan_out.is_spent() {
            self.fan_out.pause_after(self.describe(entry.handle).1);
            return Break(());
        }
        Continue(())
    }

    /// The cold paths take a handle, which keeps the hot path's entry in registers.
    fn describe(&self, handle: Handle) -> (Entry, Key) {
        let event = self.site.pool.get(handle).ours();
        (event.entry(handle), event.key)
    }

    /// A cancelled event, or a blocking I/O event.
    #[inline(never)]
    fn execute_unusual<H: Host<M>>(&mut self, handle: Handle, host: &mut H) -> ControlFlow<()> {
        let (entry, key) = self.describe(handle);
        if self.site.pool.get(handle).ours().is_cancelled() {
            self.drop_cancelled(handle);
            return Continue(());
        }
        if key > self.gvt {
            self.hold = Some(Hold::UntilGvt(key));
        } else {
            if self.last_key(entry.lp).is_some_and(|last| *last > key) {
                self.roll_back_for_straggler(entry.lp, &key, host);
            }
            if let Err(setback) = self.site.blocking_io::<H>(handle) {
                return self.put_back(handle, setback);
            }
        }
        self.site.pending.push(entry, &self.site.pool);
        if self.hold.is_some() { Break(()) } else { Continue(()) }
    }

    fn drop_cancelled(&mut self, handle: Handle) {
        self.site.cancelled -= 1;
        self.site.pool.release(handle).ours();
    }

    /// An event that failed, starved or asked to stop. Only the event at GVT may do so for good.
    #[cold]
    fn conclude_unusual(
        &mut self,
        handle: Handle,
        effects: &Effects,
        host: &mut impl Host<M>,
    ) -> ControlFlow<()> {
        let (entry, key) = self.describe(handle);
        if effects.setback.is_none() && key <= self.gvt {
            self.site.counters.processed_events += 1;
            self.signals |= Signals::STOPPED;
            self.route(effects.children, host);
            return Break(());
        }
        self.undo_last(entry.lp);
        release_list(&mut self.site.pool, effects.children);
        self.put_back(handle, effects.setback.unwrap_or(Setback::Failed))
    }

    #[cold]
    fn put_back(&mut self, handle: Handle, setback: Setback) -> ControlFlow<()> {
        let (entry, key) = self.describe(handle);
        self.site.pending.push(entry, &self.site.pool);
        self.suffer(setback, self.site.lps[entry.lp as usize].id, key);
        Break(())
    }

    /// Decides what becomes of an event or an `init` that has been undone.
    #[cold]
    pub(super) fn suffer(&mut self, setback: Setback, lp: LpId, key: Key) {
        match setback {
            Setback::Starved => self.starve(lp, key),
            Setback::Failed if key <= self.gvt => self.site.fail(setback, lp, key.time),
            Setback::Failed => {
                self.site.counters.suspensions += 1;
                self.hold = Some(Hold::UntilGvt(key));
            }
        }
    }
}
