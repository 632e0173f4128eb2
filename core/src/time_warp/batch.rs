//! Choosing the events of a batch.

use super::{Hold, TimeWarp};
use crate::event::Ours;
use crate::gvt::Signals;
use crate::host::Host;
use crate::key::Key;
use crate::model::Model;
use crate::pending::Keyed;
use core::ops::ControlFlow;
use valleywarp_arena::Handle;

const INITS_PER_STEP: usize = 1024;
/// So many small events take as long as fetching a cache line from a distant core.
const EVENTS_PER_ROUND_TRIP: usize = 6;

/// What to do with the first pending event, when it is not plainly free to run.
enum Admission {
    Run,
    Drop,
    Wait,
}

impl<M: Model> TimeWarp<'_, M> {
    /// Runs some events or `init`s, and says how many.
    #[inline]
    pub(super) fn run_batch(&mut self, freed_slots: usize, host: &mut impl Host<M>) -> usize {
        let site = &self.site;
        let is_over = site.ending.is_some()
            || site.failure.is_some()
            || self.signals.contains(Signals::STOPPED);
        if is_over || !self.member.may_work() {
            0
        } else if site.lps.room() > 0 {
            self.run_inits(host)
        } else {
            self.run_events(freed_slots, host)
        }
    }

    #[inline(never)]
    fn run_inits<H: Host<M>>(&mut self, host: &mut H) -> usize {
        let mut count = 0;
        while count < INITS_PER_STEP.min(self.site.metronome.allowance())
            && let Some(id) = self.site.next_to_init()
            && self.hold.is_none()
            && (!self.pressure.is_on() || Key::init(id) <= self.gvt)
        {
            match self.site.init::<H>(id) {
                Ok((lp, effects)) => {
                    self.site.add_lp(lp);
                    self.cover_in_outbox(&Key::init(id));
                    self.route(effects.children, host);
                    count += 1;
                }
                Err(setback) => {
                    self.suffer(setback, id, Key::init(id));
                    break;
                }
            }
        }
        if let [first, .., last] = &self.site.lps[..]
            && (last.id.0 - first.id.0) as usize + 1 == self.site.lps.len()
        {
            self.own_lps = first.id.0..last.id.0 + 1;
        }
        count
    }

    fn run_events(&mut self, freed_slots: usize, host: &mut impl Host<M>) -> usize {
        let batch = self.throttle.batch().min(self.site.metronome.allowance());
        // The first `room` events, if they are before `open_until`, need no further thought.
        // While fossils are left, the length of the history overstates what is uncommitted.
        let mut room = if self.has_fossils { freed_slots } else { 0 }
            .max(self.throttle.room(self.history.len()));
        let mut highest = None;
        let is_cautious = self.hold.is_some()
            || self.fan_out.is_paused()
            || self.pressure.is_on()
            || self.gvt.is_init();
        let open_until =
            if is_cautious { 0 } else { self.site.horizon.limit().min(self.window.limit()) };
        let (mut count, last_stretch) = (0, batch.saturating_sub(EVENTS_PER_ROUND_TRIP));

        while count < batch
            && let Some(first) = self.site.pending.peek(&self.site.pool)
        {
            let (mut events, mut until) = (room.min(batch - count), open_until);
            let key = self.site.pool.get(first.handle).ours().key;
            // The parents of events that are tied with GVT are committed, so no straggler can come
            // before them. GVT passes them sender by sender: waiting for it would serialise the workers.
            let is_tied_with_gvt = key.is_tied_with(&self.gvt);
            if room == 0 && is_tied_with_gvt {
                events = self.throttle.room_among_ties(self.history.len()).min(batch - count);
                until = until.min(key.time + 1);
            }
            if first.time >= until || events == 0 {
                match self.admit(first.handle, room, &mut highest) {
                    Admission::Wait => break,
                    Admission::Run if room == 0 => highest = self.make_room(highest, host),
                    Admission::Run | Admission::Drop => {}
                }
                (events, until) = (1, u64::MAX);
            }
            // Nothing arrives during a batch, so its events come in rising order.
            if count < last_stretch {
                events = events.min(last_stretch - count);
            } else if count == last_stretch {
                self.prefetch_shared_lines();
            }
            self.cover_in_outbox(&key);
            let (taken, flow) = self.run_before(until, events, host);
            (count, room) = (count + taken, room.saturating_sub(taken));
            if is_tied_with_gvt {
                self.throttle.exempt(taken);
            }
            if flow.is_break() {
                break;
            }
        }
        count
    }

    /// The hot loop: takes up to `events` that are before `until`, and says how many.
    #[inline(never)]
    fn run_before(
        &mut self,
        until: u64,
        events: usize,
        host: &mut impl Host<M>,
    ) -> (usize, ControlFlow<()>) {
        let mut left = events;
        while let Some(entry) = self.site.pending.pop_before(until, &self.site.pool) {
            self.site.prefetch_upcoming();
            if self.execute(entry, host).is_break() {
                return (events - left + 1, ControlFlow::Break(()));
            }
            left -= 1;
            if left == 0 {
                break;
            }
        }
        (events - left, ControlFlow::Continue(()))
    }

    /// `highest` caches the highest key in the history, for one batch.
    #[inline(never)]
    fn admit(&mut self, handle: Handle, room: usize, highest: &mut Option<Key>) -> Admission {
        let event = self.site.pool.get(handle).ours();
        let key = event.key;
        if event.is_cancelled() {
            self.reconsider_hold();
            return Admission::Drop;
        }
        let is_held = matches!(self.hold, Some(Hold::UntilGvt(held) | Hold::UntilNextRound(held)) if key >= held);
        if is_held || key.time >= self.site.horizon.limit() {
            return Admission::Wait;
        }
        // The event at GVT always runs, so the run always moves on.
        if key > self.gvt {
            if self.pressure.is_on()
                || self.gvt.is_init()
                || key.time >= self.window.limit()
                || self.fan_out.holds(key)
            {
                return Admission::Wait;
            }
            // At its limit a worker goes no further ahead, but it does not leave stragglers waiting.
            if room == 0 && key >= *highest.get_or_insert_with(|| self.highest_key()) {
                self.throttle.block(self.history.len());
                return Admission::Wait;
            }
            if room == 0
                && self.history.len() >= self.throttle.ceiling()
                && key >= self.highest_key()
            {
                return Admission::Wait;
            }
        }
        self.hold = None;
        Admission::Run
    }

    pub(super) fn highest_key(&self) -> Key {
        self.history.peaks().map(|(key, _)| *key).max().unwrap_or(Key::ZERO)
    }

    /// Frees a state slot if too many are in use, at the cost of the event that is furthest ahead. Returns
    /// `highest` if it still holds.
    #[cold]
    fn make_room(&mut self, highest: Option<Key>, host: &mut impl Host<M>) -> Option<Key> {
        if self.history.len() < self.throttle.ceiling() || self.collect_all_fossils() > 0 {
            return highest;
        }
        self.roll_back_all_from(self.highest_key(), host);
        None
    }
}
