//! The adaptive window on optimism, and the batch size and rate of GVT rounds that follow from it.
//!
//! The window is a number of uncommitted events, not a span of time: that needs no knowledge of the
//! model's time scale, works among tied events, and bounds the state slots in use.

use crate::config::{Config, FossilCollection};
use crate::counters::Counters;
use crate::gvt::Signals;
use core::time::Duration;

const FIRST_LIMIT: usize = 512;
const SMALLEST_LIMIT: usize = 4;
/// Rollbacks alone do not bring the limit below this: rounds would cost more than they save.
const SMALLEST_LIMIT_FOR_ROLLBACKS: usize = 128;
/// Beyond this, the state slots and their buffers leave the cache.
const LARGEST_LIMIT: usize = 8192;
/// With a round this often, buffers and state slots are reused while they are still in the cache.
const EVENTS_PER_ROUND: usize = 512;
/// All workers write one word in each round, so with many of them rounds have to be rarer.
const EVENTS_PER_ROUND_PER_WORKER: usize = 32;
const LARGEST_BATCH: usize = 256;
/// Progress, output and interrupts wait for a round, so there is one at least this often.
const LONGEST_INTERVAL: Duration = Duration::from_millis(5);

pub(super) struct Throttle {
    limit: usize,
    /// `None` if the limit does not adapt.
    largest_limit: Option<usize>,
    /// The limit for events that are tied with GVT.
    limit_among_ties: usize,
    /// How many such events it has run. They do not count against `limit`.
    exempt: usize,
    slots: usize,
    batch: usize,
    batch_adapts: bool,
    is_blocked: bool,
    /// GTW's F_free1 and F_free2.
    guard: (f32, f32),
    interval: Option<Duration>,
    /// A host that has one gives no reading for a moment after a scan or a pause.
    has_clock: bool,
    last_verdict_at: Option<Duration>,
    events_since_report: usize,
    most_events_per_round: usize,
    /// The counts of processed and undone events when the limit was last reviewed.
    reviewed_at: (u64, u64),
}

impl Throttle {
    pub(super) fn new<T>(config: &Config<'_, T>, slots: usize, lps: usize) -> Self {
        // A scan of all LPs has to be spread over a number of events in proportion.
        let scanned = if config.fossil_collection == FossilCollection::Scan { lps } else { 0 };
        let fixed = config
            .uncommitted_limit
            .map(|limit| limit as usize)
            .or(config.gvt_interval.map(|_| slots));
        Self {
            limit: fixed.unwrap_or(FIRST_LIMIT.max(scanned)).min(slots),
            largest_limit: fixed.is_none().then_some(LARGEST_LIMIT.max(scanned).min(slots)),
            limit_among_ties: fixed.unwrap_or(slots).min(slots),
            exempt: 0,
            slots,
            batch: config.batch.map_or(16, |batch| (batch as usize).min(slots.max(LARGEST_BATCH))),
            batch_adapts: config.batch.is_none(),
            is_blocked: false,
            guard: config.thrash_guard,
            interval: config.gvt_interval,
            has_clock: false,
            last_verdict_at: None,
            events_since_report: 0,
            most_events_per_round: EVENTS_PER_ROUND
                .max(EVENTS_PER_ROUND_PER_WORKER * config.workers)
                .max(scanned / 4),
            reviewed_at: (0, 0),
        }
    }

    #[inline]
    pub(super) fn batch(&self) -> usize {
        self.batch
    }

    pub(super) fn limit(&self) -> usize {
        self.limit
    }

    #[inline]
    pub(super) fn is_blocked(&self) -> bool {
        self.is_blocked
    }

    /// How many more events may be run ahead. A blocked worker has none until F_free1 of its limit
    /// is free, or it would be back for another round at once.
    #[inline]
    pub(super) fn room(&mut self, uncommitted: usize) -> usize {
        let limit = (self.limit + self.exempt).min(self.limit_among_ties.max(self.limit));
        let room = limit.saturating_sub(uncommitted);
        self.is_blocked =
            self.is_blocked && (room as f32) < (self.guard.0 * self.limit as f32).max(1.0);
        if self.is_blocked { 0 } else { room }
    }

    pub(super) fn room_among_ties(&self, uncommitted: usize) -> usize {
        self.limit_among_ties.saturating_sub(uncommitted)
    }

    /// Stragglers may run beyond the limit, but from here on each displaces the event furthest ahead.
    pub(super) fn ceiling(&self) -> usize {
        (2 * self.limit + self.exempt).min(self.slots)
    }

    pub(super) fn exempt(&mut self, events: usize) {
        self.exempt = (self.exempt + events).min(self.slots);
    }

    pub(super) fn end_exemption(&mut self) {
        self.exempt = 0;
    }

    pub(super) fn block(&mut self, uncommitted: usize) {
        self.is_blocked |= uncommitted >= self.limit;
    }

    /// Whether freeing that many state slots is worth a round: F_free2.
    pub(super) fn is_worth_a_round(&self, freed: f64) -> bool {
        freed >= f64::from(self.guard.1) * self.limit as f64
    }

    pub(super) fn has_fixed_interval(&self) -> bool {
        self.interval.is_some()
    }

    /// Counts a batch, and says whether it is time for a round.
    #[inline]
    pub(super) fn is_round_due(&mut self, events: usize, now: Option<Duration>) -> bool {
        self.events_since_report += events;
        let interval = self.interval.unwrap_or(LONGEST_INTERVAL);
        let is_late = now.is_some_and(|now| {
            now.saturating_sub(*self.last_verdict_at.get_or_insert(now)) >= interval
        });
        self.has_clock |= now.is_some();
        let goes_by_count = self.interval.is_none() || !self.has_clock;
        is_late
            || (goes_by_count
                && self.events_since_report >= (self.limit / 4).min(self.most_events_per_round))
    }

    pub(super) fn restart_interval(&mut self) {
        self.last_verdict_at = None;
    }

    pub(super) fn note_report(&mut self) {
        self.events_since_report = 0;
    }

    pub(super) fn note_verdict(
        &mut self,
        signals: Signals,
        counters: &Counters,
        pending: usize,
        now: Option<Duration>,
    ) {
        self.last_verdict_at = now;
        if let Some(largest) = self.largest_limit {
            self.review_limit(signals, counters, largest);
        }
        if self.batch_adapts {
            self.batch =
                (self.limit / 8).min((pending / 8).max(16)).clamp(SMALLEST_LIMIT, LARGEST_BATCH);
        }
    }

    /// Narrows the window when memory is short or much is undone, and widens it while most
    /// work stands.
    fn review_limit(&mut self, signals: Signals, counters: &Counters, largest: usize) {
        let processed = counters.processed_events - self.reviewed_at.0;
        let undone = counters.rolled_back_events - self.reviewed_at.1;
        let limit = if signals.contains(Signals::SHORT) {
            self.limit_among_ties /= 4;
            (self.limit * 3 / 4).max(SMALLEST_LIMIT)
        } else if processed < 4 * self.limit.max(FIRST_LIMIT) as u64 {
            return;
        } else if undone > processed / 6 {
            (self.limit * 3 / 4).max(SMALLEST_LIMIT_FOR_ROLLBACKS.min(self.limit))
        } else if undone < processed / 16 {
            self.limit_among_ties = (self.limit_among_ties + self.limit).min(self.slots);
            self.limit + self.limit / 4
        } else {
            self.limit
        };
        self.limit = limit.min(largest);
        self.reviewed_at = (counters.processed_events, counters.rolled_back_events);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fixed_interval_holds_while_the_clock_has_no_reading() {
        let mut throttle =
            Throttle::new(&Config::<u64>::new().gvt_interval(LONGEST_INTERVAL), 1000, 1);
        assert!(!throttle.is_round_due(1, Some(Duration::ZERO)));
        throttle.restart_interval();
        assert!(!throttle.is_round_due(1000, None));
        assert!(!throttle.is_round_due(1, Some(LONGEST_INTERVAL)));
        assert!(throttle.is_round_due(1, Some(2 * LONGEST_INTERVAL)));
    }
}
