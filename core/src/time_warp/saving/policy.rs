//! How often to copy a state that is not cheap to copy.
//!
//! With a copy every χ events, an event costs on average
//!
//! ```text
//! copy / χ  +  keep  +  rollbacks × (copy + event × χ / 2)
//! ```
//!
//! where `keep` is what it costs to keep its buffer, and `rollbacks` are those for each event. That is
//! least at χ = √(2 × copy / (rollbacks × event)). Saving is periodic if it then costs less than a copy
//! for every event, and if there are buffers for χ events of every LP.

use crate::types::costs::{
    ASSUMED_EVENT_NANOSECONDS, COPIED_BYTES_PER_NANOSECOND, COPY_NANOSECONDS_PER_EVENT,
    SHORT_SAVING_INTERVAL,
};
use core::ops::RangeInclusive;
use core::time::Duration;

/// Linking a buffer into a segment, and fetching it from beyond the cache when the segment ends.
/// That takes about as long as a small event, on a fast machine and on a slow one.
const KEEP_NANOSECONDS: RangeInclusive<f32> = 20.0..=100.0;
const ASSUMED_HEAP_COPY_NANOSECONDS: f32 = 100.0;
/// The buffers that a PE's segments may hold: 8 MiB of the smallest, and more for very costly states.
const KEPT_BUFFERS: usize = 1 << 17;
const KEPT_BUFFERS_PER_COPY_NANOSECOND: f32 = 2.0;
const MOST_KEPT_BUFFERS: usize = 1 << 19;
/// Without segments, the copies of a PE together may take this long to make. That stands in for their
/// size on the heap, which the kernel cannot see: a few megabytes.
const ALL_COPIES_NANOSECONDS: f32 = 1e6;
const FEWEST_COPIES: usize = 4;
const EVENTS_PER_REVIEW: u64 = 1024;
/// The means move slowly, since each change of the interval sends many buffers through the global pool.
const SAMPLES_IN_MEAN: u32 = 256;
const CALM_REVIEWS_TO_KEEP_MORE: u32 = 64;
/// The first copies are all timed, and then one in this many.
const TIMED_AT_FIRST: u32 = 16;
const COPIES_PER_TIMING: u32 = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Plan {
    /// The events of a segment; zero if every event gets a copy of its own.
    pub(super) interval: u32,
    /// The same for safe events.
    pub(super) longest_interval: u32,
    pub(super) most_uncommitted: usize,
}

impl Plan {
    pub(super) const EVERY_EVENT: Self =
        Self { interval: 0, longest_interval: 0, most_uncommitted: usize::MAX };

    pub(super) fn is_periodic(self) -> bool {
        self.interval > 0
    }
}

/// How the run has gone, as of a round of GVT.
#[derive(Clone, Copy, Default)]
pub(crate) struct Observation {
    /// This PE's events and rollbacks so far.
    pub(crate) processed: u64,
    pub(crate) rollbacks: u64,
    pub(crate) event_nanoseconds: Option<f32>,
    /// Some event, on any PE, has found no buffer.
    pub(crate) is_memory_low: bool,
}

pub(super) struct SavingPolicy {
    lps: usize,
    owns_heap: bool,
    /// Whether each LP has a place for a segment.
    has_places: bool,
    /// How many buffers the arena can spare for segments: at best, and since it last ran low.
    most_spare: usize,
    spare: usize,
    calm_reviews: u32,
    reviews: u32,
    copy_nanoseconds: f32,
    timings: u32,
    copies_to_next_timing: u32,
    event_nanoseconds: f32,
    rollbacks_per_event: f32,
    reviewed: Observation,
    reviewed_timings: u32,
}

impl SavingPolicy {
    /// For states whose copies are of type `S`.
    pub(super) fn new<S>(lps: usize, spare_buffers: usize) -> Self {
        let owns_heap = core::mem::needs_drop::<S>();
        let on_heap = if owns_heap { ASSUMED_HEAP_COPY_NANOSECONDS } else { 0.0 };
        Self {
            lps: lps.max(1),
            owns_heap,
            has_places: true,
            most_spare: spare_buffers,
            spare: spare_buffers,
            calm_reviews: 0,
            reviews: 0,
            copy_nanoseconds: on_heap + size_of::<S>() as f32 / COPIED_BYTES_PER_NANOSECOND,
            timings: 0,
            copies_to_next_timing: 0,
            event_nanoseconds: ASSUMED_EVENT_NANOSECONDS,
            rollbacks_per_event: 0.0,
            reviewed: Observation::default(),
            reviewed_timings: 0,
        }
    }

    pub(super) fn lps(&self) -> usize {
        self.lps
    }

    pub(super) fn set_lps(&mut self, lps: usize, most_segments: usize) {
        self.lps = lps.max(1);
        self.has_places = self.lps <= most_segments;
    }

    /// Whether to time the copy that is about to be made.
    #[inline]
    pub(super) fn wants_timing(&mut self) -> bool {
        let is_due = self.copies_to_next_timing == 0;
        self.copies_to_next_timing = match (is_due, self.timings) {
            (false, _) => self.copies_to_next_timing - 1,
            (true, 1..TIMED_AT_FIRST) => 0,
            (true, _) => COPIES_PER_TIMING,
        };
        is_due
    }

    /// A moving mean. One timing can only double it, since a thread may lose its core during a copy.
    pub(super) fn note_timing(&mut self, copying: Duration) {
        // Dropping a copy on the heap takes about as long as making it.
        let nanoseconds = copying.as_secs_f32() * if self.owns_heap { 2e9 } else { 1e9 };
        self.timings = self.timings.saturating_add(1);
        if self.timings == 1 {
            self.copies_to_next_timing = 0;
        }
        let weight = 1.0 / self.timings.min(SAMPLES_IN_MEAN) as f32;
        let mean = self.copy_nanoseconds + weight * (nanoseconds - self.copy_nanoseconds);
        let most =
            if self.timings < TIMED_AT_FIRST { mean } else { 2.0 * self.copy_nanoseconds + 1.0 };
        self.copy_nanoseconds = mean.min(most);
    }

    /// All LPs have been copied in that time. This too can only double the mean.
    pub(super) fn note_timing_of_all(&mut self, copying: Duration) {
        let nanoseconds = copying.as_secs_f32() * 1e9 / self.lps as f32;
        self.copy_nanoseconds = nanoseconds.clamp(1.0, 2.0 * self.copy_nanoseconds + 1.0);
    }

    pub(super) fn copy_nanoseconds(&self) -> f32 {
        self.copy_nanoseconds
    }

    /// How many events take as long as one copy.
    pub(super) fn events_per_copy(&self) -> f32 {
        self.copy_nanoseconds / self.event_nanoseconds
    }

    /// A new plan, if there is reason for one.
    pub(super) fn review(&mut self, now: &Observation) -> Option<Plan> {
        let processed = now.processed - self.reviewed.processed;
        let has_first_timings = self.reviewed_timings < self.timings.min(TIMED_AT_FIRST);
        self.reviewed_timings = self.timings;
        if now.is_memory_low {
            self.spare = self.spare.min(self.kept_buffers()) / 4;
            self.calm_reviews = 0;
        } else if processed >= EVENTS_PER_REVIEW {
            let rate = (now.rollbacks - self.reviewed.rollbacks) as f32 / processed as f32;
            let event = now.event_nanoseconds.unwrap_or(ASSUMED_EVENT_NANOSECONDS).max(1.0);
            self.reviews = (self.reviews + 1).min(SAMPLES_IN_MEAN);
            self.rollbacks_per_event += (rate - self.rollbacks_per_event) / self.reviews as f32;
            self.event_nanoseconds += (event - self.event_nanoseconds) / self.reviews as f32;
            self.reviewed = *now;
            self.calm_reviews += 1;
            if self.calm_reviews == CALM_REVIEWS_TO_KEEP_MORE {
                self.spare = (2 * self.spare + 1).min(self.most_spare);
                self.calm_reviews = 0;
            }
        } else if !has_first_timings {
            return None;
        }
        Some(self.plan())
    }

    fn kept_buffers(&self) -> usize {
        let worthwhile = (self.copy_nanoseconds * KEPT_BUFFERS_PER_COPY_NANOSECOND) as usize;
        worthwhile.clamp(KEPT_BUFFERS, MOST_KEPT_BUFFERS).min(self.spare)
    }

    pub(super) fn plan(&self) -> Plan {
        let (copy, event, rollbacks) =
            (self.copy_nanoseconds, self.event_nanoseconds, self.rollbacks_per_event);
        let useful = (copy / COPY_NANOSECONDS_PER_EVENT).max(SHORT_SAVING_INTERVAL.into());
        let longest = useful.min((self.kept_buffers() / self.lps) as f32);
        let interval = libm::sqrtf(2.0 * copy / (rollbacks * event)).max(2.0).min(longest);
        let keep = (event / 2.0).clamp(*KEEP_NANOSECONDS.start(), *KEEP_NANOSECONDS.end());
        let cost = copy / interval + keep + rollbacks * (copy + event * interval / 2.0);
        // Copies that could fill the heap are kept to two for each LP, even if rollbacks then cost more.
        let most_copies = self.most_copies();
        if self.has_places && longest >= 2.0 && (cost < copy || most_copies < 2 * self.lps.max(256))
        {
            Plan {
                interval: interval as u32,
                longest_interval: longest as u32,
                ..Plan::EVERY_EVENT
            }
        } else {
            Plan { most_uncommitted: most_copies, ..Plan::EVERY_EVENT }
        }
    }

    fn most_copies(&self) -> usize {
        match (self.owns_heap, self.timings) {
            (false, _) => usize::MAX,
            (true, 0) => self.lps.max(4 * FEWEST_COPIES),
            (true, _) => {
                ((ALL_COPIES_NANOSECONDS / self.copy_nanoseconds) as usize).max(FEWEST_COPIES)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::vec::Vec;

    const AMPLE: usize = 1 << 30;

    /// The plan after many reviews, with copies that take that long and events of 50 ns.
    fn settled(
        policy: &mut SavingPolicy,
        copy_nanoseconds: u64,
        rollbacks_per_thousand: u64,
    ) -> Plan {
        let mut now = Observation { event_nanoseconds: Some(50.0), ..policy.reviewed };
        for _ in 0..4000 {
            policy.note_timing(Duration::from_nanos(copy_nanoseconds));
            now.processed += 2000;
            now.rollbacks += 2 * rollbacks_per_thousand;
            assert!(policy.review(&now).is_some());
        }
        policy.plan()
    }

    #[test]
    fn the_interval_rises_with_the_cost_of_a_copy_and_falls_with_the_rollbacks() {
        let policy = &mut SavingPolicy::new::<[u8; 4096]>(1000, AMPLE);
        assert_eq!(settled(policy, 10, 0), Plan::EVERY_EVENT);
        assert!((49..=50).contains(&settled(policy, 2000, 0).interval));
        let plan = settled(policy, 2000, 100);
        assert!(plan.interval == 28 && plan.longest_interval >= 49);
        assert!((38..=40).contains(&settled(policy, 4000, 100).interval));
        assert_eq!(settled(policy, 60, 500), Plan::EVERY_EVENT);
    }

    #[test]
    fn segments_are_only_as_long_as_there_are_buffers_for() {
        assert_eq!(settled(&mut SavingPolicy::new::<[u8; 4096]>(100, 1000), 2000, 0).interval, 10);
        assert_eq!(
            settled(&mut SavingPolicy::new::<[u8; 4096]>(1 << 20, AMPLE), 400, 0),
            Plan::EVERY_EVENT
        );
    }

    #[test]
    fn low_memory_ends_periodic_saving_and_calm_brings_it_back() {
        let policy = &mut SavingPolicy::new::<[u8; 4096]>(1000, AMPLE);
        let before = settled(policy, 420, 0);
        let low = Observation { is_memory_low: true, ..policy.reviewed };
        assert_eq!((0..4).filter_map(|_| policy.review(&low)).last(), Some(Plan::EVERY_EVENT));
        assert_eq!(settled(policy, 420, 0), before);
    }

    #[test]
    fn large_copies_on_the_heap_are_few_with_segments_and_without() {
        assert!(settled(&mut SavingPolicy::new::<Vec<u8>>(32, AMPLE), 100_000, 1000).is_periodic());
        let without = settled(&mut SavingPolicy::new::<Vec<u8>>(32, 0), 100_000, 0);
        assert!(!without.is_periodic() && without.most_uncommitted <= 5);
        assert_eq!(SavingPolicy::new::<Vec<u8>>(32, 0).plan().most_uncommitted, 32);
    }

    #[test]
    fn one_slow_timing_does_not_upset_the_mean() {
        let policy = &mut SavingPolicy::new::<[u8; 256]>(1000, AMPLE);
        settled(policy, 10, 0);
        policy.note_timing(Duration::from_millis(4));
        assert_eq!(policy.plan(), Plan::EVERY_EVENT);
    }
}
