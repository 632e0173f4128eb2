//! Choosing the events of a batch.

use super::{Hold, TimeWarp};
use crate::event::Ours;
use crate::gvt::Signals;
use crate::host::Host;
use crate::key::Key;
use crate::model::Model;
use crate::pending::Keyed;
use valleywarp_arena::Handle;

const INITS_PER_STEP: usize = 1024;

/// What to do with the first pending event, when it is not plainly free to run.
enum Admission {
    Run,
    Drop,
    Wait,
}

impl<M: Model> TimeWarp<'_, M> {
    /// Runs some events or `init`s, and says how many.
    #[inline]
    pub(super) fn run_batch(&mut self, host: &mut impl Host<M>) -> usize {
        let site = &self.site;
        let is_over = site.ending.is_some()
            || site.failure.is_some()
            || self.signals.contains(Signals::STOPPED);
        if is_over || !self.member.may_work() {
            0
        } else if site.lps.room() > 0 {
            self.run_inits(host)
        } else {
            self.run_events(host)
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
                    self.route(effects.children, &Key::init(id), host);
                    count += 1;
                }
                Err(setback) => {
                    self.suffer(setback, id, Key::init(id));
                    break;
                }
            }
        }
        count
    }

    #[inline(never)]
    fn run_events(&mut self, host: &mut impl Host<M>) -> usize {
        let batch = self.throttle.batch().min(self.site.metronome.allowance());
        // The first `room` events, if they are before `open_until`, need no further thought.
        let (mut room, mut highest) = (self.throttle.room(self.history.len()), None);
        let is_cautious = self.hold.is_some() || self.pressure.is_on() || self.gvt.is_init();
        let open_until =
            if is_cautious { 0 } else { self.site.horizon.limit().min(self.window.limit()) };
        let (mut count, mut last_lp) = (0, None);

        while count < batch
            && let Some(entry) = self.site.pending.peek(&self.site.pool)
        {
            let admission = if entry.time < open_until && room > 0 {
                Admission::Run
            } else {
                self.admit(entry.handle, room, &mut highest)
            };
            if let Admission::Wait = admission {
                break;
            }
            self.site.pending.remove_first(entry, &self.site.pool);
            self.site.prefetch_upcoming();
            if let Admission::Drop = admission {
                self.drop_cancelled(entry.handle);
            } else {
                if room == 0 {
                    highest = self.make_room(highest, host);
                }
                if self.execute(entry, host).is_break() {
                    break;
                }
                (room, last_lp, self.clock) = (room.saturating_sub(1), Some(entry.lp), entry.time);
            }
            count += 1;
        }
        if let Some(lp) = last_lp {
            self.site.hot_lps.sample(self.site.lps[lp as usize].id);
        }
        count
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
            if self.pressure.is_on() || self.gvt.is_init() || key.time >= self.window.limit() {
                return Admission::Wait;
            }
            // At its limit a worker goes no further ahead, but it does not leave stragglers waiting.
            if room == 0 && key >= *highest.get_or_insert_with(|| self.highest_key()) {
                self.throttle.block(self.history.len());
                return Admission::Wait;
            }
            if room == 0
                && self.history.len() == self.history.capacity()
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

    /// Frees a state slot if there is none, at the cost of the event that is furthest ahead. Returns
    /// `highest` if it still holds.
    #[cold]
    fn make_room(&mut self, highest: Option<Key>, host: &mut impl Host<M>) -> Option<Key> {
        if self.history.len() < self.history.capacity() || self.collect_all_fossils() > 0 {
            return highest;
        }
        self.roll_back_all_from(self.highest_key(), host);
        None
    }
}
