//! A batch of unsaved events, and the exchange of lower bounds that goes with it.

use crate::host::Host;
use crate::model::{Body, Effects, Event, Model, Status};
use crate::pe::{LpAccess, release_list};
use crate::pending::Entry;
use crate::time_warp::TimeWarp;
use crate::time_warp::optimism::Limits;
use crate::types::{AsOrdinal, ExpectOwned, Ordinal};
use core::ops::ControlFlow::{self, Break, Continue};
use valleywarp_arena::Handle;

const MOST_STEPS_TO_WAIT: u8 = 64;

impl<M: Model> TimeWarp<'_, M> {
    /// Runs some events, and says how many. `promised` is the least of the other PEs'
    /// promises, as of before the mail was collected.
    #[inline(never)]
    pub(in crate::time_warp) fn run_unsaved(
        &mut self,
        limits: &Limits,
        promised: Ordinal,
        host: &mut impl Host<M>,
    ) -> usize {
        let key = self.pe.first_key();
        let bound = self.optimism.unsaved_bound(limits, promised);
        if key >= bound || self.unsaved.is_stuck() {
            return 0;
        }
        self.mail.expect_sends_from(&key);
        self.pe.limit_pops(&bound);
        self.last_run = self.pe.first_event().map(|first| (first.time, first.lp));
        let (batch, mut events) = (self.unsaved.policy.batch().min(limits.budget), 0);
        while events < batch
            && let Some(entry) = self.pe.pop_event()
            && self.execute_unsaved(entry, host).is_continue()
        {
            events += 1;
        }
        self.optimism.on_unsaved_run(events, limits, self.unsaved.highest);
        let is_safe = !self.unsaved.policy.learns();
        let counters = self.pe.counters_mut();
        counters.processed_events += events as u64;
        counters.unsaved_events += events as u64;
        counters.safe_events += if is_safe { events as u64 } else { 0 };
        events
    }

    #[inline(always)]
    fn execute_unsaved<H: Host<M>>(&mut self, entry: Entry, host: &mut H) -> ControlFlow<()> {
        let mut effects = Effects::default();
        let event = self.pe.pool_mut().lend(entry.handle).expect_owned();
        let Event { key, body: Body::Message { status: Status::Pending, message, .. } } = &*event
        else {
            drop(event);
            return self.get_stuck(entry.handle, &effects);
        };
        debug_assert!(*key > self.unsaved.highest, "an unsaved event ran too early");
        self.unsaved.highest = *key;
        let LpAccess { lp, pool, dispatcher } = self.pe.access(entry.lp);
        dispatcher.handle::<H>(pool, lp, key, message, &mut effects);
        drop(event);
        if effects.ends_run() {
            return self.get_stuck(entry.handle, &effects);
        }
        self.unsaved.line.dispose_of(entry.handle, self.pe.pool_mut());
        self.route(effects.children, entry.time, host);
        Continue(())
    }

    /// The event has failed, found no buffer or asked to stop, or it is a blocking I/O event.
    #[cold]
    fn get_stuck(&mut self, event: Handle, effects: &Effects) -> ControlFlow<()> {
        #[cfg(feature = "internals")]
        self.log_unsaved_incident(effects);
        self.unsaved.stuck_at = self.pe.key_of(event);
        release_list(self.pe.pool_mut(), effects.children);
        self.unsaved.line.dispose_of(event, self.pe.pool_mut());
        Break(())
    }

    /// A message has come that may be before an unsaved event.
    #[cold]
    pub(in crate::time_warp) fn check_arrival(&mut self, message: Handle) {
        let key = self.pe.key_of(message);
        if key < self.unsaved.highest && !self.unsaved.is_stuck() {
            #[cfg(feature = "internals")]
            self.log_unsaved_straggler();
            self.pe.counters_mut().stragglers += 1;
            self.unsaved.stuck_at = key;
        }
    }

    /// Tells the other PEs, to which all its mail is posted, before which time no more will come. The
    /// step has `handled` that many events.
    #[inline(never)]
    pub(in crate::time_warp) fn publish_promise(&mut self, promised: Ordinal, handled: usize) {
        let first = self.pe.first_key().time;
        let earliest = first.min(promised).max(self.gvt.time);
        let unsaved = &mut self.unsaved;
        let promise = unsaved.policy.lookahead().after(earliest).unwrap_or(Ordinal::MAX);
        let is_higher = promise > unsaved.promise && !unsaved.is_stuck();
        if is_higher {
            unsaved.promise = promise;
            self.mail.publish_promise(promise);
        }
        unsaved.steps_to_wait = match (handled, first < promised, is_higher) {
            (1.., _, _) => MOST_STEPS_TO_WAIT,
            (0, true, _) => 0,
            // Promises creep over a time without events, which one round would cross.
            (0, false, true) => unsaved.steps_to_wait.saturating_sub(MOST_STEPS_TO_WAIT / 4),
            (0, false, false) => unsaved.steps_to_wait.saturating_sub(1),
        };
    }
}
