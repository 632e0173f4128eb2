//! Keeping track of wall time without reading the clock for every event.

use core::time::Duration;

const MAX_EVENTS_PER_READING: usize = 4096;

/// Reads the clock about once a period, however long events take.
pub(crate) struct Metronome {
    period: Duration,
    events_per_reading: usize,
    events: usize,
    busy: Duration,
    now: Option<Duration>,
    was_idle: bool,
    pub(crate) blocked: Duration,
}

impl Metronome {
    pub(crate) fn new(gvt_interval: Option<Duration>) -> Self {
        const PERIOD: Duration = Duration::from_millis(2);
        let period = gvt_interval
            .map_or(PERIOD, |interval| (interval / 4).clamp(Duration::from_micros(10), PERIOD));
        let (busy, blocked) = (Duration::ZERO, Duration::ZERO);
        Self { period, events_per_reading: 1, events: 0, busy, now: None, was_idle: false, blocked }
    }

    /// How many events a step may take on and still end soon.
    #[inline]
    pub(crate) fn allowance(&self) -> usize {
        self.events_per_reading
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
        let elapsed = self.read(now);
        *(if self.was_idle { &mut self.blocked } else { &mut self.busy }) += elapsed;
        self.was_idle = true;
    }

    /// Leaves the time since the last reading out of the pace of events.
    pub(crate) fn forget_reading(&mut self) {
        self.now = None;
    }

    fn read(&mut self, now: Option<Duration>) -> Duration {
        let before = core::mem::replace(&mut self.now, now);
        now.zip(before).map_or(Duration::ZERO, |(now, before)| now.saturating_sub(before))
    }

    fn adapt(&mut self, elapsed: Duration) {
        let busy = core::mem::take(&mut self.busy) + elapsed;
        let fitting = core::mem::take(&mut self.events) as f32 * self.period.div_duration_f32(busy);
        self.events_per_reading =
            (fitting as usize).clamp(1, MAX_EVENTS_PER_READING.min(2 * self.events_per_reading));
    }
}
