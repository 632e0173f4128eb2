//! A node's gateway in the rounds of its workers. It is the last to report: it takes the others'
//! reports to the cluster's GVT algorithm, and comes back with the result. So each result merges one
//! report from every worker of every node, and workers cannot tell a cluster from one machine.

use super::report::Report;
use super::{Participant, RoundPhase};
use crate::sync::Ordering;
use crate::types::Key;

impl Participant<'_> {
    /// The merged reports of all participants before this one, and their highest processed key, once all are in.
    pub fn others(&self) -> Option<(Report, Key)> {
        // Acquire: pairs with the AcqRel in `report`, and guards the slots.
        let reports = self.rounds.counters.reports.load(Ordering::Acquire);
        if !self.is_asked() || reports.wrapping_add(1) != self.complete(self.known.next()) {
            return None;
        }
        let slots = self.rounds.slots[..self.id.index()].iter();
        Some(slots.fold((Report::NOTHING, Key::ZERO), |(report, highest), slot| {
            (report.merged(slot.report.load()), highest.max(slot.highest_processed.load().minimum))
        }))
    }

    /// A lower bound on the mail that it has posted in this round.
    pub fn send_min(&self) -> Key {
        self.send_min
    }

    /// Ends a round in which all [`others`](Self::others) have reported.
    pub fn conclude(&mut self, result: Report) {
        self.known = self.known.next();
        self.phase = RoundPhase::Between;
        self.send_min = Key::INFINITY;
        // Relaxed: nobody else adds to it before they have seen the Release below.
        self.rounds.counters.reports.fetch_add(1, Ordering::Relaxed);
        self.rounds.flag.result.store(result);
        // Release: pairs with the Acquire in `poll`.
        self.rounds.flag.finished.store(self.known, Ordering::Release);
    }
}
