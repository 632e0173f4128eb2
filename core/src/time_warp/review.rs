//! A PE's way into a pause for a review of the placement, and out of it.

use super::TimeWarp;
use super::mode::Mode;
use crate::host::Host;
use crate::model::{Logging, Model};
use crate::types::Key;

impl<M: Model> TimeWarp<'_, M> {
    /// Some PE's stretch is over. Only a mode with no unsaved events can pause.
    pub(super) fn start_pausing(&mut self, host: &mut impl Host<M>) {
        let cut = self.optimism.earliest_cut(self.gvt);
        let before = self.pe.counters().rolled_back_events;
        self.set_mode(Mode::Pausing(cut));
        self.roll_back_all_from(cut, host);
        let undone = self.pe.counters().rolled_back_events - before;
        if let Some(meter) = self.pe.meter_mut() {
            meter.note_undone_to_pause(undone);
        }
    }

    /// Goes on after a review, as one of that many PEs.
    pub(crate) fn go_on(&mut self, cut: Key, workers: usize) {
        self.restart_from(cut);
        self.mail.participant.restart(workers);
        self.output.merge_from(workers, cut);
        self.pe.dispatcher_mut().set_logging(Logging::On);
    }

    /// What it takes to make the copies again that a pause drops: a recovery line's, or the segments'.
    pub(crate) fn recopying_nanoseconds(&self) -> f64 {
        let segments = if self.saver.is_periodic() { self.pe.lps().len() } else { 0 };
        self.unsaved.line_nanoseconds().max(segments as f32 * self.saver.copy_nanoseconds()).into()
    }

    pub(crate) fn copy_nanoseconds(&self) -> f64 {
        self.saver.copy_nanoseconds().into()
    }

    /// Its LPs have changed.
    pub(crate) fn on_move(&mut self) {
        self.last_run = None;
        self.find_own_lps();
        self.saver.on_move(self.pe.lp_count());
        self.unsaved.on_move(self.pe.counters().processed_events);
    }
}
