//! How a run has ended, in a form that can be merged over engines.

use crate::model::Model;
use crate::pe::{EndingKind, Pe};
use crate::types::{Cause, Counters, Ordinal, RunError, StopReason, Summary, Time};
use serde::{Deserialize, Serialize};
use valleywarp_arena::PoolCounters;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct EndReport {
    error: Option<RunError>,
    /// Why and when the run stopped, unless it drained.
    reason: StopReason,
    time: Ordinal,
    includes_time: bool,
    last_committed: Ordinal,
    is_drained: bool,
    pending_events: u64,
    counters: Counters,
    arena_bytes: u64,
    buffers: u64,
    sequential_peak_buffers: Option<u64>,
}

impl EndReport {
    /// `None` unless all PEs are done.
    pub(super) fn of<'s, 'a: 's, M: Model + 'a>(
        pes: impl Iterator<Item = &'s Pe<'a, M>> + Clone,
        sequential_peak_buffers: Option<u64>,
    ) -> Option<Self> {
        let lives = pes.clone().map(Pe::lifecycle);
        if !lives.clone().all(|life| life.is_done()) {
            return None;
        }
        let first = pes.clone().min_by_key(|pe| pe.id())?;
        let ending = first.lifecycle().ending()?;
        let (reason, includes_time) = match ending.kind {
            EndingKind::Requested => (StopReason::Requested, true),
            EndingKind::InterruptedAtOnce => (StopReason::Interrupted, true),
            EndingKind::Interrupted => (StopReason::Interrupted, false),
            _ => (StopReason::EndTime, false),
        };
        let live = pes.clone().map(|pe| pe.live() as u64).sum();
        let is_drained = ending.kind == EndingKind::Drained || live == 0;
        let mut report = Self {
            error: None,
            reason,
            time: ending.cut.time,
            includes_time,
            last_committed: pes.clone().map(Pe::last_committed).max()?,
            is_drained,
            pending_events: live,
            counters: pes.fold(Counters::default(), |all, pe| all.merged(pe.counters())),
            arena_bytes: first.arena_bytes(),
            buffers: first.pool().capacity().into(),
            sequential_peak_buffers,
        };
        let at = |time: Ordinal, cause| RunError { lp: None, time: time.value::<M::Time>(), cause };
        let mut endings = lives.clone().filter_map(|life| life.ending());
        // A failure that an interrupt overtook does not count until the run is resumed.
        if let Some(failed) = endings.find(|ending| ending.kind == EndingKind::Failed) {
            for failure in lives.clone().filter_map(|life| life.failure()) {
                report.blame(failure.clone());
            }
            report.blame(at(failed.cut.time, Cause::Abandoned));
        }
        if let Some(time) = lives.clone().find_map(|life| life.output_closed_at()) {
            report.blame(at(time, Cause::OutputClosed));
        }
        Some(report)
    }

    /// Of several errors, keeps the one that the sequential run would meet, or else the most telling.
    pub(crate) fn blame(&mut self, error: RunError) {
        let precedence = |error: &RunError| match error.cause {
            // A refused record is before GVT, and so before any event that failed.
            Cause::OutputClosed => 0,
            Cause::Cluster(_) => 2,
            Cause::OutOfMemory { .. } => 3,
            Cause::Abandoned => 4,
            _ => 1,
        };
        if self.error.as_ref().is_none_or(|known| precedence(&error) < precedence(known)) {
            self.error = Some(error);
        }
    }

    pub(super) fn after_restored_events(mut self, events: u64) -> Self {
        self.counters.restored_events = events;
        self
    }

    pub(crate) fn last_committed(&self) -> Ordinal {
        self.last_committed
    }

    pub(crate) fn has_failed(&self) -> bool {
        self.error.is_some()
    }

    /// Counts a pool that is no worker's.
    pub(crate) fn add_pool(&mut self, pool: PoolCounters) {
        self.counters.buffers_given += pool.given;
        self.counters.buffers_taken += pool.taken;
        self.counters.buffers_touched += u64::from(pool.first_used);
    }

    /// That many events are left that no worker holds.
    pub(crate) fn note_events_elsewhere(&mut self, events: u64) {
        self.is_drained &= events == 0;
        self.pending_events += events;
    }

    pub(crate) fn merged(mut self, other: Self) -> Self {
        if let Some(error) = other.error {
            self.blame(error);
        }
        Self {
            last_committed: self.last_committed.max(other.last_committed),
            is_drained: self.is_drained && other.is_drained,
            pending_events: self.pending_events + other.pending_events,
            counters: self.counters.merged(&other.counters),
            arena_bytes: self.arena_bytes.saturating_add(other.arena_bytes),
            buffers: self.buffers.saturating_add(other.buffers),
            ..self
        }
    }

    pub(crate) fn result<T: Time>(&self) -> Result<Summary<T>, RunError> {
        if let Some(error) = &self.error {
            return Err(error.clone());
        }
        let is_drained = self.is_drained && self.reason != StopReason::Requested;
        Ok(Summary {
            stop_reason: if is_drained { StopReason::Drained } else { self.reason },
            committed_time: T::from_ordinal(if is_drained {
                self.last_committed
            } else {
                self.time
            }),
            includes_committed_time: is_drained || self.includes_time,
            pending_events: self.pending_events,
            counters: self.counters,
            arena_bytes: self.arena_bytes,
            buffers: self.buffers,
            sequential_peak_buffers: self.sequential_peak_buffers,
        })
    }
}
