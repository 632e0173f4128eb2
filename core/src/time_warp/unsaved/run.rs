//! A batch of unsaved events, and the exchange of lower bounds that goes with it.

use super::Unsaved;
use crate::host::Host;
use crate::mail::Endpoint;
use crate::model::{Body, Effects, Event, Model, Status};
use crate::pe::{LpAccess, Pe, release_list};
use crate::pending::Entry;
use crate::time_warp::router::Router;
use crate::types::{ExpectOwned, Ordinal, Time};
use valleywarp_arena::Handle;

const MOST_STEPS_TO_WAIT: u8 = 64;

impl<T: Time> Unsaved<T> {
    /// Runs up to `most` of the events that the pending set gives. Says how many, and how many buffers
    /// they filled beyond one each.
    #[inline(never)]
    pub(in crate::time_warp) fn run<M: Model, H: Host<M>>(
        &mut self,
        pe: &mut Pe<'_, M>,
        router: &mut Router<'_>,
        most: usize,
        host: &mut H,
    ) -> (usize, usize) {
        let (mut events, mut extra_buffers) = (0, 0);
        while events < most
            && let Some(entry) = pe.pop_event()
            && let Some(effects) = self.execute::<M, H>(pe, entry)
        {
            extra_buffers += router.route(pe, effects.children, entry.time, host);
            events += 1;
        }
        let counters = pe.counters_mut();
        counters.processed_events += events as u64;
        counters.unsaved_events += events as u64;
        counters.safe_events += if self.policy.learns() { 0 } else { events as u64 };
        (events, extra_buffers)
    }

    /// `None` if the PE is stuck at this event.
    #[inline(always)]
    fn execute<M: Model, H: Host<M>>(
        &mut self,
        pe: &mut Pe<'_, M>,
        entry: Entry,
    ) -> Option<Effects> {
        let mut effects = Effects::default();
        let event = pe.pool_mut().lend(entry.handle).expect_owned();
        let Event { key, body: Body::Message { status: Status::Pending, message, .. } } = &*event
        else {
            drop(event);
            self.get_stuck(pe, entry.handle, &effects);
            return None;
        };
        debug_assert!(*key > self.highest, "an unsaved event ran too early");
        self.highest = *key;
        let LpAccess { lp, pool, dispatcher } = pe.access(entry.lp);
        dispatcher.handle::<H>(pool, lp, key, message, &mut effects);
        drop(event);
        if effects.ends_run() {
            self.get_stuck(pe, entry.handle, &effects);
            return None;
        }
        self.line.dispose_of(entry.handle, pe.pool_mut());
        Some(effects)
    }

    /// The event has failed, found no buffer or asked to stop, or it is a blocking I/O event.
    #[cold]
    fn get_stuck<M: Model>(&mut self, pe: &mut Pe<'_, M>, event: Handle, effects: &Effects) {
        #[cfg(feature = "internals")]
        pe.log(|log| match effects.ends_run() {
            true => log.in_unsaved_events.count(effects.abort),
            false => log.in_unsaved_events.blocking += 1,
        });
        self.stuck_at = pe.key_of(event);
        release_list(pe.pool_mut(), effects.children);
        self.line.dispose_of(event, pe.pool_mut());
    }

    /// A message has come. It may be before an unsaved event.
    #[inline(always)]
    pub(crate) fn check_arrival<M: Model>(&mut self, pe: &mut Pe<'_, M>, message: Entry) {
        if message.time <= self.highest.time
            && pe.key_of(message.handle) < self.highest
            && !self.is_stuck()
        {
            #[cfg(feature = "internals")]
            pe.log(|log| log.in_unsaved_events.stragglers += 1);
            pe.counters_mut().stragglers += 1;
            self.stuck_at = pe.key_of(message.handle);
        }
    }

    /// A new line has been drawn, and no event may run yet.
    pub(crate) fn withdraw_promise(&mut self, mail: &Endpoint<'_>) {
        self.promise = Ordinal::ZERO;
        mail.publish_promise(Ordinal::ZERO);
    }

    /// Tells the other PEs, to which all its mail is posted, before which time no more will come.
    #[inline(never)]
    pub(crate) fn publish_promise(&mut self, mail: &Endpoint<'_>, step: StepEnd) {
        let earliest = step.next_event.min(step.promised).max(step.gvt);
        let promise = self.policy.lookahead().after(earliest).unwrap_or(Ordinal::MAX);
        let is_higher = promise > self.promise && !self.is_stuck();
        if is_higher {
            self.promise = promise;
            mail.publish_promise(promise);
        }
        self.steps_to_wait = match (step.handled, step.next_event < step.promised, is_higher) {
            (1.., _, _) => MOST_STEPS_TO_WAIT,
            (0, true, _) => 0,
            // Promises creep over a time without events, which one round would cross.
            (0, false, true) => self.steps_to_wait.saturating_sub(MOST_STEPS_TO_WAIT / 4),
            (0, false, false) => self.steps_to_wait.saturating_sub(1),
        };
    }
}

/// Where a step has left the PE.
pub(crate) struct StepEnd {
    pub(crate) handled: usize,
    pub(crate) next_event: Ordinal,
    /// The least of the other PEs' promises, as of before the mail was collected.
    pub(crate) promised: Ordinal,
    pub(crate) gvt: Ordinal,
}
