//! A PE's part in the rounds of GVT: asking for one, its report, and what it does with the result.

use super::TimeWarp;
use crate::gvt::{PublishedTimes, Report, Signals};
use crate::host::{Host, Interrupt, Step};
use crate::model::Model;
use crate::pe::{Ending, StopCauses};
use crate::pending::Entry;
use crate::policies::Policies;
use crate::time_warp::mode::{Mode, Task};
use crate::time_warp::optimism::Feedback;
use crate::time_warp::saving::Observation;
use crate::time_warp::shortage::Shortage;
use crate::types::{AsOrdinal, Key, Ordinal};

const STOP_SIGNALS: Signals =
    Signals::FAILED.union(Signals::STOPPED).union(Signals::INTERRUPTED).union(Signals::AT_ONCE);

impl<M: Model, P: Policies> TimeWarp<'_, M, P> {
    /// Ends a step in which `handled` events ran.
    #[inline]
    pub(super) fn pace(&mut self, handled: usize, host: &mut impl Host<M>) -> Step {
        if handled == 0 {
            self.router.mail.publish_lvt(PublishedTimes::WAITING);
            self.pe.clock().idled(host.clock());
            if self.router.mail.participant.is_between_rounds() && self.would_gain_from_a_round() {
                self.router.mail.participant.request();
            }
            return Step::Idle;
        }
        if let Some(Entry { time, lp, .. }) = self.pacer.last_run.take() {
            self.router.mail.publish_lvt(time);
            self.pe.sample_lp(lp);
        } else {
            self.router.mail.publish_lvt(self.gvt.time);
        }
        self.pe.clock().worked(handled, || host.clock());
        let limit = (!self.runs_unsaved()).then(|| self.optimism.throttle().limit());
        let now = self.pe.clock().now();
        // An interrupt takes rounds, and must not wait for a long interval.
        if self.pacer.is_due(handled, limit, now)
            || (self.pacer.has_fixed_interval() && host.interrupt().is_some())
        {
            self.router.mail.participant.request();
        }
        Step::Worked
    }

    /// GTW's guard against thrashing: a waiting PE reads the others' LVTs, so as not to slow them
    /// with rounds that would change nothing for it. Those that work ask for rounds themselves.
    #[inline(never)]
    fn would_gain_from_a_round(&mut self) -> bool {
        if self.mode.awaits_round() || self.unsaved.stuck_at() < Key::INFINITY {
            return true;
        }
        if self.runs_unsaved() && self.unsaved.expects_promise() {
            return false;
        }
        let estimate = self.router.mail.slowest_lvt();
        if estimate == PublishedTimes::WAITING {
            return true;
        }
        if self.pacer.has_fixed_interval() || self.runs_unsaved() {
            return false;
        }
        if estimate >= self.local_minimum().time {
            return true;
        }
        let lowest = self.log.history.lowest_key().unwrap_or(self.gvt);
        // As in GTW, take the processed events to be spread evenly over their span of time.
        self.optimism.throttle().is_worth_a_round(|| {
            let span = M::Time::distance(lowest.time, self.log.history.highest_key().time);
            M::Time::distance(lowest.time, estimate) / span * self.log.history.len() as f64
        })
    }

    /// Reports, with both queues drained since it saw the round start.
    #[inline(never)]
    pub(super) fn report(&mut self, host: &mut impl Host<M>) {
        self.router.mail.finish_posting(self.pe.pool(), host);
        let mode_signals = self.prepare_report(host);
        let is_pausing =
            matches!(self.mode, Mode::Pausing(_)) || self.pe.lifecycle().ending().is_some();
        let wants_review = P::REBALANCES
            && !is_pausing
            && !self.gvt.is_init()
            && self.pe.wants_review(&self.gvt, host);
        let is_quiescent = self.is_quiescent();
        let minimum = self.local_minimum();
        let life = self.pe.lifecycle();
        let (is_stop_requested, is_ending) = (life.is_stop_requested(), life.ending().is_some());
        let mut signals = self.shortage.take_signals((!is_stop_requested).then_some(minimum));
        signals |= mode_signals;
        signals.set(Signals::REVIEW, wants_review);
        signals.set(Signals::ACTIVE, !is_quiescent);
        signals.set(Signals::STOPPED, is_stop_requested);
        signals.set(Signals::FAILED, life.has_failed());
        signals.set(Signals::OUT_OF_MEMORY, life.is_out_of_memory());
        signals.set(Signals::ENDING, is_ending);
        signals |= match host.interrupt() {
            None => Signals::empty(),
            Some(Interrupt::AfterThisTime) => Signals::INTERRUPTED,
            Some(Interrupt::AtOnce) => Signals::INTERRUPTED | Signals::AT_ONCE,
        };
        let is_first = self.pe.directory().output_worker() == self.pe.id();
        let barrier = if is_first && !is_ending { host.time_barrier() } else { None };
        signals.set(Signals::MOVES_BARRIER, barrier.is_some());
        let barrier = barrier.map_or(Ordinal::MAX, Ordinal::or_zero);
        if self.pe.directory().has_gateway() {
            self.router.mail.participant.publish_highest_processed(self.log.history.highest_key());
        }
        host.preemption_point();
        self.router.mail.participant.report(Report {
            minimum,
            signals,
            barrier,
            ..Report::NOTHING
        });
        self.pacer.on_report();
    }

    /// A lower bound on all that this PE may yet run. Suspended events are pending, and so covered.
    pub(super) fn local_minimum(&mut self) -> Key {
        match self.pe.lifecycle().ending() {
            Some(ending) => ending.cut,
            None if self.pe.lifecycle().is_stop_requested() => self.gvt,
            None => self.pe.next_key().min(self.unsaved.stuck_at()),
        }
    }

    /// Whether it holds nothing speculative, owes no output, and has caused nothing since its last
    /// report. When all say so in one round, no mail is under way either.
    fn is_quiescent(&mut self) -> bool {
        // The event at GVT is not speculative, and its records may be held up on another node.
        let kept = self.log.history.len();
        let is_bare = kept == 0 || (kept == 1 && self.log.history.highest_key() == self.gvt);
        let is_quiet = !self.router.mail.take_has_posted() && is_bare && !self.output.is_behind();
        match self.pe.lifecycle().ending() {
            Some(ending) => {
                self.log.release_segments(&mut self.pe, &self.gvt);
                is_quiet && self.gvt == ending.cut
            }
            None => self.shortage.is_acute() && self.release_buffers() && is_quiet,
        }
    }

    /// Takes in the result of a round.
    #[inline(never)]
    pub(super) fn on_gvt(&mut self, result: Report, host: &mut impl Host<M>) {
        if let Some(ending) = self.pe.lifecycle().ending() {
            self.gvt = ending.cut;
            // The gateway has messages for the pending set, and no buffers for them.
            if result.signals.contains(Signals::LOW_MEMORY) {
                self.pe.give_up_buffers();
            }
            if !result.signals.contains(Signals::ACTIVE) {
                if result.signals.contains(Signals::OUT_OF_MEMORY) {
                    self.pe.look_for_failing_init(ending.cut, host);
                }
                self.pe.lifecycle_mut().complete_wind_down();
            }
        } else {
            self.advance_gvt(result, host);
        }
        self.log.expect_fossils();
        self.pe.commit_withdrawals(self.gvt());
        self.output.pass_on(self.committed(), &mut self.pe, host);
        self.pacer.restart_interval(self.pe.clock().now());
        self.adapt(result.signals.contains(Signals::LOW_MEMORY));
        let kept = self.log.history.peak_len();
        let batch = if self.pe.counters().unsaved_events > self.pe.counters().processed_events / 2 {
            self.unsaved.policy.batch()
        } else {
            self.optimism.throttle().batch()
        };
        let counters = self.pe.counters_mut();
        counters.gvt_rounds += 1;
        counters.remote_messages = self.router.mail.posted_messages();
        counters.peak_state_slots = counters.peak_state_slots.max(kept as u64);
        counters.batch = batch as u64;
        counters.uncommitted_limit = self.optimism.throttle().limit() as u64;
        // The last records of a run may be beyond the time barrier, which the GVT shown is not to pass
        // before the end.
        if self.pe.lifecycle().ending().is_none() || !self.output.is_behind() {
            self.pe.show_progress(
                self.output.passed(self.committed()),
                self.log.history.len() as u64,
                host,
            );
        }
    }

    /// Shows the policies how the run has gone.
    fn adapt(&mut self, is_memory_low: bool) {
        let counters = self.pe.counters();
        let (processed, undone) = (counters.processed_events, counters.rolled_back_events);
        let rollbacks = counters.stragglers + counters.cancelled_processed;
        let collected = processed.wrapping_sub(undone + self.log.history.len() as u64);
        let has_fossils = || self.log.history.lowest_key().is_some_and(|lowest| lowest < self.gvt);
        self.optimism.cascades().follow(collected, counters.cancelled_processed, has_fossils);
        #[cfg(feature = "internals")]
        if self.optimism.cascades().stop_speculation() {
            self.pe.log(|log| log.rounds_held_by_cascades += 1);
        }
        let pending = self.pe.pending_events();
        if self.mode == Mode::Saving {
            let coasting = self.log.coasting_cost();
            self.optimism.adapt(&Feedback { processed, undone, coasting, pending, is_memory_low });
        }
        let event_nanoseconds = self.pe.clock().event_nanoseconds();
        self.log.saver.adapt(
            &Observation { processed, rollbacks, event_nanoseconds, is_memory_low },
            self.pe.counters_mut(),
        );
        if is_memory_low && !self.log.saver.is_periodic() {
            self.log.release_segments(&mut self.pe, &self.gvt);
        }
    }

    fn advance_gvt(&mut self, result: Report, host: &mut impl Host<M>) {
        let (before, signals) = (self.gvt, result.signals);
        let is_review_due = P::REBALANCES && signals.contains(Signals::REVIEW);
        if is_review_due {
            self.pe.end_stretch(host);
        }
        // The reports of this round are from before the recovery.
        if self.mode != Mode::Draining(Task::Recover) {
            self.gvt = self.gvt.max(result.minimum);
        }
        let reached = self.gvt.max(self.pe.dispatcher().output_from());
        // The host tells of a move once, so it counts even in the round that pauses the run.
        let barrier = signals.contains(Signals::MOVES_BARRIER).then_some(result.barrier);
        let barrier_came_back = self.pe.lifecycle_mut().follow_barrier(barrier, reached);
        let had_unsaved_events = Self::CAN_RUN_UNSAVED && self.mode.has_unsaved_events();
        if had_unsaved_events {
            let mode = self.mode_after_unsaved(signals, barrier_came_back);
            self.set_mode(mode);
        }
        if let Some(ending) = self.ending_for(signals) {
            return self.wind_down(ending, host);
        }
        let gvt = self.gvt;
        self.optimism.on_gvt(before, gvt, result.in_transit);
        if barrier_came_back {
            let bound = Key::cut_at(self.pe.lifecycle().time_limit()).max(gvt);
            self.roll_back().all_from(bound, host);
        }
        let may_pause = !self.mode.has_unsaved_events()
            && !matches!(self.mode, Mode::Pausing(_))
            && gvt >= self.pe.dispatcher().output_from();
        if is_review_due && may_pause {
            self.start_pausing(host);
        } else if Self::CAN_RUN_UNSAVED && !had_unsaved_events {
            let mode = self.mode_after_saving(signals, host);
            self.set_mode(mode);
        }
        let pool = self.pe.pool_mut();
        pool.set_quota(self.quota.adapt(pool.quota(), signals.contains(Signals::LOW_MEMORY)));
        self.shortage.on_gvt(signals, gvt != before);
        self.cancel_back(host);
    }

    /// A run cannot stop among unsaved events, nor at a point that it is replaying, unless it fails there.
    fn ending_for(&mut self, signals: Signals) -> Option<Ending> {
        self.stop_signals |= signals.intersection(STOP_SIGNALS);
        let is_replaying = self.gvt < self.pe.dispatcher().output_from();
        let must_stop = self.stop_signals.intersects(Signals::FAILED | Signals::STOPPED);
        if self.mode.has_unsaved_events() || (is_replaying && !must_stop) {
            return None;
        }
        let signals = core::mem::replace(&mut self.stop_signals, Signals::empty());
        let is_review_due = matches!(self.mode, Mode::Pausing(cut) if self.gvt >= cut);
        self.pe
            .lifecycle_mut()
            .on_gvt(self.gvt, StopCauses { is_review_due, ..stop_causes(signals) })
    }

    /// Undoes everything from the cut on. Further rounds then wait for the anti-messages to arrive.
    fn wind_down(&mut self, ending: Ending, host: &mut impl Host<M>) {
        // After a stop, GVT reaches the cut a round later, when the last event's records are in.
        self.gvt = self.gvt.min(ending.cut);
        self.set_mode(Mode::Saving);
        self.shortage = Shortage::default();
        self.log.expect_fossils();
        self.log.collect_all(&mut self.pe, &self.gvt);
        self.roll_back().all_from(ending.cut, host);
    }
}

fn stop_causes(signals: Signals) -> StopCauses {
    let interrupt = if signals.contains(Signals::AT_ONCE) {
        Some(Interrupt::AtOnce)
    } else {
        signals.contains(Signals::INTERRUPTED).then_some(Interrupt::AfterThisTime)
    };
    StopCauses {
        has_failed: signals.contains(Signals::FAILED),
        is_requested: signals.contains(Signals::STOPPED),
        interrupt,
        is_review_due: false,
    }
}
