//! What a handler can do with a timer.

use super::Model;
use super::context::Context;
use super::environment::{Destination, Observed};
use super::event::{Body, Event, Status, Target};
use super::timer::Timer;
use crate::types::{AsOrdinal, LpId, Misuse, Ordinal};

impl<M: Model> Context<'_, M> {
    /// Sends this LP a message after `delay`, unless the timer is [cancelled](Self::cancel) or armed
    /// again before that. What it was armed with before is cancelled.
    #[inline]
    pub fn arm(&mut self, timer: &mut Timer, delay: M::Time, message: M::Message) {
        if !M::HAS_TIMERS {
            return self.misuse(Misuse::UndeclaredTimer);
        }
        self.cancel(timer);
        let (priority, target) = (M::priority(&message), Target::unrouted(self.lp));
        match delay.after(self.key.time).and_then(|time| self.next_key(time, delay, priority)) {
            Ok(key) => {
                *timer = Timer::of(&key);
                let body =
                    Body::Message { status: Status::Pending, is_timer: true, target, message };
                self.post(|| Event { key, body });
            }
            Err(misuse) => self.misuse(misuse),
        }
    }

    /// Takes a timer's message back, even if it is due at this very time. It does nothing to one that
    /// has been handled, or is not armed. A cancelled message is no event: it is not counted, and keeps
    /// no run going.
    #[inline]
    pub fn cancel(&mut self, timer: &mut Timer) {
        let is_due = self.deadline(timer).is_some();
        let Timer { time, lp, sends } = core::mem::take(timer);
        if is_due && lp != self.lp.0 {
            self.misuse(Misuse::ForeignTimer(LpId(lp)));
        } else if M::HAS_TIMERS && is_due {
            let (key, sequence) = (*self.key, sends - 1);
            match &mut self.destination {
                Destination::Probe(observe) => observe(Observed::Cancel(Timer { time, lp, sends })),
                Destination::Arena(_) => {
                    let body = Body::Withdrawal { is_undone: false, lp: LpId(lp), sequence };
                    self.post(|| Event { key, body });
                }
            }
        }
    }

    /// The time for which a timer is armed, unless that has passed. At that time itself it gives
    /// `Some(now)`, even in and after the timer's own event: so to start it anew there, just
    /// [`arm`](Self::arm) it.
    #[inline]
    pub fn deadline(&self, timer: &Timer) -> Option<M::Time> {
        let time = Ordinal(timer.time);
        (timer.sends > 0 && time >= self.key.time).then(|| M::Time::from_ordinal(time))
    }
}
