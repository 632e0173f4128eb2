//! Keeping track of wall time without reading the clock for every event.

use core::time::Duration;

const MAX_EVENTS_PER_READING: usize = 4096;

/// Reads the clock about once a period, however long events take.
pub(crate) struct WallClock {
    period_nanoseconds: f32,
    events_per_reading: usize,
    /// The batch that the user has set.
    most_events_per_step: usize,
    events: usize,
    /// Since the pace was last worked out.
    busy_nanoseconds: f32,
    now: Option<Duration>,
    was_idle: bool,
    /// How often it has begun to wait. It wraps.
    waits: u32,
    event_nanoseconds: Option<f32>,
    blocked: Duration,
    elapsed: Duration,
}

impl WallClock {
    pub(crate) fn new(gvt_interval: Option<Duration>, batch: Option<u32>) -> Self {
        const PERIOD: Duration = Duration::from_millis(2);
        let period = gvt_interval
            .map_or(PERIOD, |interval| (interval / 4).clamp(Duration::from_micros(10), PERIOD));
        Self {
            period_nanoseconds: period.subsec_nanos() as f32,
            events_per_reading: 1,
            most_events_per_step: batch.map_or(usize::MAX, |batch| batch as usize),
            events: 0,
            busy_nanoseconds: 0.0,
            now: None,
            was_idle: false,
            waits: 0,
            event_nanoseconds: None,
            blocked: Duration::ZERO,
            elapsed: Duration::ZERO,
        }
    }

    /// How many events or `init`s a step may take on and still end soon. Every executor keeps to it.
    #[inline]
    pub(crate) fn batch_budget(&self) -> usize {
        self.events_per_reading.min(self.most_events_per_step)
    }

    /// The time spent waiting.
    pub(crate) fn blocked(&self) -> Duration {
        self.blocked
    }

    pub(crate) fn waits(&self) -> u32 {
        self.waits
    }

    /// The time between all readings, pauses left out.
    pub(crate) fn elapsed(&self) -> Duration {
        self.elapsed
    }

    /// What an event has lately taken, with all that the kernel does for it.
    pub(crate) fn event_nanoseconds(&self) -> Option<f32> {
        self.event_nanoseconds
    }

    /// The last reading, if there is a clock.
    #[inline]
    pub(crate) fn now(&self) -> Option<Duration> {
        self.now
    }

    #[inline]
    pub(crate) fn worked(&mut self, events: usize, clock: impl FnOnce() -> Option<Duration>) {
        self.events += events;
        self.was_idle = false;
        if self.events >= self.events_per_reading {
            let elapsed = self.read(clock());
            self.adapt(elapsed);
        }
    }

    pub(crate) fn idled(&mut self, now: Option<Duration>) {
        self.catch_up(now);
        self.waits = self.waits.wrapping_add((!self.was_idle).into());
        self.was_idle = true;
    }

    /// Takes a reading out of turn. The last one can be a whole period old, which is as long as a short
    /// stretch: its events over its time would then give any speed.
    pub(crate) fn catch_up(&mut self, now: Option<Duration>) {
        let elapsed = self.read(now);
        if self.was_idle {
            self.blocked += elapsed;
        } else {
            self.busy_nanoseconds += elapsed.as_secs_f32() * 1e9;
        }
    }

    /// Leaves the time since the last reading out of the pace of events.
    pub(crate) fn forget_reading(&mut self) {
        self.now = None;
    }

    /// The same, and it reads the clock again after the very next event.
    pub(crate) fn restart(&mut self) {
        self.forget_reading();
        self.events_per_reading = 1;
    }

    /// Takes a reading if it has none, so that the next events are timed too.
    #[inline]
    pub(crate) fn start(&mut self, clock: impl FnOnce() -> Option<Duration>) {
        if self.now.is_none() {
            self.now = clock();
        }
    }

    fn read(&mut self, now: Option<Duration>) -> Duration {
        let before = core::mem::replace(&mut self.now, now);
        let passed =
            now.zip(before).map_or(Duration::ZERO, |(now, before)| now.saturating_sub(before));
        self.elapsed += passed;
        passed
    }

    fn adapt(&mut self, elapsed: Duration) {
        let busy = core::mem::take(&mut self.busy_nanoseconds) + elapsed.as_secs_f32() * 1e9;
        if busy > 0.0 {
            self.event_nanoseconds = Some(busy / self.events as f32);
        }
        let fitting = core::mem::take(&mut self.events) as f32 * self.period_nanoseconds / busy;
        self.events_per_reading =
            (fitting as usize).clamp(1, MAX_EVENTS_PER_READING.min(2 * self.events_per_reading));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs `steps` full batches of events that take that long each.
    fn run(clock: &mut WallClock, now: &mut Duration, steps: u32, per_event: Duration) {
        for _ in 0..steps {
            let events = clock.batch_budget();
            *now += per_event * events as u32;
            clock.worked(events, || Some(*now));
        }
    }

    #[test]
    fn the_budget_follows_the_cost_of_events_both_ways() {
        let (clock, now) = (&mut WallClock::new(None, None), &mut Duration::default());
        run(clock, now, 20, Duration::from_nanos(50));
        assert_eq!(clock.batch_budget(), MAX_EVENTS_PER_READING);
        run(clock, now, 1, Duration::from_micros(100));
        assert!((19..=20).contains(&clock.batch_budget()));
        run(clock, now, 1, Duration::from_secs(1));
        assert_eq!(clock.batch_budget(), 1);
        run(clock, now, 3, Duration::from_nanos(50));
        assert_eq!(clock.batch_budget(), 8);
    }

    #[test]
    fn a_reading_out_of_turn_gives_the_time_of_all_events_and_keeps_their_pace() {
        let (clock, now) = (&mut WallClock::new(None, None), &mut Duration::default());
        let per_event = Duration::from_nanos(50);
        run(clock, now, 20, per_event);
        let before = clock.elapsed();
        *now += per_event * 100;
        clock.worked(100, || Some(*now));
        assert_eq!(clock.elapsed(), before);
        clock.catch_up(Some(*now));
        assert_eq!(clock.elapsed(), before + per_event * 100);
        run(clock, now, 1, per_event);
        assert!(clock.event_nanoseconds().is_some_and(|event| (event - 50.0).abs() < 0.01));
    }

    #[test]
    fn only_the_time_between_two_idle_steps_counts_as_blocked() {
        let mut clock = WallClock::new(None, None);
        let millis = |millis| Some(Duration::from_millis(millis));
        clock.worked(1, || millis(0));
        clock.idled(millis(5));
        clock.idled(millis(12));
        assert_eq!(clock.blocked(), Duration::from_millis(7));
    }
}
