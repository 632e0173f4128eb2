//! Stock-taking, for tests.

use super::TimeWarp;
use super::saving::StateSaver;
use crate::audit::{Audit, Incidents};
use crate::model::{Abort, Effects, Model, Status, is_cheap_to_save};
use crate::types::{ExpectOwned, Key, LocalLp};
use valleywarp_arena::Link;

#[derive(Default)]
pub(super) struct IncidentLog {
    in_safe_events: Incidents,
    in_segments: Incidents,
    in_unsaved_events: Incidents,
    put_off: u32,
    rounds_held_by_cascades: u32,
    undone_withdrawals: u32,
    parked_timers: u32,
}

impl<M: Model> TimeWarp<'_, M> {
    /// The LP's newest event, at `key`, has aborted or asked to stop.
    pub(super) fn log_incident(&mut self, lp: LocalLp, key: Key, abort: Option<Abort>) {
        if key > self.gvt && self.optimism.is_safe(&key) {
            self.incidents.in_safe_events.count(abort);
        }
        let newest = &self.history[self.pe.lps()[lp.index()].last_event];
        if !is_cheap_to_save::<M>() && newest.copy.is_none() {
            self.incidents.in_segments.count(abort);
        }
    }

    /// An unsaved event has had these effects, or none if it is a blocking I/O event.
    pub(super) fn log_unsaved_incident(&mut self, effects: &Effects) {
        if effects.ends_run() {
            self.incidents.in_unsaved_events.count(effects.abort);
        } else {
            self.incidents.in_unsaved_events.blocking += 1;
        }
    }

    pub(super) fn log_undone_withdrawal(&mut self) {
        self.incidents.undone_withdrawals += 1;
    }

    pub(super) fn log_parked_timer(&mut self) {
        self.incidents.parked_timers += 1;
    }

    pub(super) fn log_put_off(&mut self) {
        self.incidents.put_off += 1;
    }

    pub(super) fn log_cascades(&mut self) {
        self.incidents.rounds_held_by_cascades +=
            u32::from(self.optimism.cascades().stop_speculation());
    }

    pub(super) fn log_unsaved_straggler(&mut self) {
        self.incidents.in_unsaved_events.stragglers += 1;
    }

    pub(crate) fn add_incidents(&self, audit: &mut Audit) {
        audit.in_safe_events = self.incidents.in_safe_events;
        audit.in_segments = self.incidents.in_segments;
        audit.in_unsaved_events = self.incidents.in_unsaved_events;
        audit.put_off = self.incidents.put_off;
        audit.rounds_held_by_cascades = self.incidents.rounds_held_by_cascades;
        audit.undone_withdrawals = self.incidents.undone_withdrawals;
        audit.parked_timers = self.incidents.parked_timers;
    }

    pub(crate) fn audit(&mut self) -> Audit {
        assert!(self.local_anti_messages.is_none());
        let mut audit = self.pe.audit(self.gvt());
        audit.committed = self.committed();
        let pool = self.pe.pool();
        self.mail.audit(pool, &mut audit);
        for processed in self.history.iter() {
            let event = pool.get(processed.event).expect_owned();
            assert_eq!((event.key, event.status()), (processed.key, Status::Processed));
            if self.saver.is_alone(processed.copy) {
                audit.count_processed(StateSaver::count_buffers(processed.event, pool));
            }
        }
        let kept =
            core::iter::successors(self.unsaved.kept(), |&event| pool.link(event, Link::Next));
        audit.count_processed(kept.count());
        let copies = self.history.iter().filter_map(|processed| processed.copy);
        self.saver.for_each_kept(copies, pool, |event| {
            audit.count_processed(StateSaver::count_buffers(event, pool))
        });
        audit
    }
}
