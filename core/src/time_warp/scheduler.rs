//! Running a batch: the events that [`Optimism`](super::optimism::Optimism) admits, in key order.

use super::TimeWarp;
use super::history::History;
use super::optimism::{Admission, Limits, Uncommitted};
use super::saving::Risk;
use crate::host::Host;
use crate::model::Model;
use crate::pending::Keyed;
use crate::types::{ExpectOwned, Key, Ordinal};
use core::ops::ControlFlow;

const INITS_PER_STEP: usize = 1024;
const FEWEST_UNCOMMITTED_WITH_TIMERS: usize = 512;
/// So many small events take as long as fetching a cache line from a distant core.
const EVENTS_PER_ROUND_TRIP: usize = 6;

impl Uncommitted for History<'_> {
    #[inline]
    fn count(&self) -> usize {
        self.len()
    }

    fn highest_key(&self) -> Key {
        self.highest_key()
    }
}

impl<M: Model> TimeWarp<'_, M> {
    /// Runs some events or `init`s, and says how many. `promised` is given if they run unsaved.
    #[inline]
    pub(super) fn run_batch(
        &mut self,
        freed_slots: usize,
        promised: Option<Ordinal>,
        host: &mut impl Host<M>,
    ) -> usize {
        if !self.pe.lifecycle().is_active() || !self.mail.participant.may_work() {
            return 0;
        }
        let limits = Limits {
            gvt: self.gvt,
            end: Key::start_of(self.pe.lifecycle().time_limit()).min(self.mode.cut()),
            budget: self.pe.clock().batch_budget(),
            most_uncommitted: self.most_uncommitted(),
            is_memory_short: self.shortage.is_acute(),
            is_output_backed_up: self.output.is_backed_up(),
        };
        match promised {
            Some(promised) => self.run_unsaved(&limits, promised, host),
            None if self.pe.has_inits_left() => self.run_inits(&limits, host),
            None if self.mode.awaits_round() => 0,
            None => self.run_events(&limits, freed_slots, host),
        }
    }

    /// Each uncommitted event may keep a cancelled timer in the pending set.
    #[inline]
    fn most_uncommitted(&self) -> usize {
        let for_timers = FEWEST_UNCOMMITTED_WITH_TIMERS.max(2 * self.pe.lps().len());
        self.saver.most_uncommitted().min(if M::HAS_TIMERS { for_timers } else { usize::MAX })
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
                    self.route_cold(effects.children, Ordinal::ZERO, host);
                    count += 1;
                }
                Err(abort) => {
                    self.on_abort(abort, id, Key::init(id));
                    break;
                }
            }
        }
        self.find_own_lps();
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
        let mut batch = self.optimism.start_batch(limits, self.history.len(), just_freed);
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
                self.optimism.admit(&key, &mut batch, &self.history)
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
        let ran = self.execute(events, host);
        let counters = self.pe.counters_mut();
        let events = counters.processed_events - processed;
        counters.safe_events += if risk == Risk::Safe { events } else { 0 };
        self.saver.on_run(events);
        ran
    }

    /// Collects a fossil, or else undoes the event that is furthest ahead.
    #[cold]
    fn free_a_state_slot(&mut self, host: &mut impl Host<M>) {
        if self.collect_all_fossils() == 0 {
            self.roll_back_all_from(self.highest_key(), host);
        }
    }
}
