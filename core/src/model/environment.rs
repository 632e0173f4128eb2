//! The kernel's side of a [`Context`](super::Context).

use super::Model;
use super::event::Event;
use super::rng::LpRng;
use super::timer::Timer;
use crate::config::OutputMode;
use crate::types::{Cause, Key, LpId};
use valleywarp_arena::{Allocator, Handle};

/// The part of an LP's state that the engine keeps.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct KernelState {
    pub(crate) rng: LpRng,
    /// How many messages the LP has sent: the last tie-break in their keys.
    pub(crate) sends: u64,
}

impl KernelState {
    #[inline]
    pub(crate) fn new(seed: u64, lp: LpId) -> Self {
        Self { rng: LpRng::new(seed, lp), sends: 0 }
    }
}

/// What one call did. Nothing is sent before the call has succeeded.
#[derive(Clone, Copy, Default)]
pub(crate) struct Effects {
    /// Messages and records, in the order of sending, through `Link::Sibling`.
    pub(crate) children: Option<Handle>,
    pub(super) last_child: Option<Handle>,
    /// Inverses of changes, last first, through `Link::Sibling`.
    pub(crate) inverses: Option<Handle>,
    /// How many changes it made, logged or not.
    pub(crate) changes: u32,
    pub(crate) emitted: u32,
    pub(crate) wants_stop: bool,
    /// The first one stands: what a handler does after it found no buffer means nothing.
    pub(crate) abort: Option<Abort>,
}

impl Effects {
    /// Whether the call aborted or asked to stop, which at GVT ends the run.
    #[inline(always)]
    pub(crate) fn ends_run(&self) -> bool {
        self.abort.is_some() || self.wants_stop
    }
}

/// Why a call has to be undone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Abort {
    /// A buffer was missing.
    NoBuffer,
    /// The cause is in [`Environment::cause`].
    Failed,
}

/// Whether changes to incrementally saved state can be undone.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Logging {
    On,
    Off,
}

/// What becomes of a handler's messages and records.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sending {
    On,
    /// The event is run again only for its effect on the state. What it sent the first time stands.
    Suppressed,
}

/// What all calls of one worker share.
pub(crate) struct Environment<T> {
    pub(crate) lp_count: u32,
    pub(crate) lookahead: T,
    pub(crate) seed: u64,
    pub(crate) output: OutputMode,
    /// Records before this key are not made: they were committed before a recovery.
    pub(crate) output_from: Key,
    pub(crate) logging: Logging,
    pub(crate) sending: Sending,
    pub(crate) absorbed_delays: u64,
    /// Why the last failed call failed. It is large, so it stays out of the hot path's results.
    pub(crate) cause: Option<Cause>,
}

impl<T> Environment<T> {
    pub(crate) fn new(
        lp_count: u32,
        lookahead: T,
        seed: u64,
        output: OutputMode,
        logging: Logging,
    ) -> Self {
        Self {
            lp_count,
            lookahead,
            seed,
            output,
            output_from: Key::ZERO,
            logging,
            sending: Sending::On,
            absorbed_delays: 0,
            cause: None,
        }
    }

    #[cold]
    pub(crate) fn fail(&mut self, abort: &mut Option<Abort>, cause: Cause) {
        if abort.is_none() {
            *abort = Some(Abort::Failed);
            self.cause = Some(cause);
        }
    }
}

/// Where a handler's messages and records go.
pub(crate) enum Destination<'c, M: Model> {
    Arena(Allocator<'c, Event<M>>),
    Probe(&'c mut dyn FnMut(Observed<M>)),
}

/// What a probe is shown.
pub(crate) enum Observed<M: Model> {
    Event(Event<M>),
    Cancel(Timer),
}
