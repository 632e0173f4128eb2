//! Cancelling timers, and undoing that.
//!
//! An event cancels a timer by a *withdrawal*, which is a buffer among those that it sends. Until the
//! event is committed, the withdrawal keeps the timer aside, so that a rollback can put it back.

use super::Pe;
use super::timer_index::{TimerIndex, TimerName};
use crate::layout::Layout;
use crate::model::{Body, Model, Status};
use crate::types::{ExpectOwned, Key};
use valleywarp_arena::{Footprint, Handle, Link, Memory, TooSmall};

/// From a withdrawal to its timer, and to the next withdrawal.
const TIMER: Link = Link::Branch;
const NEXT: Link = Link::Next;

/// What a PE has if its model has timers.
pub(crate) struct Timers<'a> {
    index: TimerIndex<'a>,
    /// Those of events that were not committed at the last look.
    withdrawals: Option<Handle>,
}

impl<'a> Timers<'a> {
    pub(crate) const fn footprint<M: Model>(layout: &Layout) -> Footprint {
        Footprint::of_whole::<Self>(1)
            .and(TimerIndex::footprint(layout))
            .times(M::HAS_TIMERS as u64)
    }

    pub(super) fn new<M: Model>(
        memory: &mut Memory<'a>,
        layout: &Layout,
    ) -> Result<Option<&'a mut Self>, TooSmall> {
        if !M::HAS_TIMERS {
            return Ok(None);
        }
        let index = TimerIndex::new(memory, layout)?;
        memory.place(Self { index, withdrawals: None }).map(Some)
    }
}

/// How many cancelled timers may wait in a pending set with that many live events, before a purge.
#[inline]
pub(crate) const fn tolerated_timers(live: usize) -> usize {
    16 + live / 2
}

impl<M: Model> Pe<'_, M> {
    /// An event is about to be queued, and may be a timer.
    #[inline(always)]
    pub(super) fn index_if_timer(&mut self, handle: Handle) {
        if M::HAS_TIMERS
            && let Some(timers) = &mut self.timers
            && let Some(name) = TimerName::at(handle, &self.pool)
        {
            timers.index.insert(name, handle);
        }
    }

    /// Carries out a withdrawal that nothing can undo.
    pub(crate) fn withdraw_for_good(&mut self, withdrawal: Handle) {
        if let Some(timer) = self.timer_of(withdrawal) {
            self.cancel(timer);
        }
        self.pool.release(withdrawal).expect_owned();
    }

    /// Carries out the withdrawal of an event that may be undone.
    pub(crate) fn withdraw(&mut self, withdrawal: Handle) {
        let timer = self.timer_of(withdrawal);
        if let Some(timer) = timer {
            self.pool.get_mut(timer).expect_owned().set_status(Status::Withdrawn);
        }
        self.pool.set_link(withdrawal, TIMER, timer);
        let next = self.timers.as_mut().and_then(|timers| timers.withdrawals.replace(withdrawal));
        self.pool.set_link(withdrawal, NEXT, next);
    }

    /// `None` if the timer has been handled or cancelled.
    fn timer_of(&mut self, withdrawal: Handle) -> Option<Handle> {
        let (pool, index) = (&self.pool, &mut self.timers.as_mut()?.index);
        let Body::Withdrawal { lp, sequence, .. } = pool.get(withdrawal).expect_owned().body else {
            unreachable!("kernel bug: a buffer is no withdrawal")
        };
        let name = TimerName(lp, sequence);
        let mut found = index.find(name, pool);
        if found.is_none() && !index.is_complete() {
            // This finds it even if the table cannot hold all timers.
            index.clear_for(self.queues.events().len());
            self.queues.for_each_event(pool, |handle| {
                if let Some(other) = TimerName::at(handle, pool) {
                    index.insert(other, handle);
                    found = if other == name { Some(handle) } else { found };
                }
            });
        }
        found
    }

    /// Undoes a buffer that an undone event has sent, if it is a withdrawal, and says whether it is.
    #[inline]
    pub(crate) fn undo_withdrawal(&mut self, handle: Handle) -> bool {
        let body = self.pool.get_mut(handle).map(|event| &mut event.body);
        let Ok(Body::Withdrawal { is_undone, .. }) = body else { return false };
        *is_undone = true;
        if let Some(timer) = self.pool.link(handle, TIMER) {
            self.reinstate(timer);
        }
        true
    }

    fn reinstate(&mut self, timer: Handle) {
        let event = self.pool.get_mut(timer).expect_owned();
        let is_parked = event.status() == Status::Parked;
        event.set_status(Status::Pending);
        if is_parked { self.requeue(self.entry_of(timer)) } else { self.index_if_timer(timer) }
    }

    /// Frees the withdrawals that are undone or before `committed`, and the timers of the latter.
    pub(crate) fn commit_withdrawals(&mut self, committed: Key) {
        let Some(timers) = self.timers.as_mut().filter(|_| M::HAS_TIMERS) else { return };
        let (mut next, mut kept) = (timers.withdrawals.take(), None);
        while let Some(handle) = next {
            next = self.pool.link(handle, NEXT);
            let event = self.pool.get(handle).expect_owned();
            let is_undone = matches!(event.body, Body::Withdrawal { is_undone: true, .. });
            if !is_undone && event.key >= committed {
                self.pool.set_link(handle, NEXT, kept.replace(handle));
                continue;
            }
            match self.pool.link(handle, TIMER).filter(|_| !is_undone) {
                Some(timer) if self.pool.get(timer).expect_owned().status() == Status::Parked => {
                    self.pool.release(timer).expect_owned();
                }
                Some(timer) => self.cancel(timer),
                None => {}
            }
            self.pool.release(handle).expect_owned();
        }
        if let Some(timers) = &mut self.timers {
            timers.withdrawals = kept;
        }
    }

    /// Counts the withdrawals, and the timers that only they know of.
    #[cfg(feature = "internals")]
    pub(super) fn audit_withdrawals(&self, audit: &mut crate::audit::Audit) {
        let first = self.timers.as_ref().and_then(|timers| timers.withdrawals);
        for handle in core::iter::successors(first, |&handle| self.pool.link(handle, NEXT)) {
            let body = &self.pool.get(handle).expect_owned().body;
            let is_in_force = matches!(body, Body::Withdrawal { is_undone: false, .. });
            let timer = self.pool.link(handle, TIMER).filter(|_| is_in_force);
            let status = timer.map(|timer| self.pool.get(timer).expect_owned().status());
            audit.count_processed(1 + usize::from(status == Some(Status::Parked)));
        }
    }
}
