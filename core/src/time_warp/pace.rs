//! The end of a step: publishing the local virtual time (LVT), and asking for a round of GVT.

use super::TimeWarp;
use crate::gvt::PublishedTimes;
use crate::host::{Host, Step};
use crate::model::Model;
use crate::types::{AsOrdinal, Key};

impl<M: Model> TimeWarp<'_, M> {
    /// Ends a step in which `handled` events ran.
    #[inline]
    pub(super) fn pace(&mut self, handled: usize, host: &mut impl Host<M>) -> Step {
        if handled == 0 {
            self.mail.publish_lvt(PublishedTimes::WAITING);
            self.pe.clock().idled(host.clock());
            if self.mail.participant.is_between_rounds() && self.would_gain_from_a_round() {
                self.mail.participant.request();
            }
            return Step::Idle;
        }
        if let Some((time, lp)) = self.last_run.take() {
            self.mail.publish_lvt(time);
            self.pe.sample_lp(lp);
        } else {
            self.mail.publish_lvt(self.gvt.time);
        }
        self.pe.clock().worked(handled, || host.clock());
        let limit = (!self.runs_unsaved()).then(|| self.optimism.throttle().limit());
        let now = self.pe.clock().now();
        // An interrupt takes rounds, and must not wait for a long interval.
        if self.round_timer.is_due(handled, limit, now)
            || (self.round_timer.has_fixed_interval() && host.interrupt().is_some())
        {
            self.mail.participant.request();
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
        let estimate = self.mail.slowest_lvt();
        if estimate == PublishedTimes::WAITING {
            return true;
        }
        if self.round_timer.has_fixed_interval() || self.runs_unsaved() {
            return false;
        }
        if estimate >= self.local_minimum().time {
            return true;
        }
        let lowest = self.history.lowest_key().unwrap_or(self.gvt);
        // As in GTW, take the processed events to be spread evenly over their span of time.
        self.optimism.throttle().is_worth_a_round(|| {
            let span = M::Time::distance(lowest.time, self.highest_key().time);
            M::Time::distance(lowest.time, estimate) / span * self.history.len() as f64
        })
    }
}
