//! What a model's author writes, and what the engine gives to it.

mod context;
mod incremental;
mod init;
mod model_error;
mod plumbing;
mod probe;
mod rng;
mod state;
mod stores;
mod time;
mod ziggurat;

pub use context::Context;
pub use incremental::{Incremental, Store};
pub use init::Init;
pub use model_error::ModelError;
pub(crate) use plumbing::{Effects, Logging, Setback, Setting, Sink, Stream};
pub use probe::{Effect, Probe};
pub use rng::LpRng;
pub(crate) use rng::mix;
pub use state::State;
pub(crate) use state::{Change, Kernel, Saving, Snapshot};
pub use stores::PairChange;
#[cfg(feature = "alloc")]
pub use stores::VecChange;
pub(crate) use time::Ordinal;
pub use time::{Time, TimeValue};

use core::fmt;
use serde::{Deserialize, Serialize};

/// The name of a logical process (LP): a number below [`Model::lp_count`].
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(transparent)]
pub struct LpId(pub u32);

impl LpId {
    /// The number, as an index.
    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

impl fmt::Display for LpId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

/// A simulation: LPs that have a state each and send each other timestamped messages.
///
/// `self` is the read-only data that all LPs share. The engine may call `init` and `handle` more than
/// once for the same LP or event, and undo a call, so they must depend on nothing but their arguments
/// and change nothing else. An error or a panic ends the run only if a sequential run would meet it.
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
    /// A record of committed output, or `()`. See [`Context::emit`]. Records share the messages' buffers:
    /// up to 12 bytes keep one within a cache line.
    type Output: Send;

    /// How many LPs there are.
    fn lp_count(&self) -> u32;

    /// Makes one LP's state at time zero, and sends its first messages.
    fn init(&self, context: &mut Init<'_, Self>) -> Result<Self::State, ModelError>;

    /// Handles one event.
    fn handle(
        &self,
        state: &mut Self::State,
        message: &Self::Message,
        context: &mut Context<'_, Self>,
    ) -> Result<(), ModelError>;

    /// Does the irrevocable part of a blocking I/O event, sent with [`Context::send_blocking`].
    ///
    /// It runs exactly once, when everything before the event is committed, and may read the outside
    /// world. It leaves what it read in `message`, which then goes to [`handle`](Self::handle).
    fn blocking_io(
        &self,
        state: &Self::State,
        message: &mut Self::Message,
        moment: Moment<Self::Time>,
    ) -> Result<(), ModelError> {
        let _ = (state, message, moment);
        Ok(())
    }

    /// Gives each LP's state a last touch when the run is over, once and in LP order.
    fn finish(
        &self,
        state: &mut Self::State,
        moment: Moment<Self::Time>,
    ) -> Result<(), ModelError> {
        let _ = (state, moment);
        Ok(())
    }
}

/// An LP at a virtual time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Moment<T> {
    /// Which LP.
    pub lp: LpId,
    /// When.
    pub time: T,
}

impl<T> Moment<T> {
    /// That LP at that time.
    pub const fn new(lp: LpId, time: T) -> Self {
        Self { lp, time }
    }
}
