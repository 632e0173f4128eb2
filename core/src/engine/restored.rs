//! What a checkpoint needs of an engine.

use super::{EndReport, Engine};
use crate::balance::Stretch;
use crate::model::Model;
use crate::pe::{Ending, Lp};
use crate::policies::Policies;
use crate::types::Ordinal;

/// Where a saved run was.
pub(crate) struct RestoredPause {
    pub(crate) ending: Ending,
    pub(crate) last_committed: Ordinal,
    pub(crate) committed_events: u64,
    pub(crate) injected_events: u64,
}

impl<M: Model, P: Policies> Engine<'_, M, P> {
    pub(crate) fn seed(&self) -> u64 {
        self.workers[0].pe().dispatcher().seed()
    }

    pub(crate) fn injected_events(&self) -> u64 {
        self.injected
    }

    /// `None` unless the run is paused.
    pub(crate) fn pause_report(&self) -> Option<EndReport> {
        self.paused().ok()??;
        self.end_report()
    }

    /// Whether it has neither LPs nor events yet.
    pub(crate) fn is_fresh(&self) -> bool {
        matches!(self.paused(), Ok(None))
            && self.pes().all(|pe| pe.lps().is_empty() && pe.queued() == 0)
    }

    /// False if its worker has all its LPs already.
    pub(crate) fn add_restored_lp(&mut self, lp: Lp<M::State>) -> bool {
        let at = self.position_of(self.directory.locate(lp.id).worker);
        at.is_some_and(|at| self.workers[at].pe_mut().add_restored_lp(lp))
    }

    /// Ends a restore. False if an LP is missing, or is there twice.
    pub(crate) fn pause_restored(&mut self, pause: &RestoredPause) -> bool {
        for worker in self.workers.iter_mut().filter(|it| it.index() < self.workers_in_use) {
            let pe = worker.pe_mut();
            if pe.has_inits_left() || !pe.put_lps_in_place() {
                return false;
            }
            pe.note_committed(pause.last_committed);
            if self.postponed.is_some() {
                pe.begin_stretch(Stretch::ALONE, pause.ending.cut);
            }
            worker.pause_restored(pause.ending);
        }
        self.injected = pause.injected_events;
        self.restored_events = pause.committed_events;
        true
    }
}
