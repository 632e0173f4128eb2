//! What a model's author writes, and what the engine gives to it.

mod arming;
mod context;
mod environment;
mod event;
mod facts;
mod incremental;
mod init;
mod links;
mod probe;
mod rng;
mod state;
mod stores;
mod timer;

pub use context::Context;
pub(crate) use environment::{
    Abort, Destination, Effects, Environment, KernelState, Logging, Sending,
};
pub(crate) use event::{Body, Event, EventPool, Status, Target};
pub(crate) use facts::ModelFacts;
pub use incremental::{Incremental, Store};
pub use init::Init;
pub use links::Links;
pub use probe::{Effect, Probe};
pub use rng::LpRng;
pub use state::State;
pub(crate) use state::{Change, Kernel, Saved, Saving, is_cheap_to_save};
pub use stores::PairChange;
#[cfg(feature = "alloc")]
pub use stores::{DequeChange, SetChange, VecChange};
pub use timer::Timer;

use crate::types::{ModelError, Moment, Priority, Time};

/// A simulation: LPs that have a state each and send each other timestamped messages.
///
/// `self` is the read-only data that all LPs share. The engine may call `init` and `handle` more
/// than once for the same LP or event, and undo a call, so they must depend on nothing but their
/// arguments and change nothing else. An error or a panic ends the run only if a sequential run
/// would meet it.
///
/// ```
/// use valleywarp_core::{Context, Init, LpId, Model, ModelError};
///
/// /// One token goes round a ring.
/// struct Ring(u32);
///
/// impl Model for Ring {
///     type Time = u64;
///     type State = u32;
///     type Message = ();
///     type Output = ();
///
///     fn lp_count(&self) -> u32 {
///         self.0
///     }
///
///     fn init(&self, context: &mut Init<Self>) -> Result<u32, ModelError> {
///         if context.lp() == LpId(0) {
///             context.schedule(0, ());
///         }
///         Ok(0)
///     }
///
///     fn handle(&self, visits: &mut u32, _: &(), context: &mut Context<Self>) -> Result<(), ModelError> {
///         *visits += 1;
///         context.send(LpId((context.lp().0 + 1) % self.0), 1, ());
///         Ok(())
///     }
/// }
/// ```
pub trait Model: Sized + Sync {
    /// Virtual time: `u64` ticks or `f64`.
    type Time: Time;
    /// One LP's state: any `Clone` type, or an [`Incremental`]. Different kinds of LP are an enum.
    type State: State;
    /// What LPs send. Up to 16 bytes keep a buffer within one cache line.
    type Message: Send;
    /// A record of committed output, or `()`. See [`Context::emit`]. Records share the messages'
    /// buffers: up to 12 bytes keep one within a cache line.
    type Output: Send;

    /// Whether its LPs [arm timers](Context::arm). The engine then keeps an index of them, and saves a
    /// state even where lookahead would spare that. So leave it false in a model without timers.
    const HAS_TIMERS: bool = false;

    /// How many [priorities](Self::priority) its messages have, from 1 to 16.
    ///
    /// The events of one time run in phases, one for each priority. An event is in the phase of its
    /// priority, or in that of its cause if that has the same time and a later phase. A phase takes all its
    /// chains of zero delays to their ends. Within it, events go by the depth of their chain, by priority, by
    /// sender and in the order of sending.
    const PRIORITIES: u8 = 1;

    /// A message's priority, which has to be below [`PRIORITIES`](Self::PRIORITIES).
    #[inline(always)]
    fn priority(message: &Self::Message) -> Priority {
        let _ = message;
        Priority::FIRST
    }

    /// How many LPs there are. It is read once, before the run.
    fn lp_count(&self) -> u32;

    /// A promise: no message to another LP has a shorter delay than this, in `init` or `handle`.
    /// Messages to the sender itself, records and events from outside are free. It is read once,
    /// before the run.
    ///
    /// It lets the engine tell which events [no straggler can precede](crate::Synchronization). A
    /// send that breaks it fails its event with [`Misuse::BelowLookahead`](crate::Misuse), in every
    /// executor.
    fn lookahead(&self) -> Self::Time {
        Self::Time::ZERO
    }

    /// Says which LPs exchange messages, and how many. It is a hint, which changes no result, and
    /// LPs may also send where they have no link.
    ///
    /// With [`Placement::Auto`](crate::Placement::Auto) and several workers, a `Simulation` calls
    /// it once before the run, and starts linked LPs on the same worker. Each node of a cluster
    /// calls it, and has to get the same links in the same order.
    fn links(&self, links: &mut Links<'_>) {
        let _ = links;
    }

    /// Makes one LP's state at time zero, and sends its first messages.
    ///
    /// # Errors
    /// An error fails the run. Of several, that of the lowest LP counts.
    fn init(&self, context: &mut Init<'_, Self>) -> Result<Self::State, ModelError>;

    /// Handles one event: changes the LP's state, and sends messages through `context`.
    ///
    /// # Errors
    /// An error fails the run, unless the event was run too early and is undone.
    fn handle(
        &self,
        state: &mut Self::State,
        message: &Self::Message,
        context: &mut Context<'_, Self>,
    ) -> Result<(), ModelError>;

    /// Does the irrevocable part of a blocking I/O event, sent with [`Context::send_blocking`].
    ///
    /// It runs exactly once, when everything before the event is committed, and may read the
    /// outside world. It leaves what it read in `message`, which then goes to
    /// [`handle`](Self::handle).
    ///
    /// # Errors
    /// An error fails the run at this event.
    fn blocking_io(
        &self,
        state: &Self::State,
        message: &mut Self::Message,
        moment: Moment<Self::Time>,
    ) -> Result<(), ModelError> {
        let _ = (state, message, moment);
        Ok(())
    }

    /// Gives each LP's state a last touch when the run is over, once and in LP order. A sample of a run
    /// under way also calls it, on copies and in any order.
    ///
    /// # Errors
    /// An error fails the run, and later LPs are not finished.
    fn finish(
        &self,
        state: &mut Self::State,
        moment: Moment<Self::Time>,
    ) -> Result<(), ModelError> {
        let _ = (state, moment);
        Ok(())
    }
}
