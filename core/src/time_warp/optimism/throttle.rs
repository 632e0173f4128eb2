//! The adaptive limit on uncommitted events, and the batch size that follows from it.
//!
//! The limit is a number of events, not a span of time: that needs no knowledge of the model's time
//! scale, works among tied events, and bounds the state slots in use.

use crate::config::Config;

const FIRST_LIMIT: usize = 512;
const SMALLEST_LIMIT: usize = 4;
/// Rollbacks alone do not bring the limit below this: rounds would cost more than they save.
const SMALLEST_LIMIT_FOR_ROLLBACKS: usize = 128;
/// Unless undoing an event costs as much as running this many.
const COSTLY: u64 = 32;
/// Beyond this, the state slots and their buffers leave the cache.
const LARGEST_LIMIT: usize = 8192;
const LARGEST_BATCH: usize = 256;

/// How the run has gone, as of a round of GVT.
#[derive(Clone, Copy, Default)]
pub(crate) struct Feedback {
    /// This PE's events so far.
    pub(crate) processed: u64,
    pub(crate) undone: u64,
    /// What coasting forward has cost, in events.
    pub(crate) coasting: u64,
    pub(crate) pending: usize,
    /// Some event, on any PE, has found no buffer since the last round.
    pub(crate) is_memory_low: bool,
}

pub(crate) struct Throttle {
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
    /// GTW's F_free1: how much of the limit has to be free again before a blocked PE goes on.
    free_to_unblock: f32,
    /// GTW's F_free2: how much of it a round has to free to be worth asking for.
    free_to_ask: f32,
    /// As of the last review of the limit.
    reviewed: Feedback,
    /// After costly rollbacks, the limit rises only after this many events.
    patience: u64,
}

impl Throttle {
    pub(super) fn new<T>(config: &Config<'_, T>, slots: usize, scanned: usize) -> Self {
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
            free_to_unblock: config.thrash_guard.0,
            free_to_ask: config.thrash_guard.1,
            reviewed: Feedback::default(),
            patience: 0,
        }
    }

    #[inline]
    pub(crate) fn batch(&self) -> usize {
        self.batch
    }

    pub(crate) fn limit(&self) -> usize {
        self.limit
    }

    /// How many more events may be run ahead. A blocked PE has none until F_free1 of its limit
    /// is free, or it would be back for another round at once.
    #[inline]
    pub(super) fn room(&mut self, uncommitted: usize) -> usize {
        let limit = (self.limit + self.exempt).min(self.limit_among_ties.max(self.limit));
        let room = limit.saturating_sub(uncommitted);
        self.is_blocked =
            self.is_blocked && (room as f32) < (self.free_to_unblock * self.limit as f32).max(1.0);
        if self.is_blocked { 0 } else { room }
    }

    pub(super) fn room_among_ties(&self, uncommitted: usize) -> usize {
        self.limit_among_ties.saturating_sub(uncommitted)
    }

    /// Safe events are not held back for fear of rollbacks, only for the cache and the memory.
    pub(super) fn room_among_safe(&self, uncommitted: usize) -> usize {
        self.largest_limit.unwrap_or(0).min(self.limit_among_ties).saturating_sub(uncommitted)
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

    /// Whether a blocked PE would gain enough from a round that frees that many state slots.
    pub(crate) fn is_worth_a_round(&self, freed: impl FnOnce() -> f64) -> bool {
        self.is_blocked && freed() >= f64::from(self.free_to_ask) * self.limit as f64
    }

    pub(super) fn adapt(&mut self, feedback: &Feedback) {
        if let Some(largest) = self.largest_limit {
            self.review_limit(feedback, largest);
        }
        if self.batch_adapts {
            self.batch = (self.limit / 8)
                .min((feedback.pending / 8).max(16))
                .clamp(SMALLEST_LIMIT, LARGEST_BATCH);
        }
    }

    /// Lowers the limit when memory is short or much is undone, and raises it while most
    /// work stands.
    fn review_limit(&mut self, feedback: &Feedback, largest: usize) {
        let processed = feedback.processed - self.reviewed.processed;
        let undone = feedback.undone - self.reviewed.undone;
        let wasted = undone + feedback.coasting - self.reviewed.coasting;
        let period = 4 * self.limit.max(FIRST_LIMIT) as u64;
        let limit = if feedback.is_memory_low {
            self.limit_among_ties /= 4;
            (self.limit * 3 / 4).max(SMALLEST_LIMIT)
        } else if wasted > period && wasted > COSTLY * undone && wasted > processed / 6 {
            self.patience = 16 * wasted;
            (self.limit / 2).max(SMALLEST_LIMIT)
        } else if processed < period.max(self.patience) {
            return;
        } else if wasted > processed / 6 {
            (self.limit * 3 / 4).max(SMALLEST_LIMIT_FOR_ROLLBACKS.min(self.limit))
        } else if wasted < processed / 16 {
            self.patience /= 2;
            self.limit_among_ties = (self.limit_among_ties + self.limit).min(self.slots);
            self.limit + self.limit / 4
        } else {
            self.limit
        };
        self.limit = limit.min(largest);
        self.reviewed = *feedback;
    }
}
