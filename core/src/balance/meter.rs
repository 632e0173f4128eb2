//! What one worker measures between two reviews.

use crate::hooks::Forced;
use crate::types::costs::ASSUMED_EVENT_NANOSECONDS;
use crate::types::{Key, Ordinal};
use core::time::Duration;
use valleywarp_arena::{CachePadded, Footprint, Memory, TooSmall};

/// With more the run is no short one, and each would have to be moved.
const MOST_EVENTS_SET_UP_ALONE: usize = 4096;

/// How long the run goes on before the next review.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stretch {
    pub(crate) nanoseconds: f64,
    /// It starts with this much more, which is not measured.
    pub(crate) warm_up_nanoseconds: f64,
}

impl Stretch {
    /// A run that is shorter has no review.
    pub(crate) const FIRST: Self = Self::timed(4e6);

    /// The first of a run that starts on one worker.
    pub(crate) const ALONE: Self = Self::plain(2e6);

    pub(super) const fn plain(nanoseconds: f64) -> Self {
        Self { nanoseconds, warm_up_nanoseconds: 0.0 }
    }

    /// The first half is for the caches, and the policies of each worker, to settle.
    pub(super) const fn timed(nanoseconds: f64) -> Self {
        Self { warm_up_nanoseconds: nanoseconds / 2.0, ..Self::plain(nanoseconds / 2.0) }
    }
}

/// What a worker has done, in all or in one stretch.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Work {
    pub(crate) elapsed: Duration,
    pub(crate) blocked: Duration,
    pub(crate) waits: u32,
    pub(crate) processed: u64,
    pub(crate) undone: u64,
    pub(crate) remote_messages: u64,
    pub(crate) saved_states: u64,
}

impl Work {
    /// Without a clock, by its events.
    pub(crate) fn nanoseconds(&self) -> f64 {
        if self.elapsed.is_zero() {
            self.processed as f64 * f64::from(ASSUMED_EVENT_NANOSECONDS)
        } else {
            self.elapsed.as_secs_f64() * 1e9
        }
    }

    pub(crate) fn committed(&self) -> u64 {
        self.processed.saturating_sub(self.undone)
    }

    /// The time spent on events that stand.
    pub(crate) fn useful_nanoseconds(&self) -> f64 {
        let busy = (self.nanoseconds() - self.blocked.as_secs_f64() * 1e9).max(0.0);
        busy * self.committed() as f64 / self.processed.max(1) as f64
    }
}

pub(crate) struct Meter {
    stretch: Stretch,
    /// The work before this stretch, and the virtual time at which it began. `None` until all LPs are set up.
    start: Option<(Work, Ordinal)>,
    /// The work when a review was called for. The way into the pause is slow, and is not measured.
    end: Option<Work>,
    /// For tests: the events of every stretch.
    forced: Forced,
    /// The events that were undone only to pause.
    undone_to_pause: u64,
}

impl Meter {
    pub(super) const FOOTPRINT: Footprint = Footprint::of_whole::<CachePadded<Self>>(1);

    pub(crate) fn new<'a>(
        memory: &mut Memory<'a>,
        forced: Forced,
    ) -> Result<&'a mut Self, TooSmall> {
        let meter =
            Self { stretch: Stretch::FIRST, start: None, end: None, forced, undone_to_pause: 0 };
        Ok(&mut memory.place(CachePadded(meter))?.0)
    }

    /// `work` is all that the worker has done so far.
    pub(crate) fn begin(&mut self, stretch: Stretch, work: Work, time: Ordinal) {
        self.stretch = stretch;
        self.start = Some((work, time));
        self.end = None;
        self.undone_to_pause = 0;
    }

    /// Whether the stretch is over. If none has begun, the first call after the `init`s begins one.
    pub(crate) fn is_over(&mut self, work: Work, gvt: &Key, queued: usize) -> bool {
        if gvt.is_init() {
            return self.is_over_among_inits(work, gvt.sender, queued);
        }
        if self.end.is_some() {
            return true;
        }
        let time = gvt.time;
        self.start.get_or_insert((work, time));
        let done = self.work_in_stretch(work);
        match self.forced.every() {
            Some(events) => done.processed >= events.into(),
            None if self.stretch.warm_up_nanoseconds > 0.0 => {
                if done.nanoseconds() >= self.stretch.warm_up_nanoseconds {
                    self.begin(Stretch::plain(self.stretch.nanoseconds), work, time);
                }
                false
            }
            None => done.processed > 0 && done.nanoseconds() >= self.stretch.nanoseconds,
        }
    }

    /// Only a run that starts alone has a stretch by then.
    fn is_over_among_inits(&self, work: Work, lps_set_up: u32, queued: usize) -> bool {
        let is_long = self.work_in_stretch(work).nanoseconds() >= self.stretch.nanoseconds
            || queued > MOST_EVENTS_SET_UP_ALONE;
        self.stretch == Stretch::ALONE
            && self.forced.every().map_or(is_long, |events| lps_set_up >= events.into())
    }

    /// Some worker's stretch is over, and so this one's too.
    pub(crate) fn end(&mut self, work: Work) {
        self.end.get_or_insert(work);
    }

    pub(crate) fn time_since_end(&self, all: Work) -> Duration {
        self.end.map_or(Duration::ZERO, |end| all.elapsed - end.elapsed)
    }

    pub(crate) fn work_in_stretch(&self, all: Work) -> Work {
        let all = self.end.unwrap_or(all);
        let (before, _) = self.start.unwrap_or((all, Ordinal::ZERO));
        Work {
            elapsed: all.elapsed - before.elapsed,
            blocked: all.blocked - before.blocked,
            waits: all.waits.wrapping_sub(before.waits),
            processed: all.processed - before.processed,
            undone: all.undone - before.undone,
            remote_messages: all.remote_messages - before.remote_messages,
            saved_states: all.saved_states - before.saved_states,
        }
    }

    pub(crate) fn start_time(&self) -> Ordinal {
        self.start.map_or(Ordinal::ZERO, |(_, time)| time)
    }

    pub(crate) fn note_undone_to_pause(&mut self, events: u64) {
        self.undone_to_pause += events;
    }

    pub(crate) fn undone_to_pause(&self) -> u64 {
        self.undone_to_pause
    }
}
