//! Stock-taking, for tests.

use super::TimeWarp;
use crate::audit::Audit;
use crate::model::{Abort, Model, Status, is_cheap_to_save};
use crate::pending::{Entry, Keyed};
use crate::policies::Policies;
use crate::time_warp::saving::StateSaver;
use crate::types::{ExpectOwned, Key, LocalLp};
use valleywarp_arena::Link;

impl<M: Model, P: Policies> TimeWarp<'_, M, P> {
    /// The LP's newest event, at `key`, has aborted or asked to stop.
    pub(super) fn log_incident(&mut self, lp: LocalLp, key: Key, abort: Option<Abort>) {
        if key > self.gvt && self.optimism.is_safe(&key) {
            self.pe.log(|log| log.in_safe_events.count(abort));
        }
        let newest = &self.log.history[self.pe.lps()[lp.index()].last_event];
        if !is_cheap_to_save::<M>() && newest.copy.is_none() {
            self.pe.log(|log| log.in_segments.count(abort));
        }
    }

    /// Counts a message that its anti-message has overtaken.
    pub(super) fn audit_arrival(&mut self, message: Entry) {
        if self.is_audited && self.pe.pool().get(message.handle).expect_owned().is_cancelled() {
            self.pe.counters_mut().cancelled_in_transit += 1;
        }
    }

    pub(crate) fn audit(&mut self) -> Audit {
        let mut audit = self.pe.audit(self.gvt());
        audit.committed = self.committed();
        let pool = self.pe.pool();
        self.router.mail.audit(pool, &mut audit);
        for processed in self.log.history.iter() {
            let event = pool.get(processed.event).expect_owned();
            assert_eq!((event.key, event.status()), (processed.key, Status::Processed));
            if self.log.saver.is_alone(processed.copy) {
                audit.count_processed(StateSaver::count_buffers(processed.event, pool));
            }
        }
        let kept =
            core::iter::successors(self.unsaved.kept(), |&event| pool.link(event, Link::Next));
        audit.count_processed(kept.count());
        let copies = self.log.history.iter().filter_map(|processed| processed.copy);
        self.log.saver.for_each_kept(copies, pool, |event| {
            audit.count_processed(StateSaver::count_buffers(event, pool))
        });
        audit
    }
}
