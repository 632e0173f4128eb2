//! When to run unsaved, how far ahead to promise, and how often to draw a recovery line.
//!
//! Spans of virtual time are counted in a PE's own events, so that the model's scale does not matter.

use super::least_delay::LeastDelay;
use crate::config::{Config, FossilCollection, Synchronization};
use crate::hooks::Forced;
use crate::types::costs::ASSUMED_EVENT_NANOSECONDS;
use crate::types::{Ordinal, Time};
use core::ops::RangeInclusive;

/// A PE is for a line if its lookahead spans this many of its events, and against one below the second.
/// With fewer, waiting for each other's promises costs more than saving does.
const GOOD_SPAN_EVENTS: f64 = 12.0;
const POOR_SPAN_EVENTS: f64 = 3.0;
/// It promises no further ahead than this, so that it can soon catch up with the others.
const LONGEST_SPAN_EVENTS: f64 = 4096.0;
/// A learned lookahead keeps this margin, for rounding and for a delay a little below all so far.
const LEARNED_FRACTION: f64 = 15.0 / 16.0;
/// A line may double the memory of LPs and events, which only a model in the cache can spare.
const MOST_LPS_AND_EVENTS: usize = 1 << 17;
/// What it costs to save an event and to collect it later, beside the copy of the state.
const SAVING_NANOSECONDS: f64 = 80.0;
/// Unsaved PEs wait for each other for this part of the time, however long the lookahead.
const LEAST_WAITING: f64 = 0.05;
/// And in each span, for a promise to go to another core and the answer to come back.
const ROUND_TRIP_NANOSECONDS: f64 = 600.0;
/// A PE is for a line only if saving costs this much more than waiting, lest it go back and forth.
const CLEAR_ADVANTAGE: f64 = 1.25;
const EVENTS_PER_REVIEW: u64 = 2048;
const MOST_ROUNDS_PER_REVIEW: u32 = 64;
/// What a line costs for each queued event, at least for each LP, and in rounds.
const QUEUED_NANOSECONDS: f32 = 120.0;
const LEAST_COPY_NANOSECONDS: f32 = 15.0;
const MEETING_NANOSECONDS: f32 = 2e4;
/// An interrupt may have to wait for a replay, so a line that costs more is not drawn.
const COSTLIEST_LINE_NANOSECONDS: f32 = 2.5e8;
/// The time between two lines, as multiples of what a line costs: at first, and in a long run.
const SHORTEST_INTERVAL_COSTS: f32 = 8.0;
const LONGEST_INTERVAL_COSTS: f32 = 64.0;
/// Whatever a line costs, the interval of a long run is within these.
const LONG_INTERVAL_NANOSECONDS: RangeInclusive<f32> = 1e8..=5e8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Vote {
    /// It takes one PE that is for a first line, and none that is against it.
    For,
    Neutral,
    Against,
}

/// How a PE stands, as of a round of GVT.
#[derive(Clone, Copy)]
pub(crate) struct Load {
    pub(crate) processed: u64,
    pub(crate) gvt: Ordinal,
    pub(crate) lps: usize,
    /// Whether there are places for their copies.
    pub(crate) has_room: bool,
    pub(crate) queued: usize,
    /// Its share of the arena's buffers.
    pub(crate) buffers: usize,
    /// Of its messages to other PEs since the last round.
    pub(crate) least_delay: f64,
    pub(crate) copy_nanoseconds: f32,
    pub(crate) event_nanoseconds: Option<f32>,
}

impl Load {
    fn line_nanoseconds(&self) -> f32 {
        let copies = self.lps as f32 * self.copy_nanoseconds.max(LEAST_COPY_NANOSECONDS);
        copies + self.queued as f32 * QUEUED_NANOSECONDS + MEETING_NANOSECONDS
    }
}

pub(crate) struct LinePolicy<T> {
    is_allowed: bool,
    is_conservative: bool,
    /// Otherwise the model has declared its lookahead.
    learns: bool,
    /// For tests: it is for a line whatever that gains, and draws the next after this many events.
    forced: Forced,
    fixed_batch: bool,
    batch: u16,
    rounds_since_review: u32,
    event_nanoseconds: f32,
    declared: T,
    lookahead: T,
    delays: LeastDelay,
    events_per_time: f64,
    reviewed_events: u64,
    reviewed_time: Ordinal,
    /// The count of events at the last pause, refusal or recovery.
    calm_since: u64,
    /// How many it waits from then on. It doubles with each recovery, which so cannot cost much in all.
    patience: u64,
    interval: u64,
    last_line_nanoseconds: f32,
}

impl<T: Time> LinePolicy<T> {
    pub(crate) fn new(config: &Config<'_, T>, lookahead: T, is_possible: bool) -> Self {
        // Whoever sets one of these wants Time Warp to run by it.
        let is_limited = config.window.is_some()
            || config.bounded.is_some()
            || config.uncommitted_limit.is_some()
            || config.gvt_interval.is_some()
            || config.fossil_collection == FossilCollection::Scan;
        let is_conservative = config.synchronization == Synchronization::Conservative;
        Self {
            is_allowed: is_possible
                && !is_limited
                && config.synchronization != Synchronization::Optimistic,
            is_conservative,
            learns: lookahead == T::ZERO && !is_conservative,
            forced: config.forced_lines,
            fixed_batch: config.batch.is_some(),
            batch: config.batch.map_or(32, |batch| batch.min(4096) as u16),
            rounds_since_review: 0,
            event_nanoseconds: ASSUMED_EVENT_NANOSECONDS,
            declared: lookahead,
            lookahead,
            delays: LeastDelay::NONE,
            events_per_time: 0.0,
            reviewed_events: 0,
            reviewed_time: Ordinal::ZERO,
            calm_since: 0,
            patience: 0,
            interval: 0,
            last_line_nanoseconds: 0.0,
        }
    }

    pub(crate) fn learns(&self) -> bool {
        self.learns
    }

    /// How far beyond its next event a PE's promise goes.
    pub(crate) fn lookahead(&self) -> T {
        self.lookahead
    }

    /// The most events between two promises.
    pub(crate) fn batch(&self) -> usize {
        self.batch.into()
    }

    /// Called once in each round.
    pub(crate) fn review(&mut self, load: &Load) -> Vote {
        if !self.is_allowed || !load.has_room {
            return Vote::Against;
        }
        self.delays.note(load.least_delay);
        // A reading can only double it, since a thread may have lost its core.
        if let Some(reading) = load.event_nanoseconds {
            let mean = self.event_nanoseconds;
            self.event_nanoseconds += (reading.clamp(1.0, 17.0 * mean) - mean) / 16.0;
        }
        self.measure_rate(load);
        let delay = if self.learns {
            self.delays.least() * LEARNED_FRACTION
        } else {
            T::distance(Ordinal::ZERO, Ordinal::or_zero(self.declared))
        };
        let longest = T::from_distance(delay.min(LONGEST_SPAN_EVENTS / self.events_per_time));
        self.lookahead =
            if self.learns || longest < self.declared { longest } else { self.declared };
        let span = if delay.is_finite() { delay * self.events_per_time } else { delay };
        if !self.fixed_batch {
            self.batch = (span / 2.0).clamp(32.0, 512.0) as u16;
        }

        let calm = load.processed - self.calm_since;
        if self.forced.every().is_some() {
            return if calm >= self.patience / 16 { Vote::For } else { Vote::Neutral };
        }
        let size = load.lps + load.queued;
        // A conservative run waits in any case.
        let advantage =
            if self.is_conservative { f64::INFINITY } else { self.saving_over_waiting(load, span) };
        let is_amortised = self.events_per_time > 0.0
            && calm >= size as u64 + 2 * EVENTS_PER_REVIEW
            && calm as f32 * self.event_nanoseconds >= load.line_nanoseconds() / 2.0;
        if span < POOR_SPAN_EVENTS
            || advantage < 1.0
            || load.line_nanoseconds() > COSTLIEST_LINE_NANOSECONDS
            || size > MOST_LPS_AND_EVENTS
            || load.queued > load.buffers / 4
        {
            Vote::Against
        } else if span >= GOOD_SPAN_EVENTS
            && advantage >= CLEAR_ADVANTAGE
            && (self.delays.is_settled() || !self.learns)
            && is_amortised
            && calm >= self.patience
        {
            Vote::For
        } else {
            Vote::Neutral
        }
    }

    /// What Time Warp spends on saving, over what unsaved events would spend on waiting. By chance,
    /// one PE has about the root of `span` more events in a span than another.
    fn saving_over_waiting(&self, load: &Load, span: f64) -> f64 {
        let waiting = f64::from(self.event_nanoseconds) * (LEAST_WAITING + 1.0 / libm::sqrt(span))
            + ROUND_TRIP_NANOSECONDS / span;
        (SAVING_NANOSECONDS + f64::from(load.copy_nanoseconds)) / waiting
    }

    /// A mean of rates, in which a quiet stretch of time counts for little, and one burst can only double it.
    fn measure_rate(&mut self, load: &Load) {
        let events = load.processed - self.reviewed_events;
        self.rounds_since_review = self.rounds_since_review.saturating_add(1);
        let is_due =
            events >= EVENTS_PER_REVIEW || self.rounds_since_review >= MOST_ROUNDS_PER_REVIEW;
        if !is_due || load.gvt == self.reviewed_time {
            return;
        }
        if load.gvt > self.reviewed_time {
            let rate = events as f64 / T::distance(self.reviewed_time, load.gvt);
            self.events_per_time = match self.events_per_time {
                0.0 => rate.min(f64::MAX),
                mean => mean + (rate.min(16.0 * mean) - mean) / 16.0,
            };
        }
        self.delays
            .end_period(load.processed.leading_zeros() < self.reviewed_events.leading_zeros());
        self.rounds_since_review = 0;
        self.reviewed_events = load.processed;
        self.reviewed_time = load.gvt;
    }

    /// A line has been drawn. The interval grows with the run, so a recovery loses only a part of it.
    pub(crate) fn on_line(&mut self, load: &Load) {
        let (cost, long) = (load.line_nanoseconds(), LONG_INTERVAL_NANOSECONDS);
        self.last_line_nanoseconds = cost;
        let longest = (LONGEST_INTERVAL_COSTS * cost).clamp(*long.start(), *long.end());
        let grown = (load.processed - self.calm_since) as f32 * self.event_nanoseconds;
        let events =
            grown.min(longest).max(SHORTEST_INTERVAL_COSTS * cost) / self.event_nanoseconds;
        self.interval = self.forced.every().map_or(events as u64, u64::from);
    }

    pub(crate) fn last_line_nanoseconds(&self) -> f32 {
        self.last_line_nanoseconds
    }

    /// Whether it is time for the next line, after that many events.
    pub(crate) fn is_due(&self, events: u64) -> bool {
        events >= self.interval
    }

    /// Whether to give up on catching up with the furthest PE, which may be beyond an endless chain of
    /// zero delays. A conservative run undoes nothing unless it has to stop.
    pub(crate) fn is_overdue(&self, events: u64, has_to_stop: bool) -> bool {
        (has_to_stop || !self.is_conservative) && events >= 2 * self.interval.max(EVENTS_PER_REVIEW)
    }

    pub(crate) fn on_recovery(&mut self, processed: u64, undone: u64) {
        self.calm_since = processed;
        self.patience = self.patience.saturating_mul(2).max(8 * undone + 16);
    }

    /// The PEs have given up on a line that they had agreed on.
    pub(crate) fn on_refusal(&mut self, processed: u64) {
        self.on_recovery(processed, 0);
    }

    /// LPs have moved, so other messages are remote now.
    pub(crate) fn on_move(&mut self, processed: u64) {
        self.delays = LeastDelay::NONE;
        self.events_per_time = 0.0;
        self.reviewed_events = processed;
        self.reviewed_time = Ordinal::MAX;
    }

    pub(crate) fn on_resume(&mut self, processed: u64) {
        self.calm_since = processed;
    }
}

#[cfg(test)]
mod tests;
