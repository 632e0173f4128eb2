//! Running a batch: the events that [`Optimism`](super::optimism::Optimism) admits, in key order.

use super::TimeWarp;
use super::history::{History, highest_key};
use super::optimism::{Admission, Limits, Uncommitted};
use super::safe_log::SafeLog;
use super::saving::Risk;
use crate::host::Host;
use crate::model::{EventPool, Model};
use crate::pending::{Entry, Keyed};
use crate::types::{ExpectOwned, Key};
use core::ops::ControlFlow;

const INITS_PER_STEP: usize = 1024;
/// So many small events take as long as fetching a cache line from a distant core.
const EVENTS_PER_ROUND_TRIP: usize = 6;

/// What `Optimism` sees of a PE, while the rest of it is borrowed.
struct Processed<'p, 'a, M: Model> {
    history: &'p History<'a>,
    safe_log: &'p SafeLog<'a, M>,
    pool: &'p EventPool<'a, M>,
}

impl<M: Model> Uncommitted for Processed<'_, '_, M> {
    #[inline]
    fn count(&self) -> usize {
        self.history.len() + self.safe_log.len()
    }

    fn highest_key(&self) -> Key {
        highest_key(self.history).max(self.safe_log.highest_key(self.pool))
    }
}

impl<M: Model> TimeWarp<'_, M> {
    /// Runs some events or `init`s, and says how many.
    #[inline]
    pub(super) fn run_batch(&mut self, freed_slots: usize, host: &mut impl Host<M>) -> usize {
        if !self.pe.lifecycle().is_active() || !self.mail.participant.may_work() {
            return 0;
        }
        let limits = Limits {
            gvt: self.gvt,
            time_limit: self.pe.lifecycle().time_limit(),
            budget: self.pe.clock().batch_budget(),
            most_uncommitted: self.saver.most_uncommitted(),
            is_memory_short: self.shortage.is_acute(),
            is_output_backed_up: self.output.is_backed_up(),
        };
        if self.pe.has_inits_left() {
            self.run_inits(&limits, host)
        } else {
            self.run_events(&limits, freed_slots, host)
        }
    }

    #[inline(never)]
    fn run_inits<H: Host<M>>(&mut self, limits: &Limits, host: &mut H) -> usize {
        let (mut count, bound) = (0, self.optimism.init_bound(limits));
        while count < INITS_PER_STEP.min(limits.budget)
            && let Some(id) = self.pe.next_to_init()
            && Key::init(id) < bound
        {
            match self.pe.init::<H>(id) {
                Ok((lp, effects)) => {
                    self.pe.add_lp(lp);
                    self.mail.expect_sends_from(&Key::init(id));
                    self.route(effects.children, host);
                    count += 1;
                }
                Err(abort) => {
                    self.on_abort(abort, id, Key::init(id));
                    break;
                }
            }
        }
        if let lps @ [first, .., last] = self.pe.lps()
            && (last.id.0 - first.id.0) as usize + 1 == lps.len()
        {
            self.own_lps = first.id.0..last.id.0 + 1;
        }
        count
    }

    #[inline]
    fn run_events(
        &mut self,
        limits: &Limits,
        freed_slots: usize,
        host: &mut impl Host<M>,
    ) -> usize {
        // While fossils are left, the length of the history overstates what is uncommitted.
        let just_freed = if self.has_fossils { freed_slots } else { 0 };
        let mut batch = self.optimism.start_batch(limits, self.processed_len(), just_freed);
        let size = batch.left();
        while batch.left() > 0
            && let Some(first) = self.pe.first_event()
        {
            let event = self.pe.pool().get(first.handle).expect_owned();
            let key = event.key;
            // A cancelled event is dropped whatever the limits, or it would hold GVT back.
            let admission = if event.is_cancelled() {
                self.optimism.reconsider();
                Admission::ALONE
            } else {
                let processed = Processed {
                    history: &self.history,
                    safe_log: &self.safe_log,
                    pool: self.pe.pool(),
                };
                self.optimism.admit(&key, &mut batch, &processed)
            };
            let (mut events, until) = match admission {
                Admission::Run { events, until } => (events, until),
                Admission::Displace => {
                    self.free_a_state_slot(host);
                    (1, Key::INFINITY)
                }
                Admission::Wait => break,
            };
            if batch.left() > EVENTS_PER_ROUND_TRIP {
                events = events.min(batch.left() - EVENTS_PER_ROUND_TRIP);
            } else if batch.left() == EVENTS_PER_ROUND_TRIP.min(size) {
                self.mail.prefetch_shared_lines();
            }
            self.last_run = Some((first.time, first.lp));
            self.mail.expect_sends_from(&key);
            self.pe.limit_pops(&until);
            let risk = match (limits.is_memory_short, batch.is_safe(&key)) {
                (true, _) => Risk::ShortOfMemory,
                (false, true) => Risk::Safe,
                (false, false) => Risk::Speculative,
            };
            let (taken, flow) = self.run_admitted(events, risk, host);
            self.optimism.on_run(&key, taken, &mut batch);
            if flow.is_break() {
                break;
            }
        }
        size - batch.left()
    }

    /// Takes up to `events` from the pending set, and says how many.
    #[inline]
    fn run_admitted(
        &mut self,
        events: usize,
        risk: Risk,
        host: &mut impl Host<M>,
    ) -> (usize, ControlFlow<()>) {
        self.saver.expect(risk);
        let processed = self.pe.counters().processed_events;
        let logged = if SafeLog::<M>::IS_USED && risk == Risk::Safe {
            self.safe_log.reserve(events)
        } else {
            0
        };
        let ran = if SafeLog::<M>::IS_USED && logged > 0 {
            self.run_with(logged, host, Self::execute_safe)
        } else {
            self.run_with(events, host, Self::execute)
        };
        if risk == Risk::Safe {
            let counters = self.pe.counters_mut();
            counters.safe_events += counters.processed_events - processed;
        }
        ran
    }

    /// The hot loop.
    #[inline(never)]
    fn run_with<H: Host<M>>(
        &mut self,
        events: usize,
        host: &mut H,
        execute: impl Fn(&mut Self, Entry, &mut H) -> ControlFlow<()>,
    ) -> (usize, ControlFlow<()>) {
        let mut left = events;
        while let Some(entry) = self.pe.pop_event() {
            if let Some(upcoming) = self.pe.upcoming_lp() {
                self.saver.prefetch(upcoming);
            }
            if execute(self, entry, host).is_break() {
                return (events - left + 1, ControlFlow::Break(()));
            }
            left -= 1;
            if left == 0 {
                break;
            }
        }
        (events - left, ControlFlow::Continue(()))
    }

    /// Collects a fossil, or else undoes the event that is furthest ahead.
    #[cold]
    fn free_a_state_slot(&mut self, host: &mut impl Host<M>) {
        if self.collect_all_fossils() == 0 {
            self.roll_back_all_from(self.highest_key(), host);
        }
    }
}
