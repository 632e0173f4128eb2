//! Rollback and direct cancellation.

use super::history::Slot;
use super::optimism::Optimism;
use super::saving::Restored;
use super::undo_log::UndoLog;
use crate::host::Host;
use crate::mail::Endpoint;
use crate::model::{Model, Status};
use crate::pe::{EndingKind, Pe};
use crate::pending::{Entry, Keyed};
use crate::types::{Cause, ExpectOwned, Key, LocalLp, RunError};
use valleywarp_arena::{Handle, Link};

/// One rollback, with all that follows from it on this PE.
pub(super) struct Rollback<'r, 'a, M: Model> {
    pub(super) pe: &'r mut Pe<'a, M>,
    pub(super) log: &'r mut UndoLog<'a, M>,
    pub(super) mail: &'r mut Endpoint<'a>,
    pub(super) optimism: &'r mut Optimism<M::Time>,
    pub(super) gvt: &'r Key,
    /// Anti-messages to the PE's own LPs, through `Link::Sibling`. A list, since cascades can be deep.
    pub(super) local_anti_messages: Option<Handle>,
}

impl<M: Model> Rollback<'_, '_, M> {
    /// Makes way for an event in its LP's past.
    #[inline(never)]
    pub(super) fn for_straggler(mut self, lp: LocalLp, key: &Key, host: &mut impl Host<M>) {
        self.pe.counters_mut().stragglers += 1;
        self.undo(lp, &key.successor(), None, host);
        self.apply_local_anti_messages(host);
    }

    /// Undoes all of this PE's events from `bound` on.
    #[inline(never)]
    pub(super) fn all_from(mut self, bound: Key, host: &mut impl Host<M>) {
        loop {
            let beyond = self.log.history.peaks().find(|slot| slot.key >= bound);
            let Some(lp) = beyond.map(|slot| slot.lp) else { break };
            self.undo(lp, &bound, None, host);
        }
        self.apply_local_anti_messages(host);
    }

    /// Lets the anti-messages that have come meet their messages.
    #[inline]
    pub(super) fn for_anti_messages(mut self, host: &mut impl Host<M>) {
        while let Some(handle) = self.mail.next_anti_message(self.pe.pool()) {
            self.annihilate(handle, host);
        }
        self.apply_local_anti_messages(host);
    }

    /// Undoes an LP's newest event, whose messages have not been sent.
    #[cold]
    pub(super) fn for_unsent<H: Host<M>>(mut self, lp: LocalLp) {
        let (_, restored) = self.log.undo_last(self.pe, lp);
        self.complete_restore::<H>(lp, restored);
    }

    #[inline]
    fn complete_restore<H: Host<M>>(&mut self, lp: LocalLp, restored: Restored) {
        if let Err(cause) = self.log.complete_restore::<H>(self.pe, lp, restored) {
            self.give_up(lp, cause);
        }
    }

    /// An LP's state is lost, so the run cannot even stop at a cut.
    #[cold]
    fn give_up(&mut self, lp: LocalLp, cause: Cause) {
        let (gvt, lp) = (self.pe.committed(*self.gvt), Some(self.pe.lps()[lp.index()].id));
        self.mail.participant.abandon();
        let life = self.pe.lifecycle_mut();
        if !life.is_done() {
            life.fail(RunError { lp, time: gvt.time.value::<M::Time>(), cause });
            life.abort(gvt, EndingKind::Failed);
        }
    }

    /// Undoes an LP's events from `bound` on. They become pending again, except `cancelled`.
    fn undo<H: Host<M>>(
        &mut self,
        lp: LocalLp,
        bound: &Key,
        cancelled: Option<Handle>,
        host: &mut H,
    ) {
        let mut last_restored = Restored::Exactly;
        while self.log.last_key(self.pe, lp).is_some_and(|key| key >= bound) {
            let (Slot { key, event, children, .. }, restored) = self.log.undo_last(self.pe, lp);
            debug_assert!(
                key >= self.pe.lifecycle().committed(*self.gvt),
                "a committed event is undone"
            );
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

    /// Cancels what the event at `parent` sent.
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
                self.pe.log(|log| log.undone_withdrawals += 1);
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

    #[inline]
    fn apply_local_anti_messages(&mut self, host: &mut impl Host<M>) {
        while let Some(handle) = self.local_anti_messages {
            self.local_anti_messages = self.pe.pool().link(handle, Link::Sibling);
            self.annihilate(handle, host);
        }
    }

    #[inline(never)]
    fn annihilate(&mut self, handle: Handle, host: &mut impl Host<M>) {
        let event = self.pe.pool().get(handle).expect_owned();
        if event.status() == Status::Processed {
            let (key, lp) = (event.key, event.entry(handle).lp);
            self.pe.counters_mut().cancelled_processed += 1;
            self.undo(lp, &key, Some(handle), host);
        } else {
            // The mark also serves for a message that is still in MsgQ or in its sender's outbox.
            self.pe.cancel(handle);
            self.pe.counters_mut().cancelled_pending += 1;
        }
    }
}
