//! The kernel's side of a [`Context`](super::Context).

use super::Model;
use super::event::Event;
use super::rng::LpRng;
use crate::config::OutputMode;
use crate::types::{Cause, LpId};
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
    /// Messages and records, last first, through `Link::Sibling`.
    pub(crate) children: Option<Handle>,
    /// Inverses of changes, last first, through `Link::Sibling`.
    pub(crate) inverses: Option<Handle>,
    /// How many changes it made, logged or not.
    pub(crate) changes: u32,
    pub(crate) emitted: u32,
    pub(crate) wants_stop: bool,
    /// The first one stands: what a handler does after it found no buffer means nothing.
    pub(crate) abort: Option<Abort>,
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

/// What all calls of one worker share.
pub(crate) struct Environment {
    pub(crate) lp_count: u32,
    pub(crate) output: OutputMode,
    pub(crate) logging: Logging,
    /// Why the last failed call failed. It is large, so it stays out of the hot path's results.
    pub(crate) cause: Option<Cause>,
}

impl Environment {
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
    Probe(&'c mut dyn FnMut(Event<M>)),
}
