//! Rollback and direct cancellation.

use super::TimeWarp;
use super::history::Slot;
use super::saving::Restored;
use crate::host::Host;
use crate::model::{Model, Status, is_cheap_to_save};
use crate::pe::EndingKind;
use crate::pending::{Entry, Keyed};
use crate::types::{Cause, ExpectOwned, Key, LocalLp, Ordinal, RunError};
use valleywarp_arena::{Handle, Link};

impl<M: Model> TimeWarp<'_, M> {
    /// The key of an LP's newest event that is not collected.
    #[inline]
    pub(super) fn last_key(&self, lp: LocalLp) -> Option<&Key> {
        self.history.key_of(self.pe.lps()[lp.index()].last_event, lp)
    }

    /// Undoes an LP's newest event, which has to be in the history. The caller then completes the
    /// restore of the last that it undoes.
    pub(super) fn undo_last(&mut self, local: LocalLp) -> (Slot, Restored) {
        let access = self.pe.access(local);
        let id = access.lp.last_event;
        let slot = self.history.remove(id);
        access.lp.last_event = slot.previous;
        access.lp.last_time =
            self.history.key_of(slot.previous, local).map_or(Ordinal::ZERO, |key| key.time);
        access.pool.get_mut(slot.event).expect_owned().set_status(Status::Pending);
        let restored = self.saver.undo(access, local, slot.event, id, slot.copy);
        debug_assert!(slot.key >= self.gvt(), "a committed event is undone");
        (slot, restored)
    }

    #[inline]
    pub(super) fn complete_restore<H: Host<M>>(&mut self, lp: LocalLp, restored: Restored) {
        if is_cheap_to_save::<M>() || restored == Restored::Exactly {
            return;
        }
        match self.saver.coast_forward::<H>(self.pe.access(lp), lp) {
            Ok(events) => {
                let counters = self.pe.counters_mut();
                counters.coasts += 1;
                counters.coasted_events += u64::from(events);
                // Without the queue and its sends, an event costs about half as much.
                self.coasting_cost += u64::from(events / 2) + self.saver.events_per_copy() as u64;
            }
            Err(cause) => self.give_up(lp, cause),
        }
    }

    /// An LP's state is lost, so the run cannot even stop at a cut.
    #[cold]
    fn give_up(&mut self, lp: LocalLp, cause: Cause) {
        let (gvt, lp) = (self.committed(), Some(self.pe.lps()[lp.index()].id));
        self.abandon();
        let life = self.pe.lifecycle_mut();
        if !life.is_done() {
            life.fail(RunError { lp, time: gvt.time.value::<M::Time>(), cause });
            life.abort(gvt, EndingKind::Failed);
        }
    }

    /// Undoes an LP's events from `bound` on. They become pending again, except `cancelled`.
    fn roll_back<H: Host<M>>(
        &mut self,
        lp: LocalLp,
        bound: &Key,
        cancelled: Option<Handle>,
        host: &mut H,
    ) {
        let mut last_restored = Restored::Exactly;
        while self.last_key(lp).is_some_and(|key| key >= bound) {
            let (Slot { key, event, children, .. }, restored) = self.undo_last(lp);
            last_restored = restored;
            self.pe.counters_mut().rolled_back_events += 1;
            self.send_anti_messages(children, &key, host);
            if cancelled == Some(event) {
                self.pe.pool_mut().release(event).expect_owned();
            } else {
                self.pe.requeue(Entry { time: key.time, handle: event, lp });
            }
        }
        self.complete_restore::<H>(lp, last_restored);
        self.optimism.reconsider();
    }

    /// Makes way for an event in its LP's past.
    #[inline(never)]
    pub(super) fn roll_back_for_straggler(
        &mut self,
        lp: LocalLp,
        key: &Key,
        host: &mut impl Host<M>,
    ) {
        self.pe.counters_mut().stragglers += 1;
        self.roll_back(lp, &key.successor(), None, host);
        self.apply_local_anti_messages(host);
    }

    /// Undoes all of this PE's events from `bound` on.
    pub(super) fn roll_back_all_from(&mut self, bound: Key, host: &mut impl Host<M>) {
        loop {
            let beyond = self.history.peaks().find(|slot| slot.key >= bound);
            let Some(lp) = beyond.map(|slot| slot.lp) else { break };
            self.roll_back(lp, &bound, None, host);
        }
        self.apply_local_anti_messages(host);
    }

    /// Cancels what the event at `parent` sent. The caller then applies the local anti-messages.
    fn send_anti_messages(
        &mut self,
        mut next: Option<Handle>,
        parent: &Key,
        host: &mut impl Host<M>,
    ) {
        while let Some(handle) = next {
            // A child is after its parent, which is not committed, so nobody has reused its buffer.
            next = self.pe.pool().link(handle, Link::Sibling);
            // At once, so that a timer is back before the anti-message of the event that armed it.
            if M::HAS_TIMERS && self.pe.undo_withdrawal(handle) {
                #[cfg(feature = "internals")]
                self.log_undone_withdrawal();
                continue;
            }
            let pool = self.pe.pool();
            match pool.owner(handle).filter(|&owner| owner != pool.id()) {
                None => {
                    pool.set_link(handle, Link::Sibling, self.local_anti_messages.replace(handle))
                }
                Some(receiver) => self.mail.cancel(receiver, handle, parent, pool, host),
            }
        }
    }

    /// Lets the anti-messages that have come meet their messages.
    pub(super) fn apply_anti_messages(&mut self, host: &mut impl Host<M>) {
        while let Some(handle) = self.mail.next_anti_message(self.pe.pool()) {
            self.annihilate(handle, host);
        }
        self.apply_local_anti_messages(host);
    }

    fn apply_local_anti_messages(&mut self, host: &mut impl Host<M>) {
        while let Some(handle) = self.local_anti_messages {
            self.local_anti_messages = self.pe.pool().link(handle, Link::Sibling);
            self.annihilate(handle, host);
        }
    }

    fn annihilate(&mut self, handle: Handle, host: &mut impl Host<M>) {
        let event = self.pe.pool().get(handle).expect_owned();
        if event.status() == Status::Processed {
            let (key, lp) = (event.key, event.entry(handle).lp);
            self.pe.counters_mut().cancelled_processed += 1;
            self.roll_back(lp, &key, Some(handle), host);
        } else {
            // The mark also serves for a message that is still in MsgQ or in its sender's outbox.
            self.pe.cancel(handle);
            self.pe.counters_mut().cancelled_pending += 1;
        }
    }
}
