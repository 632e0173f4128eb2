//! The runs that tuning makes. They know only the type of the model's time.

use super::Trial;
use super::search::{SequentialRun, TrialRunner, TrialSettings};
use crate::metrics::progress::{Observer, UntypedProgress};
use std::sync::OnceLock;
use std::time::Duration;
use valleywarp::{Config, Error, Snapshot, Statistics, StopHandle, StopReason, Summary, Time};

const SEQUENTIAL_POLLING_PERIOD: Duration = Duration::from_millis(100);
const TRIAL_POLLING_PERIOD: Duration = Duration::from_millis(5);

pub(super) enum RunKind {
    Sequential { time_limit: Duration },
    Parallel { arena_bytes: u64 },
}

/// One run that is asked of the model.
pub(super) struct Request<'r, T: Time> {
    pub(super) kind: RunKind,
    pub(super) config: Config<'r, T>,
    pub(super) stop: &'r StopHandle,
    pub(super) polling_period: Duration,
    pub(super) observer: &'r mut (dyn FnMut(&Snapshot<T>) + Send),
}

/// What needs the model's type.
pub(super) trait TunedModel<T: Time>: Sync {
    /// The arena that is sure to hold this peak.
    fn bytes(&self, peak_buffers: u64) -> u64;

    fn run_once(&self, request: Request<'_, T>) -> Result<(Summary<T>, Statistics), Error>;
}

pub(super) struct Trials<'t, T: Time> {
    pub(super) model: &'t dyn TunedModel<T>,
    pub(super) config: Config<'t, T>,
    pub(super) trial_time: Duration,
    pub(super) time_limit: Option<Duration>,
    pub(super) stop: &'t StopHandle,
}

// Each run has a stop handle of its own, since it uses a request up.
impl<T: Time> TrialRunner for Trials<'_, T> {
    fn is_stopping(&self) -> bool {
        self.stop.is_stopping()
    }

    fn bytes(&self, peak_buffers: u64) -> u64 {
        self.model.bytes(peak_buffers)
    }

    fn sequential(&self, observer: Observer<'_>) -> Result<SequentialRun, Error> {
        let stop = StopHandle::new();
        let (summary, statistics) = self.model.run_once(Request {
            kind: RunKind::Sequential { time_limit: self.time_limit.unwrap_or(Duration::MAX) },
            config: self.config,
            stop: &stop,
            polling_period: SEQUENTIAL_POLLING_PERIOD,
            observer: &mut |snapshot| {
                observer(&UntypedProgress::of(snapshot));
                if self.is_stopping() {
                    stop.stop();
                }
            },
        })?;
        let seconds = statistics.wall_time.as_secs_f64();
        Ok(SequentialRun {
            peak_buffers: summary.sequential_peak_buffers.unwrap_or(summary.buffers),
            events_per_second: summary.counters.committed_events() as f64 / seconds,
            stop_reason: summary.stop_reason,
            committed_time: summary.committed_time.value(),
        })
    }

    fn trial(
        &self,
        settings: TrialSettings,
        sequential: &SequentialRun,
    ) -> Result<(Trial, usize), Error> {
        let mut config = self.config;
        if let Some(events) = settings.batch {
            config = config.batch(events);
        }
        if let Some(buffers) = settings.quota {
            config = config.quota(buffers, buffers);
        }
        // Beyond the time that the sequential run reached, nothing is known of the peak.
        if sequential.stop_reason == StopReason::Interrupted
            && let Ok(end) = sequential.committed_time.to_string().parse()
        {
            config = config.end(end);
        }
        let stop = StopHandle::new();
        let first_events = OnceLock::new();
        let (Summary { counters, .. }, statistics) = self.model.run_once(Request {
            kind: RunKind::Parallel { arena_bytes: settings.arena_bytes },
            config,
            stop: &stop,
            polling_period: TRIAL_POLLING_PERIOD,
            observer: &mut |snapshot| {
                let events = snapshot.counters().committed_events();
                if events > 0 {
                    first_events.get_or_init(|| (snapshot.elapsed, events));
                }
                let ran_for =
                    first_events.get().copied().map(|(since, _)| snapshot.elapsed - since);
                if self.is_stopping() || ran_for.is_some_and(|time| time >= self.trial_time) {
                    stop.stop_at_once();
                }
            },
        })?;
        let elapsed = statistics.wall_time;
        let events = counters.committed_events();
        // A run that was nearly over at its first snapshot is timed whole.
        let start = first_events.get().copied().filter(|&(_, before)| before <= events / 2);
        let (since, before) = start.unwrap_or_default();
        let trial = Trial {
            arena_bytes: settings.arena_bytes,
            events_per_second: (events - before) as f64 / (elapsed - since).as_secs_f64(),
            efficiency: counters.efficiency(),
            cancelbacks: counters.cancelbacks,
            batch: (counters.batch as u32).max(1),
            quota: counters.quota as u32,
            delta: counters.delta as u32,
        };
        Ok((trial, statistics.workers.len()))
    }
}
