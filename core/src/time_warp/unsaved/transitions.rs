//! What a PE says in a round about the [`Mode`], and what it does with the result.

use super::policy::{Load, Vote};
use crate::gvt::Signals;
use crate::host::Host;
use crate::model::Model;
use crate::time_warp::TimeWarp;
use crate::time_warp::mode::{Mode, Task};
use crate::types::{Key, Ordinal};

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

impl<M: Model> TimeWarp<'_, M> {
    /// Does what the mode asks for before a report, and returns the signals that go into it.
    pub(in crate::time_warp) fn prepare_report(&mut self, host: &mut impl Host<M>) -> Signals {
        if !Self::CAN_RUN_UNSAVED {
            return Signals::empty();
        }
        let processed = self.pe.counters().processed_events;
        let mut load = Load {
            processed,
            gvt: self.gvt.time,
            lps: self.pe.lps().len(),
            has_room: self.saver.has_room_for_all(self.pe.lps().len()),
            queued: self.pe.live(),
            buffers: self.pe.pool().capacity() as usize / self.mail.participant.participants(),
            copy_nanoseconds: self.saver.copy_nanoseconds(),
            event_nanoseconds: self.pe.clock().event_nanoseconds(),
        };
        let vote = self.unsaved.policy.review(&load);
        let since_line = self.unsaved.line.events_since(processed);
        let mut signals = Signals::empty();
        signals.set(Signals::AGAINST_LINE, vote == Vote::Against);
        signals.set(Signals::RECOVER, self.unsaved.is_stuck());
        match self.mode {
            Mode::Saving => signals.set(Signals::FOR_LINE, vote == Vote::For),
            Mode::Unsaved => signals.set(Signals::FOR_LINE, self.unsaved.policy.is_due(since_line)),
            Mode::Halted => self.mail.participant.publish_highest_processed(self.unsaved.highest),
            Mode::CatchingUp(_) => {
                if self.unsaved.policy.is_overdue(since_line, !self.stop_signals.is_empty()) {
                    signals |= Signals::RECOVER;
                }
            }
            Mode::Converging(_) | Mode::Pausing(_) | Mode::Draining(_) => {}
            Mode::Performing(Task::DrawLine) => {
                if vote == Vote::Against || !self.draw_line(host) {
                    signals |= Signals::AGAINST_LINE;
                }
                load.copy_nanoseconds = self.saver.copy_nanoseconds();
                self.unsaved.policy.on_line(&load);
                self.unsaved.promise = Ordinal::ZERO;
                self.mail.publish_promise(Ordinal::ZERO);
            }
            Mode::Performing(Task::Recover) => self.go_back_to_line(),
        }
        signals
    }

    /// The next mode after one that [has unsaved events](Mode::has_unsaved_events).
    pub(in crate::time_warp) fn mode_after_unsaved(
        &mut self,
        signals: Signals,
        barrier_came_back: bool,
    ) -> Mode {
        match self.mode {
            Mode::Draining(task) => Mode::Performing(task),
            Mode::Performing(_) => Mode::Saving,
            _ if signals.contains(Signals::RECOVER) || barrier_came_back => {
                let committed = self.committed();
                self.pe.dispatcher_mut().set_output_from(committed);
                self.gvt = self.unsaved.line.key();
                self.optimism.on_resume(self.gvt);
                Mode::Draining(Task::Recover)
            }
            _ if self.gvt.time >= self.pe.lifecycle().end() => {
                self.commit_unsaved_events();
                Mode::Saving
            }
            Mode::Unsaved if signals.intersects(HALTING) => Mode::Halted,
            Mode::Halted => Mode::CatchingUp(self.mail.participant.highest_processed().successor()),
            // No event has run since its PE reported, so all mail has been posted.
            Mode::CatchingUp(cut) if self.gvt >= cut => {
                self.commit_unsaved_events();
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
    pub(in crate::time_warp) fn mode_after_saving(
        &mut self,
        signals: Signals,
        host: &mut impl Host<M>,
    ) -> Mode {
        let is_past_replay = self.gvt > self.pe.dispatcher().output_from().max(Key::END_OF_INIT);
        let is_refused = signals.intersects(AGAINST_A_FIRST_LINE);
        match self.mode {
            Mode::Saving
                if signals.contains(Signals::FOR_LINE) && is_past_replay && !is_refused =>
            {
                let cut = self.optimism.earliest_cut(self.gvt);
                self.roll_back_all_from(cut, host);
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

    /// Drops the line's copies when Time Warp takes over, which needs their places.
    pub(in crate::time_warp) fn set_mode(&mut self, mode: Mode) {
        if matches!(mode, Mode::Saving | Mode::Pausing(_))
            && core::mem::take(&mut self.unsaved.holds_copies)
        {
            self.saver.drop_all(self.pe.lps().len());
        }
        self.mode = mode;
    }
}
