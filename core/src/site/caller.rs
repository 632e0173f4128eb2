//! Calling the model, and collecting what it does.

use super::Lp;
use crate::error::Cause;
use crate::event::{Body, EventPool, Ours};
use crate::host::Host;
use crate::key::Key;
use crate::model::{
    Context, Effects, Kernel, LpId, Model, ModelError, Saving, Setback, Setting, Sink, Stream,
};
use valleywarp_arena::{Allocator, Handle, Link};

pub(crate) struct Caller<'a, M> {
    pub(crate) model: &'a M,
    pub(crate) setting: Setting,
}

impl<M: Model> Caller<'_, M> {
    /// The only place that calls `handle`, so that the compiler merges it in here, context and all.
    #[inline(never)]
    pub(crate) fn handle<H: Host<M>>(
        &mut self,
        pool: &mut EventPool<'_, M>,
        lp: &mut Lp<M::State>,
        key: &Key,
        message: &M::Message,
        effects: &mut Effects,
    ) {
        self.call::<H, _>(
            pool,
            (key, lp.id, &mut lp.stream),
            effects,
            #[inline(always)]
            |model, mut context| model.handle(&mut lp.state, message, &mut context),
        );
    }

    /// Calls `init` or `handle` for the event at `key`. If that gives nothing, or gives something
    /// that does not count, the effects have a setback.
    #[inline(always)]
    pub(crate) fn call<H: Host<M>, R>(
        &mut self,
        pool: &mut EventPool<'_, M>,
        (key, lp, stream): (&Key, LpId, &mut Stream),
        effects: &mut Effects,
        handler: impl FnOnce(&M, Context<'_, M>) -> Result<R, ModelError>,
    ) -> Option<R> {
        let (model, setting) = (self.model, &mut self.setting);
        // Errors are put aside inside the guard, which would copy a large result for every event.
        let result = H::guard(
            #[inline(always)]
            || {
                let sink = Sink::Arena(Allocator::new(pool));
                let result = handler(model, Context { key, lp, stream, setting, effects, sink });
                result.map_err(|error| setting.fail(&mut effects.setback, Cause::Model(error))).ok()
            },
        );
        result.map_err(|panic| setting.fail(&mut effects.setback, Cause::Panic(panic))).ok()?
    }

    /// Calls a part of the model that has no context.
    #[inline(always)]
    pub(crate) fn guard<H: Host<M>, R>(
        &mut self,
        call: impl FnOnce(&M) -> Result<R, ModelError>,
    ) -> Result<R, Setback> {
        let (model, setting) = (self.model, &mut self.setting);
        let result =
            H::guard(|| call(model).map_err(|error| setting.fail(&mut None, Cause::Model(error))));
        let result = result.map_err(|panic| setting.fail(&mut None, Cause::Panic(panic)));
        result.and_then(|result| result).map_err(|()| Setback::Failed)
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
            state.revert(inverse, Kernel(()));
        }
    }
}
