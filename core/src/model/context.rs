//! What a handler can do.

use super::Model;
use super::environment::{
    Abort, Destination, Effects, Environment, KernelState, Logging, Observed, Sending,
};
use super::event::{Body, Event, Status, Target};
use super::rng::LpRng;
use super::state::{Change, is_cheap_to_save};
use crate::config::OutputMode;
use crate::types::{AsOrdinal, Cause, Key, LpId, Misuse, Ordinal, Priority, Tiers, Time};
use core::fmt;
use valleywarp_arena::Link;

/// A handler's view of the simulation: its LP, the time, its random stream and the means to send.
///
/// A send cannot fail for lack of memory. One that is wrong (into the past, to an unknown LP, with
/// a NaN or an overflowing time, or with less than the model's lookahead) fails the event once the
/// handler returns.
///
/// Events at one time are handled in an order that is the same in every run: by the depth of their
/// chain of zero delays, then by sender, then in the order of sending. A model can add
/// [priorities](Model::PRIORITIES).
pub struct Context<'c, M: Model> {
    pub(crate) key: &'c Key,
    pub(crate) lp: LpId,
    pub(crate) kernel_state: &'c mut KernelState,
    pub(crate) environment: &'c mut Environment<M::Time>,
    pub(crate) effects: &'c mut Effects,
    pub(crate) destination: Destination<'c, M>,
}

impl<M: Model> fmt::Debug for Context<'_, M> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Context")
            .field("lp", &self.lp)
            .field("now", &self.now())
            .field("sender", &self.sender())
            .finish_non_exhaustive()
    }
}

impl<M: Model> Context<'_, M> {
    /// The LP that handles this event.
    #[inline]
    pub fn lp(&self) -> LpId {
        self.lp
    }

    /// The LP that sent this event; `None` in `init` and for an event from outside the model.
    #[inline]
    pub fn sender(&self) -> Option<LpId> {
        self.key.sender_lp()
    }

    /// The virtual time of this event.
    #[inline]
    pub fn now(&self) -> M::Time {
        M::Time::from_ordinal(self.key.time)
    }

    /// The run's seed, for random streams of the model's own.
    #[inline]
    pub fn seed(&self) -> u64 {
        self.environment.seed
    }

    /// This LP's random stream, which is rolled back with its state.
    ///
    /// It borrows the context, so draw into a variable before a send:
    /// `let delay = context.rng()...`.
    #[inline]
    pub fn rng(&mut self) -> &mut LpRng {
        &mut self.kernel_state.rng
    }

    /// Sends a message that arrives after `delay`, which may be zero.
    #[inline(always)]
    pub fn send(&mut self, to: LpId, delay: M::Time, message: M::Message) {
        self.post_after(to, delay, Status::Pending, message);
    }

    /// Sends a message that arrives at `time`, which may be now.
    #[inline(always)]
    pub fn send_at(&mut self, to: LpId, time: M::Time, message: M::Message) {
        let arrival = self.not_before_now(time);
        let earliest = self.environment.lookahead.after(self.key.time).unwrap_or(Ordinal::MAX);
        if arrival.is_ok_and(|arrival| arrival < earliest) && self.is_another_lp(to) {
            return self.below_lookahead(to, time.since(self.key.time));
        }
        self.post_message(to, arrival, M::Time::ZERO, Status::Pending, message);
    }

    /// Sends a clone of `message` to each of some LPs in turn: a range of numbers, a slice or any
    /// iterator. So that a large payload is not copied for each, put it in a `Shared` or an `Arc`.
    #[inline(always)]
    #[doc(alias = "broadcast")]
    pub fn multicast(
        &mut self,
        to: impl IntoIterator<Item: Into<LpId>>,
        delay: M::Time,
        message: M::Message,
    ) where
        M::Message: Clone,
    {
        for lp in to {
            self.send(lp.into(), delay, message.clone());
            if matches!(self.effects.abort, Some(Abort::Failed)) {
                break;
            }
        }
    }

    /// Sends a message to this LP itself.
    #[inline(always)]
    pub fn schedule(&mut self, delay: M::Time, message: M::Message) {
        self.send(self.lp, delay, message);
    }

    /// Sends a blocking I/O event: its LP waits until GVT reaches it, and then
    /// [`Model::blocking_io`] and [`Model::handle`] get the message. Each costs a round of GVT, and
    /// one that meets unsaved events also their replay.
    pub fn send_blocking(&mut self, to: LpId, delay: M::Time, message: M::Message) {
        self.post_after(to, delay, Status::Blocking, message);
    }

    /// Outputs a record, as a non-blocking I/O event: it reaches the run's sink exactly once, after
    /// GVT has passed this event, in the order of the sequential run. Where output is
    /// [discarded](crate::OutputMode::Discard), as in a `Simulation` without a sink, it costs
    /// nothing.
    #[inline]
    pub fn emit(&mut self, record: M::Output) {
        if self.environment.output == OutputMode::Deliver {
            self.post_output(*self.key, record);
        }
    }

    /// Like [`emit`](Self::emit), for a record that takes its place in the output after `delay`.
    /// Until then it is a pending event, with or without a sink.
    pub fn emit_after(&mut self, delay: M::Time, record: M::Output) {
        match delay
            .after(self.key.time)
            .and_then(|time| self.next_key(time, delay, Priority::FIRST))
        {
            Ok(key) => self.post_output(key, record),
            Err(misuse) => self.misuse(misuse),
        }
    }

    /// Ends the run after this event, unless an earlier one does. It is an error in `init`.
    pub fn request_stop(&mut self) {
        if self.key.is_init() {
            self.misuse(Misuse::StopInInit);
        } else {
            self.effects.wants_stop = true;
        }
    }

    /// Hands the inverse back if there is no room for it.
    #[inline]
    pub(super) fn log(&mut self, inverse: Change<M>) -> Result<(), Change<M>> {
        // A state whose init is undone is thrown away whole.
        let (Destination::Arena(allocator), false) = (&mut self.destination, self.key.is_init())
        else {
            return Ok(());
        };
        self.effects.changes = self.effects.changes.saturating_add(1);
        if self.environment.logging == Logging::Off {
            return Ok(());
        }
        let make = || Event { key: Key::ZERO, body: Body::Inverse(inverse) };
        match allocator.allocate(Link::Sibling, self.effects.inverses, make) {
            Ok(handle) => self.effects.inverses = Some(handle),
            Err(make) => {
                self.effects.abort.get_or_insert(Abort::NoBuffer);
                if let Body::Inverse(inverse) = make().body {
                    return Err(inverse);
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn post(&mut self, make: impl FnOnce() -> Event<M>) {
        if !is_cheap_to_save::<M>() && self.environment.sending == Sending::Suppressed {
            return;
        }
        match &mut self.destination {
            Destination::Arena(allocator) => match allocator.allocate(Link::Sibling, None, make) {
                Ok(handle) => match self.effects.last_child.replace(handle) {
                    None => self.effects.children = Some(handle),
                    Some(last) => allocator.set_link(last, Link::Sibling, Some(handle)),
                },
                Err(_) => self.effects.abort = self.effects.abort.or(Some(Abort::NoBuffer)),
            },
            Destination::Probe(observe) => observe(Observed::Event(make())),
        }
    }

    /// Inlined, since a call would take the context's address, and so keep it out of registers.
    #[inline(always)]
    pub(super) fn misuse(&mut self, misuse: Misuse) {
        self.environment.fail(&mut self.effects.abort, Cause::Misuse(misuse));
    }

    #[inline(always)]
    fn is_another_lp(&self, to: LpId) -> bool {
        to != self.lp && to.0 < self.environment.lp_count
    }

    #[inline(always)]
    fn below_lookahead(&mut self, to: LpId, delay: M::Time) {
        let lookahead = self.environment.lookahead.value();
        self.misuse(Misuse::BelowLookahead { to, delay: delay.value(), lookahead });
    }

    #[inline(always)]
    fn post_after(&mut self, to: LpId, delay: M::Time, status: Status, message: M::Message) {
        // A negative delay has an error of its own.
        if delay < self.environment.lookahead && self.is_another_lp(to) && delay >= M::Time::ZERO {
            return self.below_lookahead(to, delay);
        }
        self.post_message(to, delay.after(self.key.time), delay, status, message);
    }

    #[inline]
    fn not_before_now(&self, time: M::Time) -> Result<Ordinal, Misuse> {
        match time.to_ordinal() {
            Some(_) if time == M::Time::NEVER => Err(Misuse::TimeOverflow),
            Some(ordinal) if ordinal >= self.key.time => Ok(ordinal),
            None if time.value().to_f64().is_nan() => Err(Misuse::NotANumber),
            _ => Err(Misuse::IntoThePast(time.value())),
        }
    }

    /// `delay` is what the model asked for, or zero if it gave a time.
    #[inline(always)]
    pub(super) fn next_key(
        &mut self,
        time: Ordinal,
        delay: M::Time,
        priority: Priority,
    ) -> Result<Key, Misuse> {
        if priority.0 >= M::PRIORITIES {
            return Err(Misuse::UnknownPriority(priority.0));
        }
        let (parent, lp, tiers) = (self.key, self.lp, Tiers::new(M::PRIORITIES));
        let depth = if time == parent.time {
            if M::Time::ROUNDS && delay > M::Time::ZERO {
                self.environment.absorbed_delays += 1;
            }
            tiers.after(parent.depth, priority).ok_or(Misuse::EndlessChain)?
        } else {
            tiers.at_new_time(priority)
        };
        let sequence = self.kernel_state.sends;
        self.kernel_state.sends += 1;
        Ok(Key { time, depth, sender: lp.0, sequence })
    }

    #[inline(always)]
    fn post_message(
        &mut self,
        to: LpId,
        time: Result<Ordinal, Misuse>,
        delay: M::Time,
        status: Status,
        message: M::Message,
    ) {
        let time = if to.0 < self.environment.lp_count { time } else { Err(Misuse::UnknownLp(to)) };
        match time.and_then(|time| self.next_key(time, delay, M::priority(&message))) {
            Ok(key) => self
                .post(|| Event { key, body: Body::message(Target::unrouted(to), status, message) }),
            Err(misuse) => self.misuse(misuse),
        }
    }

    #[inline]
    fn post_output(&mut self, key: Key, record: M::Output) {
        if key < self.environment.output_from {
            return;
        }
        let (rank, lp) = (self.effects.emitted, self.lp);
        let is_prompt = key == *self.key;
        self.effects.emitted += 1;
        self.post(|| Event {
            key,
            body: Body::Output { rank, status: Status::Pending, is_prompt, lp, record },
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Init;
    use crate::types::ModelError;
    use std::string::ToString;

    struct Idle;

    impl Model for Idle {
        type Time = u64;
        type State = ();
        type Message = ();
        type Output = ();

        fn lp_count(&self) -> u32 {
            1
        }

        fn init(&self, _: &mut Init<Self>) -> Result<(), ModelError> {
            Ok(())
        }

        fn handle(&self, _: &mut (), _: &(), _: &mut Context<Self>) -> Result<(), ModelError> {
            Ok(())
        }
    }

    /// What a send from an event of that depth fails with.
    fn misuse_at(depth: u32, delay: u64) -> Option<Cause> {
        let mut environment = Environment::new(1, 0, 1, OutputMode::Discard, Logging::Off);
        let mut context = Context::<Idle> {
            key: &Key { depth, ..Key::start_of(Ordinal(3)) },
            lp: LpId(0),
            kernel_state: &mut KernelState::new(1, LpId(0)),
            environment: &mut environment,
            effects: &mut Effects::default(),
            destination: Destination::Probe(&mut |_| ()),
        };
        context.schedule(delay, ());
        environment.cause
    }

    // A whole run would take 2^32 events to get here.
    #[test]
    fn a_chain_of_zero_delays_ends_at_the_greatest_depth() {
        assert_eq!((misuse_at(u32::MAX - 1, 0), misuse_at(u32::MAX, 1)), (None, None));
        let cause = misuse_at(u32::MAX, 0).unwrap();
        assert_eq!(cause, Cause::Misuse(Misuse::EndlessChain));
        assert!(cause.to_string().contains("chain of zero delays"));
    }
}
