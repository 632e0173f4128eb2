//! Running one event.

use super::{Hold, Slot, TimeWarp};
use crate::event::{Body, Ours, Status};
use crate::gvt::Signals;
use crate::host::Host;
use crate::key::Key;
use crate::model::{LpId, Model, Saving};
use crate::pending::Entry;
use crate::site::{Logging, Setback, release_list};
use core::ops::ControlFlow::{self, Break, Continue};
use valleywarp_arena::Handle;

impl<M: Model> TimeWarp<'_, M> {
    /// Runs an event that has left the pending set, or puts it back and ends the batch. A state slot
    /// must be free.
    #[inline(always)]
    pub(super) fn execute<H: Host<M>>(&mut self, entry: Entry, host: &mut H) -> ControlFlow<()> {
        let mut event = self.site.pool.lend(entry.handle).ours();
        let key = event.key;
        let Body::Message { status: status @ Status::Pending, message, .. } = &mut event.body
        else {
            drop(event);
            return self.execute_unusual(entry, host);
        };
        debug_assert!(key >= self.gvt(), "GVT has passed a pending event");
        if entry.time <= self.site.lps[entry.lp as usize].last_time
            && self.last_key(entry.lp).is_some_and(|last| *last > key)
        {
            self.roll_back_for_straggler(entry.lp, &key, host);
        }

        let site = &mut self.site;
        let lp = &mut site.lps[entry.lp as usize];
        let Ok(snapshot) = site.caller.guard::<H, _>(|_| Ok(lp.state.save())) else {
            drop(event);
            return self.put_back(entry, key, Setback::Failed);
        };
        let stream = lp.stream.clone();
        let (effects, outcome) = site.caller.call::<H, _>(
            &mut site.pool,
            (key, lp.id, &mut lp.stream),
            Logging::On,
            #[inline(always)]
            |model, mut context| model.handle(&mut lp.state, message, &mut context),
        );
        *status = Status::Processed;
        drop(event);

        let (children, inverses) = (effects.children, effects.inverses);
        let slot = Slot {
            event: entry.handle,
            lp: entry.lp,
            previous: lp.last_event,
            children,
            inverses,
            stream,
            snapshot,
        };
        let Ok(position) = self.history.push(key, slot) else {
            unreachable!("kernel bug: no state slot is free")
        };
        (lp.last_event, lp.last_time) = (position, entry.time);
        if outcome.is_err() || effects.wants_stop {
            return self.conclude_unusual(entry, children, outcome, host);
        }
        site.counters.processed_events += 1;
        self.route(children, &key, host);
        Continue(())
    }

    /// A cancelled event, or a blocking I/O event.
    #[inline(never)]
    fn execute_unusual<H: Host<M>>(&mut self, entry: Entry, host: &mut H) -> ControlFlow<()> {
        let event = self.site.pool.get(entry.handle).ours();
        let key = event.key;
        if event.status() == Status::Cancelled {
            self.drop_cancelled(entry);
            return Continue(());
        }
        if key > self.gvt {
            self.hold = Some(Hold::UntilGvt(key));
        } else {
            if self.last_key(entry.lp).is_some_and(|last| *last > key) {
                self.roll_back_for_straggler(entry.lp, &key, host);
            }
            if let Err(setback) = self.site.blocking_io::<H>(entry) {
                return self.put_back(entry, key, setback);
            }
        }
        self.site.pending.push(entry, &self.site.pool);
        if self.hold.is_some() { Break(()) } else { Continue(()) }
    }

    pub(super) fn drop_cancelled(&mut self, entry: Entry) {
        self.site.cancelled -= 1;
        self.site.pool.release(entry.handle).ours();
    }

    /// An event that failed, starved or asked to stop. Only the event at GVT may do so for good.
    #[cold]
    fn conclude_unusual(
        &mut self,
        entry: Entry,
        children: Option<Handle>,
        outcome: Result<(), Setback>,
        host: &mut impl Host<M>,
    ) -> ControlFlow<()> {
        let key = self.site.pool.get(entry.handle).ours().key;
        if outcome.is_ok() && key <= self.gvt {
            self.site.counters.processed_events += 1;
            self.signals |= Signals::STOPPED;
            self.route(children, &key, host);
            return Break(());
        }
        self.undo_last(entry.lp);
        release_list(&mut self.site.pool, children);
        self.put_back(entry, key, outcome.err().unwrap_or(Setback::Failed))
    }

    #[cold]
    fn put_back(&mut self, entry: Entry, key: Key, setback: Setback) -> ControlFlow<()> {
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
