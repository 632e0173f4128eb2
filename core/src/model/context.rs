//! What a handler can do.

use super::{Change, LpId, LpRng, Model, Ordinal, Time};
use crate::config::OutputMode;
use crate::error::Misuse;
use crate::event::{Body, Event, Status};
use crate::key::Key;
use core::ops::{Deref, DerefMut};

/// The part of an LP's state that the engine keeps.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Stream {
    pub(crate) rng: LpRng,
    /// How many messages the LP has sent: the last tie-break in their keys.
    pub(crate) sends: u64,
}

impl Stream {
    #[inline]
    pub(crate) fn new(seed: u64, lp: LpId) -> Self {
        Self { rng: LpRng::new(seed, lp), sends: 0 }
    }
}

/// Takes what a handler does.
pub(crate) trait Sink<M: Model> {
    fn post(&mut self, event: Event<M>);
    /// Hands the inverse back if there is no room for it.
    fn log(&mut self, inverse: Change<M>) -> Result<(), Change<M>>;
    fn misuse(&mut self, misuse: Misuse);
    fn request_stop(&mut self);
}

/// The event being handled, and the run that it belongs to.
#[derive(Clone, Copy)]
pub(crate) struct Origin {
    pub(crate) key: Key,
    pub(crate) lp: LpId,
    pub(crate) lp_count: u32,
    pub(crate) output: OutputMode,
}

/// A handler's view of the simulation: its LP, the time, its random stream and the means to send.
///
/// A send cannot fail for lack of memory. One that is wrong (into the past, to an unknown LP, with a
/// NaN or an overflowing time) fails the event once the handler returns.
///
/// Events at one time are handled in an order that is the same in every run: by the depth of their
/// chain of zero delays, then by sender, then in the order of sending.
pub struct Context<'c, M: Model> {
    origin: Origin,
    emitted: u32,
    stream: &'c mut Stream,
    sink: &'c mut dyn Sink<M>,
}

impl<'c, M: Model> Context<'c, M> {
    #[inline(always)]
    pub(crate) fn new(origin: Origin, stream: &'c mut Stream, sink: &'c mut dyn Sink<M>) -> Self {
        Self { origin, emitted: 0, stream, sink }
    }

    /// The LP that handles this event.
    #[inline]
    pub fn lp(&self) -> LpId {
        self.origin.lp
    }

    /// The LP that sent this event; `None` in `init` and for an event from outside the model.
    #[inline]
    pub fn sender(&self) -> Option<LpId> {
        self.origin.key.sender_lp()
    }

    /// The virtual time of this event.
    #[inline]
    pub fn now(&self) -> M::Time {
        M::Time::from_ordinal(self.origin.key.time)
    }

    /// This LP's random stream.
    #[inline]
    pub fn rng(&mut self) -> &mut LpRng {
        &mut self.stream.rng
    }

    /// Sends a message that arrives after `delay`, which may be zero.
    #[inline(always)]
    pub fn send(&mut self, to: LpId, delay: M::Time, message: M::Message) {
        self.post_message(to, delay.after(self.origin.key.time), Status::Pending, message);
    }

    /// Sends a message that arrives at `time`, which may be now.
    #[inline(always)]
    pub fn send_at(&mut self, to: LpId, time: M::Time, message: M::Message) {
        self.post_message(to, self.not_before_now(time), Status::Pending, message);
    }

    /// Sends a message to this LP itself.
    #[inline(always)]
    pub fn schedule(&mut self, delay: M::Time, message: M::Message) {
        self.send(self.origin.lp, delay, message);
    }

    /// Sends a blocking I/O event: its LP waits until GVT reaches it, and then
    /// [`Model::blocking_io`] and [`Model::handle`] get the message. Each costs a round of GVT.
    pub fn send_blocking(&mut self, to: LpId, delay: M::Time, message: M::Message) {
        self.post_message(to, delay.after(self.origin.key.time), Status::Blocking, message);
    }

    /// Outputs a record, as a non-blocking I/O event: it reaches the run's sink exactly once, after
    /// GVT has passed this event, in the order of the sequential run. Without a sink it costs nothing.
    #[inline]
    pub fn emit(&mut self, record: M::Output) {
        self.post_output(self.origin.key, record);
    }

    /// Like [`emit`](Self::emit), for a record that takes its place in the output after `delay`.
    pub fn emit_after(&mut self, delay: M::Time, record: M::Output) {
        match delay.after(self.origin.key.time).and_then(|time| self.next_key(time)) {
            Ok(key) => self.post_output(key, record),
            Err(misuse) => self.sink.misuse(misuse),
        }
    }

    /// Ends the run after this event, unless an earlier one does. It is an error in `init`.
    pub fn request_stop(&mut self) {
        if self.origin.key.is_init() {
            self.sink.misuse(Misuse::StopInInit);
        } else {
            self.sink.request_stop();
        }
    }

    #[inline]
    pub(super) fn log(&mut self, inverse: Change<M>) -> Result<(), Change<M>> {
        // A state whose init is undone is thrown away whole.
        if self.origin.key.is_init() { Ok(()) } else { self.sink.log(inverse) }
    }

    #[inline]
    fn not_before_now(&self, time: M::Time) -> Result<u64, Misuse> {
        match time.to_ordinal() {
            Some(_) if time == M::Time::NEVER => Err(Misuse::TimeOverflow),
            Some(ordinal) if ordinal >= self.origin.key.time => Ok(ordinal),
            None if time.value().to_f64().is_nan() => Err(Misuse::NotANumber),
            _ => Err(Misuse::IntoThePast(time.value())),
        }
    }

    #[inline(always)]
    fn next_key(&mut self, time: u64) -> Result<Key, Misuse> {
        let Origin { key: parent, lp, .. } = self.origin;
        let depth = if time == parent.time {
            parent.depth.checked_add(1).ok_or(Misuse::EndlessChain)?
        } else {
            0
        };
        let sequence = self.stream.sends;
        self.stream.sends += 1;
        Ok(Key { time, depth, sender: lp.0, sequence })
    }

    #[inline(always)]
    fn post_message(
        &mut self,
        to: LpId,
        time: Result<u64, Misuse>,
        status: Status,
        message: M::Message,
    ) {
        let time = if to.0 < self.origin.lp_count { time } else { Err(Misuse::UnknownLp(to)) };
        match time.and_then(|time| self.next_key(time)) {
            Ok(key) => {
                self.sink.post(Event { key, body: Body::Message { target: to.0, status, message } })
            }
            Err(misuse) => self.sink.misuse(misuse),
        }
    }

    #[inline]
    fn post_output(&mut self, key: Key, record: M::Output) {
        if self.origin.output == OutputMode::Deliver {
            let body = Body::Output {
                rank: self.emitted,
                status: Status::Pending,
                lp: self.origin.lp,
                record,
            };
            self.emitted += 1;
            self.sink.post(Event { key, body });
        }
    }
}

/// The [`Context`] of [`Model::init`], to which it dereferences.
pub struct Init<'c, M: Model>(pub(crate) Context<'c, M>);

impl<'c, M: Model> Deref for Init<'c, M> {
    type Target = Context<'c, M>;

    #[inline]
    fn deref(&self) -> &Context<'c, M> {
        &self.0
    }
}

impl<M: Model> DerefMut for Init<'_, M> {
    #[inline]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}
