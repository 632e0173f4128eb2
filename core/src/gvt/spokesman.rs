//! A node's gateway in the rounds of its workers. It is the last to report: it takes the others'
//! reports to the cluster's GVT algorithm, and comes back with the verdict. So each verdict merges one
//! report from every worker of every node, and workers cannot tell a cluster from one machine.

use super::{Member, Phase, Report};
use crate::key::Key;
use crate::sync::Ordering;

impl Member<'_> {
    /// Tells the gateway the key of its furthest uncommitted event, or [`Key::ZERO`]. Call it just
    /// before `report`, which publishes it.
    pub fn show_lead(&self, lead: Key) {
        self.rounds.seats[self.id.index()].lead.store(Report { minimum: lead, ..Report::NOTHING });
    }

    /// The merged reports of all members before this one, and their highest lead, once all are in.
    pub fn others(&self) -> Option<(Report, Key)> {
        // Acquire: pairs with the AcqRel in `report`, and guards the seats.
        let reports = self.rounds.tallies.reports.load(Ordering::Acquire);
        if !self.is_asked() || reports.wrapping_add(1) != self.rounds.complete(self.known.next()) {
            return None;
        }
        let seats = self.rounds.seats[..self.id.index()].iter();
        Some(seats.fold((Report::NOTHING, Key::ZERO), |(report, lead), seat| {
            (report.merged(seat.report.load()), lead.max(seat.lead.load().minimum))
        }))
    }

    /// A lower bound on the mail that it has posted in this round.
    pub fn send_min(&self) -> Key {
        self.send_min
    }

    /// Ends a round in which all [`others`](Self::others) have reported.
    pub fn conclude(&mut self, verdict: Report) {
        (self.known, self.phase, self.send_min) =
            (self.known.next(), Phase::Between, Key::INFINITY);
        // Relaxed: nobody else adds to it before they have seen the Release below.
        self.rounds.tallies.reports.fetch_add(1, Ordering::Relaxed);
        self.rounds.notices.verdict.store(verdict);
        // Release: pairs with the Acquire in `note`.
        self.rounds.notices.finished.store(self.known, Ordering::Release);
    }
}
