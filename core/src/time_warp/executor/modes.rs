//! What a PE says in a round about the [`Mode`], and what it does with the result.

use super::TimeWarp;
use crate::gvt::Signals;
use crate::host::Host;
use crate::model::Model;
use crate::policies::Policies;
use crate::time_warp::mode::{Mode, Task};
use crate::time_warp::unsaved::{Load, Vote};
use crate::types::Key;

/// Each of these means that Time Warp will be needed soon.
const AGAINST_A_FIRST_LINE: Signals = Signals::AGAINST_LINE
    .union(Signals::LOW_MEMORY)
    .union(Signals::NO_BUFFER_AT_GVT)
    .union(Signals::INTERRUPTED);
const HALTING: Signals = Signals::FOR_LINE
    .union(Signals::AGAINST_LINE)
    .union(Signals::INTERRUPTED)
    .union(Signals::FAILED)
    .union(Signals::REVIEW);

impl<M: Model, P: Policies> TimeWarp<'_, M, P> {
    /// Does what the mode asks for before a report, and returns the signals that go into it.
    pub(super) fn prepare_report(&mut self, host: &mut impl Host<M>) -> Signals {
        if !Self::CAN_RUN_UNSAVED {
            return Signals::empty();
        }
        let processed = self.pe.counters().processed_events;
        let mut load = Load {
            processed,
            gvt: self.gvt.time,
            lps: self.pe.lps().len(),
            has_room: self.log.saver.has_room_for_all(self.pe.lps().len()),
            queued: self.pe.live(),
            buffers: self.pe.pool().capacity() as usize
                / self.router.mail.participant.participants(),
            least_delay: self.router.take_least_delay(),
            copy_nanoseconds: self.log.saver.copy_nanoseconds(),
            event_nanoseconds: self.pe.clock().event_nanoseconds(),
        };
        let vote = self.unsaved.policy.review(&load);
        let since_line = self.unsaved.events_since_line(processed);
        let mut signals = Signals::empty();
        signals.set(Signals::AGAINST_LINE, vote == Vote::Against);
        signals.set(Signals::RECOVER, self.unsaved.is_stuck());
        match self.mode {
            Mode::Saving => signals.set(Signals::FOR_LINE, vote == Vote::For),
            Mode::Unsaved => signals.set(Signals::FOR_LINE, self.unsaved.policy.is_due(since_line)),
            Mode::Halted => {
                self.router.mail.participant.publish_highest_processed(self.unsaved.highest_key())
            }
            Mode::CatchingUp(_) => {
                if self.unsaved.policy.is_overdue(since_line, !self.stop_signals.is_empty()) {
                    signals |= Signals::RECOVER;
                }
            }
            Mode::Converging(_) | Mode::Pausing(_) | Mode::Draining(_) => {}
            Mode::Performing(Task::DrawLine) => {
                if vote == Vote::Against
                    || !self.unsaved.draw_line(&mut self.pe, &mut self.log, self.gvt, host)
                {
                    signals |= Signals::AGAINST_LINE;
                }
                load.copy_nanoseconds = self.log.saver.copy_nanoseconds();
                self.unsaved.policy.on_line(&load);
                self.unsaved.withdraw_promise(&self.router.mail);
            }
            Mode::Performing(Task::Recover) => {
                self.unsaved.go_back_to_line(&mut self.pe, &mut self.log)
            }
        }
        signals
    }

    /// The next mode after one that [has unsaved events](Mode::has_unsaved_events).
    pub(super) fn mode_after_unsaved(&mut self, signals: Signals, barrier_came_back: bool) -> Mode {
        match self.mode {
            Mode::Draining(task) => Mode::Performing(task),
            Mode::Performing(_) => Mode::Saving,
            _ if signals.contains(Signals::RECOVER) || barrier_came_back => {
                let committed = self.committed();
                self.pe.dispatcher_mut().set_output_from(committed);
                self.gvt = self.unsaved.line_key();
                self.optimism.on_resume(self.gvt);
                Mode::Draining(Task::Recover)
            }
            _ if self.gvt.time >= self.pe.lifecycle().end() => {
                self.unsaved.commit(&mut self.pe);
                Mode::Saving
            }
            Mode::Unsaved if signals.intersects(HALTING) => Mode::Halted,
            Mode::Halted => {
                Mode::CatchingUp(self.router.mail.participant.highest_processed().successor())
            }
            // No event has run since its PE reported, so all mail has been posted.
            Mode::CatchingUp(cut) if self.gvt >= cut => {
                self.unsaved.commit(&mut self.pe);
                if signals.contains(Signals::REVIEW) {
                    Mode::Pausing(cut)
                } else {
                    Mode::Performing(Task::DrawLine)
                }
            }
            mode => mode,
        }
    }

    /// The next mode after any other, in a run that goes on.
    pub(super) fn mode_after_saving(&mut self, signals: Signals, host: &mut impl Host<M>) -> Mode {
        let is_past_replay = self.gvt > self.pe.dispatcher().output_from().max(Key::END_OF_INIT);
        let is_refused = signals.intersects(AGAINST_A_FIRST_LINE);
        match self.mode {
            Mode::Saving
                if signals.contains(Signals::FOR_LINE) && is_past_replay && !is_refused =>
            {
                let cut = self.optimism.earliest_cut(self.gvt);
                self.roll_back().all_from(cut, host);
                Mode::Converging(cut)
            }
            Mode::Saving | Mode::Pausing(_) => self.mode,
            _ if is_refused => {
                self.unsaved.policy.on_refusal(self.pe.counters().processed_events);
                Mode::Saving
            }
            Mode::Converging(cut) if self.gvt >= cut => Mode::Draining(Task::DrawLine),
            Mode::Draining(task) => Mode::Performing(task),
            Mode::Performing(_) => Mode::Unsaved,
            mode => mode,
        }
    }

    /// Some PE's stretch is over. Only a mode with no unsaved events can pause.
    pub(super) fn start_pausing(&mut self, host: &mut impl Host<M>) {
        let cut = self.optimism.earliest_cut(self.gvt);
        let before = self.pe.counters().rolled_back_events;
        self.set_mode(Mode::Pausing(cut));
        self.roll_back().all_from(cut, host);
        let undone = self.pe.counters().rolled_back_events - before;
        if let Some(meter) = self.pe.meter_mut() {
            meter.note_undone_to_pause(undone);
        }
    }

    /// Drops the line's copies when Time Warp takes over, which needs their places.
    pub(super) fn set_mode(&mut self, mode: Mode) {
        if Self::CAN_RUN_UNSAVED && matches!(mode, Mode::Saving | Mode::Pausing(_)) {
            self.unsaved.drop_copies(&mut self.log, self.pe.lps().len());
        }
        self.mode = mode;
    }
}
