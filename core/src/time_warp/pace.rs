//! When to ask for a round of GVT.

use super::TimeWarp;
use crate::gvt::Beacon;
use crate::host::{Host, Step};
use crate::model::{Model, Ordinal};

impl<M: Model> TimeWarp<'_, M> {
    /// Ends a step in which `handled` events ran.
    #[inline]
    pub(super) fn pace(&mut self, handled: usize, host: &mut impl Host<M>) -> Step {
        let beacon = &self.shared.beacons[self.site.pool.id().index()];
        if handled == 0 {
            beacon.show(Beacon::WAITING);
            self.site.metronome.idled(host.clock());
            if self.member.is_between_rounds() && self.would_gain_from_a_round() {
                self.member.request();
            }
            return Step::Idle;
        }
        if let Some((key, slot)) = self.history.peaks().next() {
            beacon.show(key.time);
            self.site.hot_lps.sample(self.site.lps[slot.lp as usize].id);
        } else {
            beacon.show(self.gvt.time);
        }
        self.site.metronome.worked(handled, || host.clock());
        // An interrupt takes rounds, and must not wait for a long interval.
        if self.throttle.is_round_due(handled, self.site.metronome.now())
            || (self.throttle.has_fixed_interval() && host.interrupt().is_some())
        {
            self.member.request();
        }
        Step::Worked
    }

    /// GTW's guard against thrashing: a waiting worker snoops on the others, so as not to slow them
    /// with rounds that would change nothing for it. Those that work ask for rounds themselves.
    #[inline(never)]
    fn would_gain_from_a_round(&mut self) -> bool {
        let estimate = Beacon::slowest(self.shared.beacons);
        if estimate == Beacon::WAITING {
            return true;
        }
        if self.throttle.has_fixed_interval() {
            return false;
        }
        if estimate >= self.local_minimum().time {
            return true;
        }
        let Some(lowest) = self.history.lowest().filter(|_| self.throttle.is_blocked()) else {
            return false;
        };
        // As in GTW, take the processed events to be spread evenly over their span of time.
        let passed = M::Time::distance(lowest.time, estimate)
            / M::Time::distance(lowest.time, self.highest_key().time);
        self.throttle.is_worth_a_round(passed * self.history.len() as f64)
    }
}
