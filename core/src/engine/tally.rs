//! How a run has ended, in a form that can be merged over nodes.

use crate::cluster::Traffic;
use crate::counters::{Counters, StopReason, Summary};
use crate::error::{Cause, RunError};
use crate::model::{Model, Ordinal, Time};
use crate::site::{EndingKind, Site};
use serde::{Deserialize, Serialize};
use valleywarp_arena::PoolCounters;

/// How a run has ended on some of its nodes. Those of all nodes, [merged](Self::merged) in any order,
/// give its [result](Self::result).
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Tally {
    error: Option<RunError>,
    /// Why the run stopped, unless it drained; the time's ordinal; and whether that time is included.
    stop: (StopReason, u64, bool),
    last_committed: u64,
    pub(super) is_drained: bool,
    counters: Counters,
    traffic: Traffic,
    arena_bytes: u64,
    buffers: u64,
    pub(super) sequential_peak_buffers: Option<u64>,
}

impl Tally {
    /// `None` unless all workers are done.
    pub(super) fn of<'s, 'a: 's, M: Model + 'a>(
        sites: impl Iterator<Item = &'s Site<'a, M>> + Clone,
    ) -> Option<Self> {
        let first = sites.clone().next().filter(|_| sites.clone().all(|site| site.is_done))?;
        let stop = first.ending.map_or((StopReason::EndTime, 0, false), |ending| {
            let (reason, includes_time) = match ending.kind {
                EndingKind::Requested => (StopReason::Requested, true),
                EndingKind::InterruptedAtOnce => (StopReason::Interrupted, true),
                EndingKind::Interrupted => (StopReason::Interrupted, false),
                EndingKind::EndTime | EndingKind::Failed => (StopReason::EndTime, false),
            };
            (reason, ending.cut.time, includes_time)
        });
        let mut tally = Self {
            error: None,
            stop,
            last_committed: sites.clone().map(|site| site.last_committed).max()?,
            is_drained: sites.clone().all(|site| site.live_events() == 0),
            counters: sites
                .clone()
                .fold(Counters::default(), |all, site| all.merged(&site.counters)),
            traffic: Traffic::default(),
            arena_bytes: first.arena_bytes,
            buffers: first.pool.capacity().into(),
            sequential_peak_buffers: None,
        };
        let at =
            |time, cause| RunError { lp: None, time: M::Time::from_ordinal(time).value(), cause };
        let mut endings = sites.clone().filter_map(|site| site.ending);
        // A failure that an interrupt overtook does not count until the run is resumed.
        if let Some(failed) = endings.find(|ending| ending.kind == EndingKind::Failed) {
            let failure = sites.clone().find_map(|site| site.failure.clone());
            tally.blame(failure.unwrap_or(at(failed.cut.time, Cause::Abandoned)));
        }
        if let Some(time) = sites.clone().find_map(|site| site.output_closed_at) {
            tally.blame(at(time, Cause::OutputClosed));
        }
        Some(tally)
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
        self.error = self.error.take().into_iter().chain([error]).min_by_key(precedence);
    }

    pub(crate) fn has_failed(&self) -> bool {
        self.error.is_some()
    }

    pub(crate) fn add_gateway(&mut self, traffic: Traffic, pool: PoolCounters, holds_events: bool) {
        self.traffic = traffic;
        self.is_drained &= !holds_events;
        self.counters.buffers_given += pool.given;
        self.counters.buffers_taken += pool.taken;
        self.counters.buffers_touched += u64::from(pool.first_used);
    }

    /// The tally of two sets of nodes together.
    #[must_use]
    pub fn merged(mut self, other: Self) -> Self {
        other.error.into_iter().for_each(|error| self.blame(error));
        Self {
            last_committed: self.last_committed.max(other.last_committed),
            is_drained: self.is_drained && other.is_drained,
            counters: self.counters.merged(&other.counters),
            traffic: self.traffic.merged(&other.traffic),
            arena_bytes: self.arena_bytes.saturating_add(other.arena_bytes),
            buffers: self.buffers.saturating_add(other.buffers),
            ..self
        }
    }

    /// What these nodes have sent.
    pub fn traffic(&self) -> &Traffic {
        &self.traffic
    }

    /// The run's result, if this is the tally of all nodes. `T` is the model's time.
    pub fn result<T: Time>(&self) -> Result<Summary<T>, RunError> {
        self.error.clone().map_or(Ok(()), Err)?;
        let (stop_reason, time, includes_committed_time) =
            if self.is_drained && self.stop.0 != StopReason::Requested {
                (StopReason::Drained, self.last_committed, true)
            } else {
                self.stop
            };
        Ok(Summary {
            stop_reason,
            committed_time: T::from_ordinal(time),
            includes_committed_time,
            counters: self.counters,
            arena_bytes: self.arena_bytes,
            buffers: self.buffers,
            sequential_peak_buffers: self.sequential_peak_buffers,
        })
    }
}
