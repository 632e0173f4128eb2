//! Running a batch: the events that [`Optimism`](crate::time_warp::optimism::Optimism) admits, in key order.

use super::TimeWarp;
use crate::host::Host;
use crate::model::Model;
use crate::pending::Keyed;
use crate::policies::Policies;
use crate::time_warp::optimism::{Admission, Limits};
use crate::time_warp::saving::Risk;
use crate::types::{ExpectOwned, Key, Ordinal};
use core::ops::ControlFlow;

const INITS_PER_STEP: usize = 1024;
const FEWEST_UNCOMMITTED_WITH_TIMERS: usize = 512;
/// So many small events take as long as fetching a cache line from a distant core.
const EVENTS_PER_ROUND_TRIP: usize = 6;

impl<M: Model, P: Policies> TimeWarp<'_, M, P> {
    /// Runs some events or `init`s, and says how many. `promised` is given if they run unsaved.
    #[inline]
    pub(super) fn run_batch(
        &mut self,
        freed_slots: usize,
        promised: Option<Ordinal>,
        host: &mut impl Host<M>,
    ) -> usize {
        if !self.pe.lifecycle().is_active() || !self.router.mail.participant.may_work() {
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
            Some(promised) if Self::CAN_RUN_UNSAVED => self.run_unsaved(&limits, promised, host),
            _ if self.pe.has_inits_left() => self.run_inits(&limits, host),
            _ if self.mode.awaits_round() => 0,
            _ => self.run_events(&limits, freed_slots, host),
        }
    }

    /// Each uncommitted event may keep a cancelled timer in the pending set.
    #[inline]
    fn most_uncommitted(&self) -> usize {
        let for_timers = FEWEST_UNCOMMITTED_WITH_TIMERS.max(2 * self.pe.lps().len());
        self.log.saver.most_uncommitted().min(if M::HAS_TIMERS { for_timers } else { usize::MAX })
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
                    self.router.mail.expect_sends_from(&Key::init(id));
                    self.route_cold(effects.children, Ordinal::ZERO, host);
                    count += 1;
                }
                Err(abort) => {
                    self.on_abort(abort, id, Key::init(id));
                    break;
                }
            }
        }
        if !self.pe.has_inits_left() {
            self.router.on_new_lps(self.pe.lps());
        }
        count
    }

    /// `promised` is the least of the other PEs' promises, as of before the mail was collected.
    fn run_unsaved(
        &mut self,
        limits: &Limits,
        promised: Ordinal,
        host: &mut impl Host<M>,
    ) -> usize {
        let (key, bound) = (self.pe.first_key(), self.optimism.unsaved_bound(limits, promised));
        if key >= bound || self.unsaved.is_stuck() {
            return 0;
        }
        self.router.mail.expect_sends_from(&key);
        self.pe.limit_pops(&bound);
        self.pacer.last_run = self.pe.first_event();
        let most = self.unsaved.policy.batch().min(limits.budget);
        let (events, extra_buffers) = self.unsaved.run(&mut self.pe, &mut self.router, most, host);
        self.optimism.count_extra_buffers(extra_buffers);
        self.optimism.on_unsaved_run(events, limits, self.unsaved.highest_key());
        events
    }

    #[inline]
    fn run_events(
        &mut self,
        limits: &Limits,
        freed_slots: usize,
        host: &mut impl Host<M>,
    ) -> usize {
        // While fossils are left, the length of the history overstates what is uncommitted.
        let just_freed = if self.log.has_fossils() { freed_slots } else { 0 };
        let mut batch = self.optimism.start_batch(limits, self.log.history.len(), just_freed);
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
                self.optimism.admit(&key, &mut batch, &self.log.history)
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
                self.router.mail.prefetch_shared_lines();
            }
            self.pacer.last_run = Some(first);
            self.router.mail.expect_sends_from(&key);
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
        self.log.saver.expect(risk);
        let processed = self.pe.counters().processed_events;
        let ran = self.execute(events, host);
        let counters = self.pe.counters_mut();
        let events = counters.processed_events - processed;
        counters.safe_events += if risk == Risk::Safe { events } else { 0 };
        self.log.saver.on_run(events);
        ran
    }

    /// Collects a fossil, or else undoes the event that is furthest ahead.
    #[cold]
    fn free_a_state_slot(&mut self, host: &mut impl Host<M>) {
        if self.log.collect_all(&mut self.pe, &self.gvt) == 0 {
            let highest = self.log.history.highest_key();
            self.roll_back().all_from(highest, host);
        }
    }
}
