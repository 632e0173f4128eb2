//! What a stretch has achieved, and what follows from that. All times are nanoseconds of wall time.

use core::ops::RangeInclusive;

/// What a message to another worker costs both, beyond one that stays: over half of a small event.
const REMOTE_MESSAGE_EVENTS: f64 = 0.6;
const REMOTE_MESSAGE_NANOSECONDS: RangeInclusive<f64> = 60.0..=250.0;
/// Workers that only keep in step with each other wait far less at a time.
const LONG_WAIT_NANOSECONDS: f64 = 2e5;
/// Stopping the workers and starting them again.
const PAUSE_NANOSECONDS: f64 = 2e5;
const PAUSE_NANOSECONDS_PER_WORKER: f64 = 5e4;
const MOVE_NANOSECONDS_PER_EVENT: f64 = 60.0;
const WASTEFUL: f64 = 0.6;
/// One busy process takes a quarter of two workers' time.
const CROWDED: f64 = 0.12;
/// Cores differ in speed by this much from moment to moment.
pub(super) const NOISE: f64 = 0.05;

/// A stretch that has ended, over all workers that were in use.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Observation {
    pub(crate) workers: usize,
    /// Whether LPs are still in the blocks that they start in by default.
    pub(crate) is_in_blocks: bool,
    pub(crate) is_in_stripes: bool,
    pub(crate) nanoseconds: f64,
    pub(crate) committed: u64,
    /// The sum over the workers, whose stretches differ a little.
    pub(crate) events_per_nanosecond: f64,
    pub(crate) remote_messages: u64,
    pub(crate) blocked_nanoseconds: f64,
    pub(crate) waits: u64,
    /// The time spent on events that stand: by all workers, and by the one that spent most.
    pub(crate) useful_nanoseconds: f64,
    pub(crate) busiest_nanoseconds: f64,
    /// The part of the first that went on copies of states.
    pub(crate) saving_nanoseconds: f64,
    /// The part of the time for which workers had no core.
    pub(crate) preempted: f64,
    /// What the pause has cost: stopping, undone events and copies of states.
    pub(crate) lost_nanoseconds: f64,
    pub(crate) queued: usize,
    pub(crate) state_bytes: u64,
    /// The virtual time that is left, over that of this stretch. `None` if there is no end time.
    pub(crate) time_left: Option<f64>,
    pub(crate) has_clock: bool,
}

impl Observation {
    fn event_nanoseconds(&self) -> f64 {
        self.useful_nanoseconds / self.committed.max(1) as f64
    }

    /// The same without the copies of states.
    pub(super) fn handler_nanoseconds(&self) -> f64 {
        (self.useful_nanoseconds - self.saving_nanoseconds) / self.committed.max(1) as f64
    }

    fn message_nanoseconds(&self) -> f64 {
        let usual = REMOTE_MESSAGE_NANOSECONDS;
        (REMOTE_MESSAGE_EVENTS * self.event_nanoseconds()).clamp(*usual.start(), *usual.end())
    }

    /// Whether it looks as if workers had no core for much of the time: they all waited, and for long.
    pub(super) fn is_stalled(&self) -> bool {
        self.blocked_nanoseconds > 0.2 * self.nanoseconds * self.workers as f64
            && self.blocked_nanoseconds > LONG_WAIT_NANOSECONDS * self.waits as f64
            && self.imbalance() < 0.2
    }

    pub(super) fn pause_cost(&self) -> f64 {
        PAUSE_NANOSECONDS
            + self.workers as f64 * PAUSE_NANOSECONDS_PER_WORKER
            + self.lost_nanoseconds
    }

    /// States move at about a byte in a nanosecond, with the pages that they touch first.
    pub(super) fn guessed_move_cost(&self) -> f64 {
        self.queued as f64 * MOVE_NANOSECONDS_PER_EVENT + self.state_bytes as f64
    }

    /// The part of the time that an even load would save.
    pub(super) fn imbalance(&self) -> f64 {
        let mean = self.useful_nanoseconds / self.workers as f64;
        (1.0 - mean / self.busiest_nanoseconds.max(mean).max(f64::MIN_POSITIVE) - NOISE).max(0.0)
    }

    /// The part that remote messages take.
    pub(super) fn traffic(&self) -> f64 {
        let nanoseconds = self.remote_messages as f64 * self.message_nanoseconds();
        (nanoseconds / self.useful_nanoseconds.max(1.0)).min(0.5)
    }

    /// Whether remote messages are at least half as many as if each event sent one to a random LP.
    pub(super) fn lacks_locality(&self) -> bool {
        let at_random = self.committed as f64 * (1.0 - 1.0 / self.workers as f64);
        self.remote_messages as f64 > at_random / 2.0
    }

    /// Whether fewer workers are likely to be much faster, with any placement.
    pub(super) fn is_wasteful(&self) -> bool {
        let saving = self.saving_nanoseconds / (self.nanoseconds * self.workers as f64).max(1.0);
        let is_lost = self.waste() + saving - self.imbalance() > WASTEFUL;
        self.workers > 1 && (self.preempted > CROWDED || is_lost)
    }

    /// The part of the workers' time in which they waited, or ran events that were undone.
    pub(super) fn waste(&self) -> f64 {
        1.0 - self.useful_nanoseconds / (self.nanoseconds * self.workers as f64).max(1.0)
    }
}
