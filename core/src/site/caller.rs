//! Calling the model, and collecting what it does.

use crate::config::OutputMode;
use crate::error::{Cause, Misuse};
use crate::event::{Body, Event, EventPool, Ours};
use crate::host::Host;
use crate::key::Key;
use crate::model::{Change, Context, LpId, Model, ModelError, Origin, Saving, Sink, Stream};
use valleywarp_arena::{Handle, Link};

/// The buffers that one call filled. Nothing is sent before the call has succeeded.
#[derive(Clone, Copy, Default)]
pub(crate) struct Effects {
    /// Messages and records, last first, through [`Link::Sibling`].
    pub(crate) children: Option<Handle>,
    /// Inverses of changes, last first, through [`Link::Sibling`].
    pub(crate) inverses: Option<Handle>,
    /// Changes that were not logged.
    pub(crate) unlogged: u32,
    pub(crate) wants_stop: bool,
}

/// Why a call has to be undone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Setback {
    /// A buffer was missing.
    Starved,
    /// The cause is in [`Caller::cause`].
    Failed,
}

/// Whether changes to incrementally saved state can be undone.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Logging {
    On,
    Off,
}

pub(crate) struct Caller<'a, M> {
    pub(crate) model: &'a M,
    pub(crate) lp_count: u32,
    pub(crate) output: OutputMode,
    /// Why the last failed call failed. It is large, so it stays out of the hot path's results.
    pub(crate) cause: Option<Cause>,
}

impl<M: Model> Caller<'_, M> {
    /// Calls `init` or `handle` for the event at `key`.
    #[inline(always)]
    pub(crate) fn call<H: Host<M>, R>(
        &mut self,
        pool: &mut EventPool<'_, M>,
        (key, lp, stream): (Key, LpId, &mut Stream),
        logging: Logging,
        handler: impl FnOnce(&M, Context<'_, M>) -> Result<R, ModelError>,
    ) -> (Effects, Result<R, Setback>) {
        let origin = Origin { key, lp, lp_count: self.lp_count, output: self.output };
        let (model, cause) = (self.model, &mut self.cause);
        let mut collector =
            Collector { pool, cause, logging, effects: Effects::default(), setback: None };
        let result = H::guard(
            #[inline(always)]
            || handler(model, Context::new(origin, stream, &mut collector)),
        );
        let result = match (collector.setback, result) {
            (Some(setback), _) => Err(setback),
            (None, Ok(Ok(value))) => Ok(value),
            (None, Ok(Err(error))) => Err(fail(collector.cause, Cause::Model(error))),
            (None, Err(panic)) => Err(fail(collector.cause, Cause::Panic(panic))),
        };
        (collector.effects, result)
    }

    /// Calls a part of the model that has no context.
    #[inline(always)]
    pub(crate) fn guard<H: Host<M>, R>(
        &mut self,
        call: impl FnOnce(&M) -> Result<R, ModelError>,
    ) -> Result<R, Setback> {
        match H::guard(|| call(self.model)) {
            Ok(Ok(value)) => Ok(value),
            Ok(Err(error)) => Err(fail(&mut self.cause, Cause::Model(error))),
            Err(panic) => Err(fail(&mut self.cause, Cause::Panic(panic))),
        }
    }
}

#[cold]
fn fail(slot: &mut Option<Cause>, cause: Cause) -> Setback {
    *slot = Some(cause);
    Setback::Failed
}

struct Collector<'p, 'a, M: Model> {
    pool: &'p mut EventPool<'a, M>,
    cause: &'p mut Option<Cause>,
    logging: Logging,
    effects: Effects,
    /// The first one stands: what a starved handler does afterwards means nothing.
    setback: Option<Setback>,
}

impl<M: Model> Sink<M> for Collector<'_, '_, M> {
    #[inline(always)]
    fn post(&mut self, event: Event<M>) {
        match self.pool.allocate_linked(event, Link::Sibling, self.effects.children) {
            Ok(handle) => self.effects.children = Some(handle),
            Err(_) => self.setback = self.setback.or(Some(Setback::Starved)),
        }
    }

    #[inline]
    fn log(&mut self, inverse: Change<M>) -> Result<(), Change<M>> {
        if self.logging == Logging::Off {
            self.effects.unlogged = self.effects.unlogged.saturating_add(1);
            return Ok(());
        }
        let event = Event { key: Key::ZERO, body: Body::Inverse(inverse) };
        match self.pool.allocate_linked(event, Link::Sibling, self.effects.inverses) {
            Ok(handle) => self.effects.inverses = Some(handle),
            Err(Event { body, .. }) => {
                self.setback = self.setback.or(Some(Setback::Starved));
                if let Body::Inverse(inverse) = body {
                    return Err(inverse);
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn misuse(&mut self, misuse: Misuse) {
        if self.setback.is_none() {
            self.setback = Some(fail(self.cause, Cause::Misuse(misuse)));
        }
    }

    #[inline]
    fn request_stop(&mut self) {
        self.effects.wants_stop = true;
    }
}

/// Releases a list of buffers that never left this worker.
pub(crate) fn release_list<M: Model>(pool: &mut EventPool<'_, M>, mut next: Option<Handle>) {
    while let Some(handle) = next {
        next = pool.link(handle, Link::Sibling);
        pool.release(handle).ours();
    }
}

/// Applies and releases a list of inverses.
#[inline]
pub(crate) fn revert_list<M: Model>(
    pool: &mut EventPool<'_, M>,
    mut next: Option<Handle>,
    state: &mut M::State,
) {
    while let Some(handle) = next {
        next = pool.link(handle, Link::Sibling);
        if let Body::Inverse(inverse) = pool.release(handle).ours().body {
            state.revert(inverse);
        }
    }
}
