//! Calling the model, and collecting what it does.

use super::lp::Lp;
use crate::config::OutputMode;
use crate::host::Host;
use crate::model::{
    Abort, Body, Context, Destination, Effects, Environment, EventPool, Init, Kernel, KernelState,
    Logging, Model, ModelFacts, Saving, Sending,
};
use crate::types::{Cause, ExpectOwned, Key, LpId, ModelError};
use valleywarp_arena::{Allocator, Handle, Link};

/// Every call of the model goes through here, so that an error or a panic becomes an [`Abort`].
pub(crate) struct Dispatcher<'a, M: Model> {
    model: &'a M,
    environment: Environment<M::Time>,
}

impl<'a, M: Model> Dispatcher<'a, M> {
    pub(super) fn new(
        model: &'a M,
        facts: ModelFacts<M::Time>,
        seed: u64,
        output: OutputMode,
    ) -> Self {
        let environment =
            Environment::new(facts.lp_count, facts.lookahead, seed, output, Logging::On);
        Self { model, environment }
    }

    pub(super) fn lookahead(&self) -> M::Time {
        self.environment.lookahead
    }

    pub(crate) fn seed(&self) -> u64 {
        self.environment.seed
    }

    pub(super) fn absorbed_delays(&self) -> u64 {
        self.environment.absorbed_delays
    }

    pub(super) fn model(&self) -> &'a M {
        self.model
    }

    #[inline]
    pub(super) fn output_mode(&self) -> OutputMode {
        self.environment.output
    }

    /// Events that are replayed make no records before this key.
    #[inline]
    pub(crate) fn output_from(&self) -> Key {
        self.environment.output_from
    }

    pub(crate) fn set_output_from(&mut self, key: Key) {
        self.environment.output_from = key;
    }

    pub(crate) fn set_logging(&mut self, logging: Logging) {
        self.environment.logging = logging;
    }

    pub(crate) fn set_sending(&mut self, sending: Sending) {
        self.environment.sending = sending;
    }

    /// Fails the call in hand.
    pub(crate) fn fail(&mut self, cause: Cause) -> Abort {
        self.environment.cause = Some(cause);
        Abort::Failed
    }

    /// Why the last failed call failed.
    pub(crate) fn take_cause(&mut self) -> Option<Cause> {
        self.environment.cause.take()
    }

    /// Calls `init`. After an abort nothing is left of the call.
    #[inline(always)]
    pub(crate) fn init<H: Host<M>>(
        &mut self,
        pool: &mut EventPool<'_, M>,
        id: LpId,
    ) -> Result<(Lp<M::State>, Effects), Abort> {
        let mut kernel_state = KernelState::new(self.seed(), id);
        let mut effects = Effects::default();
        let state = self.call::<H, _>(
            pool,
            &Key::init(id),
            id,
            &mut kernel_state,
            &mut effects,
            |model, context| model.init(&mut Init(context)),
        );
        let (Some(state), None) = (state, effects.abort) else {
            release_list(pool, effects.children);
            return Err(effects.abort.unwrap_or(Abort::Failed));
        };
        Ok((Lp::new(id, state, kernel_state), effects))
    }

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
            key,
            lp.id,
            &mut lp.kernel_state,
            effects,
            #[inline(always)]
            |model, mut context| model.handle(&mut lp.state, message, &mut context),
        );
    }

    /// Calls `init` or `handle` for the event at `key`. If that gives nothing, or gives something
    /// that does not count, the effects have an abort.
    #[inline(always)]
    fn call<H: Host<M>, R>(
        &mut self,
        pool: &mut EventPool<'_, M>,
        key: &Key,
        lp: LpId,
        kernel_state: &mut KernelState,
        effects: &mut Effects,
        handler: impl FnOnce(&M, Context<'_, M>) -> Result<R, ModelError>,
    ) -> Option<R> {
        let (model, environment) = (self.model, &mut self.environment);
        // Errors are put aside inside the guard, which would copy a large result for every event.
        let guarded = H::guard(
            #[inline(always)]
            || {
                let destination = Destination::Arena(Allocator::new(pool));
                match handler(
                    model,
                    Context { key, lp, kernel_state, environment, effects, destination },
                ) {
                    Ok(value) => Some(value),
                    Err(error) => {
                        environment.fail(&mut effects.abort, Cause::Model(error));
                        None
                    }
                }
            },
        );
        guarded.unwrap_or_else(|panic| {
            environment.fail(&mut effects.abort, Cause::Panic(panic));
            None
        })
    }

    /// Calls a part of the model that has no context.
    #[inline(always)]
    pub(crate) fn guard<H: Host<M>, R>(
        &mut self,
        call: impl FnOnce(&M) -> Result<R, ModelError>,
    ) -> Result<R, Abort> {
        let guarded = H::guard(|| call(self.model).map_err(|error| self.fail(Cause::Model(error))));
        guarded.unwrap_or_else(|panic| Err(self.fail(Cause::Panic(panic))))
    }
}

/// Releases a list of buffers that never left this worker.
pub(crate) fn release_list<M: Model>(pool: &mut EventPool<'_, M>, mut next: Option<Handle>) {
    while let Some(handle) = next {
        next = pool.link(handle, Link::Sibling);
        pool.release(handle).expect_owned();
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
        if let Body::Inverse(inverse) = pool.release(handle).expect_owned().body {
            state.revert(inverse, Kernel(()));
        }
    }
}
