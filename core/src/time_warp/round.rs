//! A worker's reports, and what it does with each verdict.

use super::{Hold, TimeWarp};
use crate::event::Ours;
use crate::gvt::{Report, Signals};
use crate::host::{Host, Interrupt};
use crate::key::Key;
use crate::model::{Model, Ordinal};
use crate::site::{Ending, EndingKind, Horizon};

impl<M: Model> TimeWarp<'_, M> {
    /// Reports, with both queues drained since the round was noted.
    #[inline(never)]
    pub(super) fn report(&mut self, host: &mut impl Host<M>) {
        self.finish_posting(host);
        let mut signals = self.signals;
        self.signals.remove(Signals::SHORT);
        signals.set(Signals::UNSETTLED, !self.settle());
        let minimum = self.local_minimum();
        signals.set(
            Signals::STARVED,
            self.pressure.is_starved_at(minimum) && !signals.contains(Signals::STOPPED),
        );
        signals.set(
            Signals::FAILED,
            self.site.failure.is_some() || self.site.output_closed_at.is_some(),
        );
        signals.set(Signals::ENDING, self.site.ending.is_some());
        signals |= match host.interrupt() {
            None => Signals::empty(),
            Some(Interrupt::AfterThisTime) => Signals::INTERRUPTED,
            Some(Interrupt::AtOnce) => Signals::INTERRUPTED | Signals::AT_ONCE,
        };
        let is_first = self.site.directory.output_worker() == self.site.pool.id();
        let barrier =
            if is_first && self.site.ending.is_none() { host.time_barrier() } else { None };
        signals.set(Signals::MOVES_BARRIER, barrier.is_some());
        let barrier = barrier.map_or(u64::MAX, |time| time.to_ordinal().unwrap_or(0));
        if self.site.directory.has_gateway() {
            self.member.show_lead(self.highest_key());
        }
        host.preemption_point();
        self.member.report(Report { minimum, signals, barrier });
        self.throttle.note_report();
    }

    /// A lower bound on all that this worker may yet run. Held events are pending, and so covered.
    pub(super) fn local_minimum(&mut self) -> Key {
        let site = &mut self.site;
        if let Some(ending) = site.ending {
            ending.cut
        } else if self.signals.contains(Signals::STOPPED) {
            self.gvt
        } else if let Some(lp) = site.next_to_init() {
            Key::init(lp)
        } else {
            site.pending
                .peek(&site.pool)
                .map_or(Key::INFINITY, |first| site.pool.get(first.handle).ours().key)
        }
    }

    /// Whether it holds nothing speculative and has caused nothing since its last report. When all
    /// say so in one round, no mail is under way either.
    fn settle(&mut self) -> bool {
        // The event at GVT is not speculative, and its records may be held up on another node.
        let is_bare = self.history.is_empty()
            || (self.history.len() == 1 && self.history.lowest() == Some(self.gvt));
        let is_quiet = !core::mem::take(&mut self.has_posted_since_report) && is_bare;
        match self.site.ending {
            Some(ending) => is_quiet && self.gvt == ending.cut,
            None => self.pressure.is_on() && self.give_way() && is_quiet,
        }
    }

    /// Takes in the verdict of a round.
    #[inline(never)]
    pub(super) fn adopt(&mut self, verdict: Report, host: &mut impl Host<M>) {
        self.site.counters.gvt_rounds += 1;
        match self.site.ending {
            None => self.follow(verdict, host),
            Some(ending) => {
                self.gvt = ending.cut;
                self.site.is_done = !verdict.signals.contains(Signals::UNSETTLED);
            }
        }
        self.has_fossils = true;
        self.site.deliver_output(self.gvt(), host);
        self.throttle.note_verdict(
            verdict.signals,
            &self.site.counters,
            self.site.pending.len(),
            self.site.metronome.now(),
        );
        let counters = &mut self.site.counters;
        counters.peak_state_slots = self.history.peak_len() as u64;
        (counters.batch, counters.uncommitted_limit) =
            (self.throttle.batch() as u64, self.throttle.limit() as u64);
        self.site.show_progress(self.gvt, self.history.len() as u64, host);
    }

    fn follow(&mut self, verdict: Report, host: &mut impl Host<M>) {
        let gvt = self.gvt.max(verdict.minimum);
        // Before the first event, and the first after a pause, GVT's own time is still untouched.
        let is_fresh =
            self.gvt.is_init() || matches!(self.hold, Some(Hold::UntilNextRound(Key::ZERO)));
        let touched = if is_fresh { Key::ZERO } else { gvt };
        // The host tells of a move once, so it counts even in the round that pauses the run.
        let barrier_came_back = verdict.signals.contains(Signals::MOVES_BARRIER)
            && self.site.horizon.move_barrier(verdict.barrier, touched);
        if let Some(ending) = self.ending_for(verdict.signals, gvt) {
            return self.wind_down(ending, gvt, host);
        }
        if !gvt.is_tied_with(&self.gvt) {
            self.throttle.end_exemption();
        }
        let gvt_has_moved = core::mem::replace(&mut self.gvt, gvt) != gvt;
        self.window.follow(gvt.time);
        self.fan_out.follow(gvt);
        if !matches!(self.hold, Some(Hold::UntilGvt(key)) if key > gvt) {
            self.hold = None;
        }
        if barrier_came_back {
            self.roll_back_all_from(Horizon::cut_at(self.site.horizon.limit()).max(gvt), host);
        }
        self.follow_pressure(verdict.signals, gvt_has_moved, host);
    }

    fn ending_for(&mut self, signals: Signals, gvt: Key) -> Option<Ending> {
        let horizon = &mut self.site.horizon;
        if signals.contains(Signals::FAILED) {
            return Some(Ending { cut: horizon.committed(gvt), kind: EndingKind::Failed });
        }
        if signals.contains(Signals::STOPPED) {
            return Some(Ending { cut: gvt.successor(), kind: EndingKind::Requested });
        }
        if gvt.is_init() {
            return None;
        }
        if signals.contains(Signals::INTERRUPTED) {
            horizon.interrupt(gvt);
        }
        let at_once = Ending { cut: gvt, kind: EndingKind::InterruptedAtOnce };
        horizon.reached(gvt).or(signals.contains(Signals::AT_ONCE).then_some(at_once))
    }

    /// Undoes everything from the cut on. Further rounds then wait for the anti-messages to land.
    fn wind_down(&mut self, ending: Ending, gvt: Key, host: &mut impl Host<M>) {
        // After a stop, GVT reaches the cut a round later, when the last event's records are in.
        self.gvt = gvt.min(ending.cut);
        self.site.ending = Some(ending);
        self.signals = Signals::empty();
        self.pressure.release();
        self.has_fossils = true;
        self.collect_all_fossils();
        self.roll_back_all_from(ending.cut, host);
    }
}
