//! What the author of a model with a population writes, and what its members can do.

use super::Population;
use super::group::{Contents, Envelope, Ledger};
use super::id::MemberId;
use crate::any_context::any_context;
use crate::stream::Stream;
use alloc::boxed::Box;
use core::fmt;
use valleywarp_core::{Context, LpRng, ModelError, Priority, Time, Timer};

/// A model whose *members* are created and retired during a run. Run it as a [`Population`], whose LPs are
/// groups of members. Its items mean what those of a [`Model`](valleywarp_core::Model) do, but it has no
/// `finish`, `links` or `blocking_io`.
pub trait DynamicModel: Sized + Sync {
    /// `u64` ticks or `f64`.
    type Time: Time;
    /// One member's state. It is cloned for each of its events.
    type State: Clone + Send;
    /// What members send.
    type Message: Send;
    /// A record of committed output, or `()`.
    type Output: Send;

    /// Whether members [arm timers](MemberContext::arm).
    const HAS_TIMERS: bool = false;
    /// How many [priorities](Self::priority) its messages have, from 1 to 14.
    const PRIORITIES: u8 = 1;

    /// A message's priority.
    fn priority(message: &Self::Message) -> Priority {
        let _ = message;
        Priority::FIRST
    }

    /// The most members that may be alive at once. More fail the run. It takes no memory.
    fn capacity(&self) -> u64;

    /// How many LPs the members are spread over: some for each core that is to be used. It decides the
    /// ids of later members and their random numbers, and so is part of the result.
    fn groups(&self) -> u32 {
        256
    }

    /// How many members there are at time zero. Their ids are the numbers below that.
    fn initial_member_count(&self) -> u64;

    /// A promise: no message to another member, and no creation, has a shorter delay than this.
    fn lookahead(&self) -> Self::Time {
        Time::ZERO
    }

    /// Makes the state of one of the initial members, and sends its first messages.
    ///
    /// # Errors
    /// An error fails the run.
    fn init(&self, context: &mut MemberContext<'_, '_, Self>) -> Result<Self::State, ModelError>;

    /// Handles one event of a living member.
    ///
    /// # Errors
    /// An error fails the run, unless the event was run too early and is undone.
    fn handle(
        &self,
        state: &mut Self::State,
        message: &Self::Message,
        context: &mut MemberContext<'_, '_, Self>,
    ) -> Result<(), ModelError>;

    /// Handles a message to a member that has retired, or is not born yet. The context is that member's,
    /// so it can output a record or answer the sender. By default the message is dropped.
    ///
    /// # Errors
    /// As for [`handle`](Self::handle).
    fn undeliverable(
        &self,
        message: &Self::Message,
        context: &mut MemberContext<'_, '_, Self>,
    ) -> Result<(), ModelError> {
        let _ = (message, context);
        Ok(())
    }
}

/// A member's view of the simulation. Its methods mean what those of a [`Context`] do, but it has no
/// `send_at`, `send_blocking` or `emit_after`.
pub struct MemberContext<'m, 'c, D: DynamicModel> {
    pub(super) population: &'m Population<D>,
    pub(super) context: &'m mut Context<'c, Population<D>>,
    pub(super) ledger: &'m mut Ledger,
    pub(super) stream: &'m mut Stream,
    pub(super) id: MemberId,
    pub(super) sender: Option<MemberId>,
    pub(super) outcome: Outcome<D::Time>,
}

/// What a call has done beside its sends.
pub(super) struct Outcome<T> {
    /// This event's generator, once it is asked for.
    rng: Option<LpRng>,
    pub(super) retires: bool,
    pub(super) mistake: Option<Mistake<T>>,
}

/// What the kernel would not see, or would tell in terms of groups.
pub(super) enum Mistake<T> {
    ShortDelay(T),
    UnknownPriority(Priority),
}

impl<T> Outcome<T> {
    pub(super) const NONE: Self = Self { rng: None, retires: false, mistake: None };
}

impl<D: DynamicModel> MemberContext<'_, '_, D> {
    /// The member that handles this event.
    pub fn id(&self) -> MemberId {
        self.id
    }

    /// The member that sent it; `None` in `init` and for an event from outside.
    pub fn sender(&self) -> Option<MemberId> {
        self.sender
    }

    /// The virtual time of this event.
    pub fn now(&self) -> D::Time {
        self.context.now()
    }

    /// The run's seed.
    pub fn seed(&self) -> u64 {
        self.context.seed()
    }

    /// This member's own random stream, which follows from the seed and its id.
    pub fn rng(&mut self) -> &mut LpRng {
        self.outcome.rng.get_or_insert_with(|| self.stream.next_rng(self.context))
    }

    /// Creates a member, which is alive after `delay`. Messages that are sent to it from now on find it,
    /// unless they arrive before that. The [`Timer`]s in its state must not be armed: one that is cloned
    /// from its creator's is still the creator's.
    pub fn create(&mut self, delay: D::Time, state: D::State) -> MemberId {
        let id = self.population.next_id(self.context.lp(), self.ledger);
        self.post(id, delay, Contents::Birth(id, Box::new(state)));
        id
    }

    /// Ends this member's life after this event. What it has sent to others still arrives. Its own timers,
    /// and messages to it, go to [`undeliverable`](DynamicModel::undeliverable).
    pub fn retire(&mut self) {
        self.outcome.retires = true;
    }

    /// Sends a message that arrives after `delay`.
    pub fn send(&mut self, to: MemberId, delay: D::Time, message: D::Message) {
        if let Some(contents) = self.contents(to, message) {
            self.post(to, delay, contents);
        }
    }

    /// Sends a clone of `message` to each of some members in turn.
    pub fn multicast(
        &mut self,
        to: impl IntoIterator<Item = MemberId>,
        delay: D::Time,
        message: D::Message,
    ) where
        D::Message: Clone,
    {
        to.into_iter().for_each(|member| self.send(member, delay, message.clone()));
    }

    /// Sends a message to this member itself.
    pub fn schedule(&mut self, delay: D::Time, message: D::Message) {
        self.send(self.id, delay, message);
    }

    /// See [`Context::arm`].
    pub fn arm(&mut self, timer: &mut Timer, delay: D::Time, message: D::Message) {
        if let Some(contents) = self.contents(self.id, message) {
            self.context.arm(timer, delay, Envelope(contents));
        }
    }

    /// See [`Context::cancel`].
    pub fn cancel(&mut self, timer: &mut Timer) {
        self.context.cancel(timer);
    }

    /// See [`Context::deadline`].
    pub fn deadline(&self, timer: &Timer) -> Option<D::Time> {
        self.context.deadline(timer)
    }

    /// Outputs a record. The sink is told the LP of this member's group, so put the id in the record.
    pub fn emit(&mut self, record: D::Output) {
        self.context.emit(record);
    }

    /// Ends the run after this event.
    pub fn request_stop(&mut self) {
        self.context.request_stop();
    }

    fn contents(
        &mut self,
        to: MemberId,
        message: D::Message,
    ) -> Option<Contents<D::State, D::Message>> {
        let priority = D::priority(&message);
        if priority.0 >= D::PRIORITIES {
            self.outcome.mistake.get_or_insert(Mistake::UnknownPriority(priority));
            return None;
        }
        Some(Contents::Message { to, from: Some(self.id), message })
    }

    fn post(&mut self, to: MemberId, delay: D::Time, contents: Contents<D::State, D::Message>) {
        // The kernel would see it only where the receiver happens to be in another group.
        if to != self.id && delay < self.population.lookahead && delay >= Time::ZERO {
            self.outcome.mistake.get_or_insert(Mistake::ShortDelay(delay));
        } else {
            self.context.send(self.population.lp_of(to), delay, Envelope(contents));
        }
    }
}

any_context!(MemberContext<'_, '_; D: DynamicModel>, MemberContext);

impl<D: DynamicModel> fmt::Debug for MemberContext<'_, '_, D> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("MemberContext")
            .field("id", &self.id)
            .field("now", &self.now())
            .field("sender", &self.sender)
            .finish_non_exhaustive()
    }
}
