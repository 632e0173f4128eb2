//! Stock-taking, for tests.

use super::TimeWarp;
use super::saving::StateSaver;
use crate::audit::{Audit, Incidents};
use crate::model::{Abort, Model, Status, is_cheap_to_save};
use crate::types::{ExpectOwned, Key, LocalLp};

#[derive(Default)]
pub(super) struct IncidentLog {
    in_safe_events: Incidents,
    in_unsaved_events: Incidents,
}

impl<M: Model> TimeWarp<'_, M> {
    /// The LP's newest event, at `key`, has aborted or asked to stop.
    pub(super) fn log_incident(&mut self, lp: LocalLp, key: Key, abort: Option<Abort>) {
        if key > self.gvt && self.optimism.is_safe(&key) {
            self.incidents.in_safe_events.count(abort);
        }
        let newest = self.history.get(self.pe.lps()[lp.index()].last_event);
        if !is_cheap_to_save::<M>() && newest.is_some_and(|(_, processed)| processed.copy.is_none())
        {
            self.incidents.in_unsaved_events.count(abort);
        }
    }

    pub(crate) fn audit(&mut self) -> Audit {
        assert!(self.local_anti_messages.is_none());
        let mut audit = self.pe.audit(self.gvt());
        audit.in_safe_events = self.incidents.in_safe_events;
        audit.in_unsaved_events = self.incidents.in_unsaved_events;
        let pool = self.pe.pool();
        self.mail.audit(pool, &mut audit);
        for (key, processed) in self.history.iter() {
            let event = pool.get(processed.event).expect_owned();
            assert_eq!((event.key, event.status()), (*key, Status::Processed));
            if self.saver.is_alone(processed.copy) {
                audit.count_processed(StateSaver::count_buffers(processed.event, pool));
            }
        }
        for safe in self.safe_log.iter() {
            assert_eq!(pool.get(safe.event).expect_owned().status(), Status::Processed);
            audit.count_processed(1);
        }
        let copies = self.history.iter().filter_map(|(_, processed)| processed.copy);
        self.saver.for_each_kept(copies, pool, |event| {
            audit.count_processed(StateSaver::count_buffers(event, pool))
        });
        audit
    }
}
