//! May this event run now? [`Optimism`] decides, and nothing else does.
//!
//! | An event waits if it is | Owner | Even at GVT |
//! |---|---|---|
//! | at or beyond the end time or the time barrier | the run's `Lifecycle` | yes |
//! | not before a cut at which the PEs are to meet | the `Mode` | yes |
//! | on a PE whose committed records wait for the sink | [`Limits`] | yes |
//! | not before one that failed, found no buffer or does blocking I/O | [`Suspension`] | yes |
//! | beyond a window that the user has set | [`Window`] | no |
//! | after events that filled very many buffers, or not before one that found too few | [`FanOut`] | no |
//! | beyond GVT while memory is short, or `init`s are left | [`Limits`] | no |
//! | beyond GVT after many cascades without a commit | [`Cascades`] | no |
//! | not [safe](safety), in a conservative run | [`Synchronization`] | no |
//! | unsaved, and not before the other PEs' promises | [`Optimism::unsaved_bound`] | no |
//! | one too many uncommitted events | [`Throttle`] | no |
//!
//! All but the last come down to one key, the *bound*, from which on events wait.

mod cascades;
mod fan_out;
mod safety;
#[cfg(test)]
mod tests;
mod throttle;
mod window;

pub(super) use throttle::{Feedback, Throttle};

use crate::config::{Config, Synchronization};
use crate::types::{Key, Ordinal, Time};
use cascades::Cascades;
use fan_out::FanOut;
use safety::safe_bound;
use window::Window;

/// The budget of a batch where events are fast.
const FULL_BUDGET_EVENTS: usize = 4096;

/// The first pending event cannot run yet. The PE runs only earlier ones meanwhile.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Suspension {
    /// It failed, asked to stop or is a blocking I/O event: it waits for GVT, or for a rollback.
    UntilGvt(Key),
    /// It found no buffer, or no room in the history.
    UntilNextRound(Key),
}

/// What the rest of the PE knows, and holds for a whole batch.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub(super) gvt: Key,
    /// The end time, the time barrier, or a cut at which the PEs are to meet.
    pub(super) end: Key,
    /// The most events that keep a step short.
    pub(super) budget: usize,
    /// The most that there should be copies of states for.
    pub(super) most_uncommitted: usize,
    /// The event at GVT has found no buffer, so no other may take one.
    pub(super) is_memory_short: bool,
    /// Committed records are waiting for the sink.
    pub(super) is_output_backed_up: bool,
}

/// The events that a PE runs between two looks at its mail. They come in rising order.
pub(super) struct Batch {
    gvt: Key,
    bound: Key,
    safe: Key,
    most_uncommitted: usize,
    /// How many more events it may have.
    left: usize,
    /// How many of them are within the limit on uncommitted events.
    room: usize,
    /// The highest processed key when the batch reached that limit.
    highest: Option<Key>,
}

impl Batch {
    #[inline]
    pub(super) fn left(&self) -> usize {
        self.left
    }

    /// Whether no straggler can come before this event, nor before those that are admitted with it.
    #[inline]
    pub(super) fn is_safe(&self, key: &Key) -> bool {
        *key < self.safe
    }
}

/// The PE's processed events, as far as admission depends on them.
pub(super) trait Uncommitted {
    fn count(&self) -> usize;
    /// It takes a search.
    fn highest_key(&self) -> Key;
}

/// What to do with the first pending event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Admission {
    /// Run it, and the next ones before `until`: that many in all.
    Run {
        events: usize,
        until: Key,
    },
    /// Free a state slot, if need be by undoing the event furthest ahead. Then run this one alone.
    Displace,
    Wait,
}

impl Admission {
    pub(super) const ALONE: Self = Self::Run { events: 1, until: Key::INFINITY };
}

pub(super) struct Optimism<T> {
    throttle: Throttle,
    window: Window<T>,
    fan_out: FanOut,
    cascades: Cascades,
    suspension: Option<Suspension>,
    synchronization: Synchronization,
    lookahead: T,
    /// Events before this key are safe.
    safe: Key,
}

impl<T: Time> Optimism<T> {
    pub(super) fn new(
        config: &Config<'_, T>,
        lookahead: T,
        slots: usize,
        scanned_lps: usize,
    ) -> Self {
        Self {
            throttle: Throttle::new(config, slots, scanned_lps),
            window: Window::new(config),
            fan_out: FanOut::NONE,
            cascades: Cascades::default(),
            suspension: None,
            synchronization: config.synchronization,
            lookahead,
            safe: Key::ZERO,
        }
    }

    #[inline]
    pub(super) fn throttle(&self) -> &Throttle {
        &self.throttle
    }

    /// `uncommitted` may include fossils, of which `just_freed` were collected in this step.
    #[inline]
    pub(super) fn start_batch(
        &mut self,
        limits: &Limits,
        uncommitted: usize,
        just_freed: usize,
    ) -> Batch {
        let is_cautious =
            limits.is_memory_short || limits.gvt.is_init() || self.cascades.stop_speculation();
        let speculation = if is_cautious {
            Key::ZERO
        } else {
            let bound = self.fan_out.bound().min(Key::start_of(self.window.limit()));
            match self.synchronization {
                Synchronization::Conservative => bound.min(self.safe),
                Synchronization::Hybrid | Synchronization::Optimistic => bound,
            }
        };
        Batch {
            gvt: limits.gvt,
            bound: self.bound(limits, speculation).min(limits.end),
            left: self.throttle.batch().min(limits.budget),
            room: self
                .throttle
                .room(uncommitted)
                .min(limits.most_uncommitted.saturating_sub(uncommitted))
                .max(just_freed),
            safe: self.safe,
            most_uncommitted: limits.most_uncommitted,
            highest: None,
        }
    }

    /// The key from which on unsaved events wait. No message is expected before `promised`.
    #[inline]
    pub(super) fn unsaved_bound(&self, limits: &Limits, promised: Ordinal) -> Key {
        let safe = Key::start_of(promised).max(self.safe).min(self.fan_out.bound());
        self.bound(limits, safe).min(limits.end)
    }

    /// That many unsaved events have run, up to the one at `last`. A PE that nobody holds back has to
    /// wait for GVT now and then, or its records and messages would pile up. Slow events count for more.
    pub(super) fn on_unsaved_run(&mut self, events: usize, limits: &Limits, last: Key) {
        self.fan_out.count(events * (FULL_BUDGET_EVENTS / limits.budget).max(1));
        if self.has_fanned_out() {
            self.pause_after(last);
        }
    }

    /// An `init` is never undone, so it takes no state slot, and no limit in time applies to it.
    #[inline]
    pub(super) fn init_bound(&self, limits: &Limits) -> Key {
        self.bound(limits, if limits.is_memory_short { Key::ZERO } else { Key::INFINITY })
    }

    /// The event at GVT is not speculative and is exempt from `speculation`, so the run always moves on.
    #[inline]
    fn bound(&self, limits: &Limits, speculation: Key) -> Key {
        if limits.is_output_backed_up {
            return Key::ZERO;
        }
        let bound = speculation.max(limits.gvt.successor());
        match self.suspension {
            Some(Suspension::UntilGvt(key) | Suspension::UntilNextRound(key)) => bound.min(key),
            None => bound,
        }
    }

    /// Decides on the first pending event, and on as many after it as need no thought.
    #[inline]
    pub(super) fn admit(
        &mut self,
        key: &Key,
        batch: &mut Batch,
        uncommitted: &impl Uncommitted,
    ) -> Admission {
        if *key >= batch.bound {
            return Admission::Wait;
        }
        let is_safe = batch.is_safe(key);
        let bound = if is_safe { batch.bound.min(batch.safe) } else { batch.bound };
        let mut events = batch.room;
        // GVT passes tied events sender by sender: waiting for it would serialise the PEs.
        let is_tied = key.is_tied_with(&batch.gvt);
        if events == 0 && (is_tied || is_safe) {
            let count = uncommitted.count();
            let room = if is_tied {
                self.throttle.room_among_ties(count)
            } else {
                self.throttle.room_among_safe(count)
            };
            events = room.min(batch.most_uncommitted.saturating_sub(count));
        }
        let admission = if events == 0 {
            self.admit_beyond_limit(key, batch, uncommitted)
        } else {
            let is_exempt = is_tied && batch.room == 0;
            let until = if is_exempt { bound.min(key.next_wave()) } else { bound };
            Admission::Run { events: events.min(batch.left), until }
        };
        // An earlier event may remove the cause of a suspension.
        if admission != Admission::Wait {
            self.suspension = None;
        }
        admission
    }

    /// At its limit a PE goes no further ahead, but it does not leave stragglers waiting.
    #[inline(never)]
    fn admit_beyond_limit(
        &mut self,
        key: &Key,
        batch: &mut Batch,
        uncommitted: &impl Uncommitted,
    ) -> Admission {
        let is_full = uncommitted.count() >= self.throttle.ceiling().min(batch.most_uncommitted);
        if is_full {
            // Events have been displaced or rolled back since it was looked up.
            batch.highest = None;
        }
        if *key > batch.gvt
            && *key >= *batch.highest.get_or_insert_with(|| uncommitted.highest_key())
        {
            self.throttle.block(uncommitted.count());
            return Admission::Wait;
        }
        if is_full { Admission::Displace } else { Admission::ALONE }
    }

    /// That many events have left the pending set, from the one at `first` on.
    #[inline]
    pub(super) fn on_run(&mut self, first: &Key, events: usize, batch: &mut Batch) {
        batch.left -= events;
        batch.room = batch.room.saturating_sub(events);
        if first.is_tied_with(&batch.gvt) {
            self.throttle.exempt(events);
        }
    }

    /// Counts the buffers that an event has filled beyond one.
    #[inline(always)]
    pub(super) fn count_extra_buffers(&mut self, buffers: usize) {
        self.fan_out.count(buffers);
    }

    /// Whether events have filled so many buffers that the PE has to [pause](Self::pause_after).
    #[inline(always)]
    pub(super) fn has_fanned_out(&self) -> bool {
        self.fan_out.is_spent()
    }

    /// Nothing after the event at `key` runs until GVT has reached it.
    pub(super) fn pause_after(&mut self, key: Key) {
        self.fan_out.pause_after(key);
    }

    /// The event at `key` needs many buffers and has found too few. It is not tried again before GVT
    /// has reached it, whatever runs meanwhile.
    pub(super) fn put_off(&mut self, key: Key) {
        self.fan_out.pause_before(key);
    }

    /// The batch has to end after this.
    pub(super) fn suspend(&mut self, suspension: Suspension) {
        self.suspension = Some(suspension);
    }

    /// After a rollback or a cancellation, the suspended event, or the state on which it failed, may
    /// be gone. This only saves time: the suspension would end anyway when GVT reaches its key.
    #[inline]
    pub(super) fn reconsider(&mut self) {
        if let Some(Suspension::UntilGvt(_)) = self.suspension {
            self.suspension = None;
        }
    }

    /// A round has moved GVT from `before` to `gvt`, or left it there.
    pub(super) fn on_gvt(&mut self, before: Key, gvt: Key, in_transit: Ordinal) {
        if self.synchronization != Synchronization::Optimistic {
            self.safe = safe_bound(gvt, self.lookahead, in_transit);
        }
        if !gvt.is_tied_with(&before) {
            self.throttle.end_exemption();
        }
        self.window.follow(gvt.time);
        self.fan_out.follow(gvt);
        if !matches!(self.suspension, Some(Suspension::UntilGvt(key)) if key > gvt) {
            self.suspension = None;
        }
    }

    /// The first key from which on all events may be undone for a change of mode. The event at GVT may
    /// have done something for good, and a conservative run undoes none.
    pub(super) fn earliest_cut(&self, gvt: Key) -> Key {
        let is_conservative = self.synchronization == Synchronization::Conservative;
        gvt.successor().max(if is_conservative { self.safe } else { Key::ZERO })
    }

    #[cfg(feature = "internals")]
    pub(super) fn is_safe(&self, key: &Key) -> bool {
        *key < self.safe
    }

    pub(super) fn cascades(&mut self) -> &mut Cascades {
        &mut self.cascades
    }

    pub(super) fn adapt(&mut self, feedback: &Feedback) {
        self.throttle.adapt(feedback);
    }

    /// GVT has been set back: after a pause, or to a recovery line.
    pub(super) fn on_resume(&mut self, from: Key) {
        self.suspension = None;
        if self.synchronization != Synchronization::Optimistic {
            self.safe = from.successor();
        }
        self.window.follow(from.time);
    }
}
