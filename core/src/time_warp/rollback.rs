//! Rollback and direct cancellation.

use super::{Slot, TimeWarp};
use crate::event::{Ours, Status};
use crate::host::Host;
use crate::key::Key;
use crate::model::{Model, Saving};
use crate::pending::{Entry, Keyed};
use crate::site::revert_list;
use valleywarp_arena::{Handle, Link};

impl<M: Model> TimeWarp<'_, M> {
    /// The key of an LP's newest event that is not collected.
    ///
    /// A stale position is vacant or holds another LP's event: had this LP taken it again, that
    /// would be a later event, and undone by now.
    #[inline]
    pub(super) fn last_key(&self, lp: u32) -> Option<&Key> {
        let (key, slot) = self.history.get(self.site.lps[lp as usize].last_event)?;
        (slot.lp == lp).then_some(key)
    }

    /// Restores an LP to what it was before its newest event, and returns what that event sent.
    pub(super) fn undo_last(&mut self, lp: u32) -> Option<(Key, Handle, Option<Handle>)> {
        let record = &mut self.site.lps[lp as usize];
        let (key, Slot { event, previous, children, inverses, stream, snapshot, .. }) =
            self.history.remove(record.last_event)?;
        debug_assert!(key >= self.gvt(), "a committed event is undone");
        let record = &mut self.site.lps[lp as usize];
        revert_list(&mut self.site.pool, inverses, &mut record.state);
        record.state.restore(snapshot);
        (record.stream, record.last_event) = (stream, previous);
        self.site.lps[lp as usize].last_time = self.last_key(lp).map_or(0, |key| key.time);
        self.site.pool.get_mut(event).ours().set_status(Status::Pending);
        Some((key, event, children))
    }

    /// Undoes an LP's events from `bound` on. They become pending again, except `doomed`.
    fn roll_back(&mut self, lp: u32, bound: &Key, doomed: Option<Handle>, host: &mut impl Host<M>) {
        while self.last_key(lp).is_some_and(|key| key >= bound)
            && let Some((key, handle, children)) = self.undo_last(lp)
        {
            self.site.counters.rolled_back_events += 1;
            self.send_anti_messages(children, &key, host);
            if doomed == Some(handle) {
                self.site.pool.release(handle).ours();
            } else {
                self.site.pending.push(Entry { time: key.time, handle, lp }, &self.site.pool);
            }
        }
        self.reconsider_hold();
    }

    /// Makes way for an event in its LP's past.
    #[inline(never)]
    pub(super) fn roll_back_for_straggler(&mut self, lp: u32, key: &Key, host: &mut impl Host<M>) {
        self.site.counters.stragglers += 1;
        self.roll_back(lp, &key.successor(), None, host);
        self.settle_local_cancellations(host);
    }

    /// Undoes all of this worker's events from `bound` on.
    pub(super) fn roll_back_all_from(&mut self, bound: Key, host: &mut impl Host<M>) {
        loop {
            let Some(lp) =
                self.history.peaks().find(|(key, _)| **key >= bound).map(|(_, slot)| slot.lp)
            else {
                break;
            };
            self.roll_back(lp, &bound, None, host);
        }
        self.settle_local_cancellations(host);
    }

    /// Lets an anti-message meet its message.
    pub(super) fn annihilate(&mut self, handle: Handle, host: &mut impl Host<M>) {
        let event = self.site.pool.get_mut(handle).ours();
        if event.status() == Status::Processed {
            let (key, lp) = (event.key, event.entry(handle).lp);
            self.site.counters.cancelled_processed += 1;
            self.roll_back(lp, &key, Some(handle), host);
        } else {
            // The mark also serves for a message that is still in MsgQ or in its sender's outbox.
            event.set_status(Status::Cancelled);
            self.site.cancelled += 1;
            self.site.counters.cancelled_pending += 1;
        }
    }

    pub(super) fn settle_local_cancellations(&mut self, host: &mut impl Host<M>) {
        while let Some(handle) = self.local_cancellations {
            self.local_cancellations = self.site.pool.link(handle, Link::Sibling);
            self.annihilate(handle, host);
        }
    }
}
