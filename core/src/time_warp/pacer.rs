//! What a PE that is at work tells the others, and when it asks for a round of GVT.

use crate::config::Config;
use crate::pending::Entry;
use core::time::Duration;

/// With a round this often, buffers and state slots are reused while they are still in the cache.
const EVENTS_PER_ROUND: usize = 512;
/// All PEs write one word in each round, so with many of them rounds have to be rarer.
const EVENTS_PER_ROUND_PER_WORKER: usize = 32;
/// Unsaved events need rounds only for their output.
const UNSAVED_ROUNDS_RARER: usize = 4;
/// Progress, output and interrupts wait for a round, so there is one at least this often.
const LONGEST_INTERVAL: Duration = Duration::from_millis(5);

pub(super) struct Pacer {
    interval: Option<Duration>,
    /// A host that has one gives no reading for a moment after a scan or a pause.
    has_clock: bool,
    last_round_at: Option<Duration>,
    events_since_report: usize,
    most_events_per_round: usize,
    /// An event near the end of this step's batch.
    pub(super) last_run: Option<Entry>,
}

impl Pacer {
    pub(super) fn new<T>(config: &Config<'_, T>, scanned_lps: usize) -> Self {
        Self {
            interval: config.gvt_interval,
            has_clock: false,
            last_round_at: None,
            events_since_report: 0,
            last_run: None,
            most_events_per_round: EVENTS_PER_ROUND
                .max(EVENTS_PER_ROUND_PER_WORKER * config.workers)
                .max(scanned_lps / 4),
        }
    }

    pub(super) fn has_fixed_interval(&self) -> bool {
        self.interval.is_some()
    }

    /// Counts a batch, and says whether it is time for a round. Four fit in the `limit` on
    /// uncommitted events, so that a PE seldom reaches it. Unsaved events have none.
    #[inline]
    pub(super) fn is_due(
        &mut self,
        events: usize,
        limit: Option<usize>,
        now: Option<Duration>,
    ) -> bool {
        self.events_since_report += events;
        let interval = self.interval.unwrap_or(LONGEST_INTERVAL);
        let is_late = now.is_some_and(|now| {
            now.saturating_sub(*self.last_round_at.get_or_insert(now)) >= interval
        });
        self.has_clock |= now.is_some();
        let goes_by_count = self.interval.is_none() || !self.has_clock;
        let most_events = limit
            .map_or(UNSAVED_ROUNDS_RARER * self.most_events_per_round, |limit| {
                (limit / 4).min(self.most_events_per_round)
            });
        is_late || (goes_by_count && self.events_since_report >= most_events)
    }

    pub(super) fn on_report(&mut self) {
        self.events_since_report = 0;
    }

    /// With no reading, the interval starts at the next one.
    pub(super) fn restart_interval(&mut self, now: Option<Duration>) {
        self.last_round_at = now;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fixed_interval_holds_while_the_clock_has_no_reading() {
        let mut pacer = Pacer::new(&Config::<u64>::new().gvt_interval(LONGEST_INTERVAL), 0);
        assert!(!pacer.is_due(1, Some(1000), Some(Duration::ZERO)));
        pacer.restart_interval(None);
        assert!(!pacer.is_due(1000, Some(1000), None));
        assert!(!pacer.is_due(1, Some(1000), Some(LONGEST_INTERVAL)));
        assert!(pacer.is_due(1, Some(1000), Some(2 * LONGEST_INTERVAL)));
    }

    #[test]
    fn rounds_follow_the_limit_and_slow_events_do_not_put_them_off() {
        let mut pacer = Pacer::new(&Config::<u64>::new(), 0);
        for (limit, events) in [(128, 32), (8192, 512)] {
            pacer.on_report();
            assert!(!pacer.is_due(events - 1, Some(limit), Some(Duration::ZERO)));
            assert!(pacer.is_due(1, Some(limit), Some(Duration::ZERO)));
        }
        pacer.on_report();
        assert!(pacer.is_due(1, Some(8192), Some(LONGEST_INTERVAL)));
    }
}
