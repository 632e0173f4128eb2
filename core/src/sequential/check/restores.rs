//! The check that a restore would change nothing: states and messages are saved and read back.
//!
//! The run itself goes on with the originals, so what a checkpoint would lose can build up in them.

use super::{Checker, Sequential, Trace};
use crate::host::Host;
use crate::model::{Abort, Body, Effects, Event, Model, Status};
use crate::pe::{LpAccess, Pe, release_list};
use crate::pending::Entry;
use crate::types::{ExpectOwned, Flaw, Key, LocalLp};
use alloc::vec::Vec;
use core::mem;
use serde::Serialize;
use serde::de::DeserializeOwned;
use valleywarp_arena::{Handle, Link};

/// Each is [`read_back`].
pub(super) struct ReadBack<M: Model> {
    state: fn(&M::State) -> Option<M::State>,
    message: fn(&M::Message) -> Option<M::Message>,
    record: fn(&M::Output) -> Option<M::Output>,
}

/// What a restore would make of a value, unless that cannot be read or would be saved as other bytes.
fn read_back<T: Serialize + DeserializeOwned>(value: &T) -> Option<T> {
    let saved = |value: &T| postcard::to_extend(value, Vec::new()).ok();
    let bytes = saved(value)?;
    let (copy, []) = postcard::take_from_bytes(&bytes).ok()? else { return None };
    (saved(&copy)? == bytes).then_some(copy)
}

impl<M: Model> ReadBack<M> {
    fn keeps(&self, event: &Event<M>) -> bool {
        match &event.body {
            Body::Message { message, .. } => (self.message)(message).is_some(),
            // One that is not delayed is delivered before any checkpoint.
            Body::Output { is_prompt: false, record, .. } => (self.record)(record).is_some(),
            _ => true,
        }
    }
}

impl<M: Model> Checker<M> {
    pub(crate) fn with_restores() -> Self
    where
        M::State: Serialize + DeserializeOwned,
        M::Message: Serialize + DeserializeOwned,
        M::Output: Serialize + DeserializeOwned,
    {
        let read_back = ReadBack { state: read_back, message: read_back, record: read_back };
        Self { read_back: Some(read_back), ..Self::new() }
    }
}

/// The state that a call has left.
pub(super) enum Left<'s, S> {
    ByInit(&'s S),
    ByEvent(LocalLp),
}

impl<M: Model> Sequential<'_, M> {
    /// Fails unless all that a call has left and made can be read back as it is.
    pub(super) fn check_read_back<H: Host<M>>(
        &mut self,
        pe: &mut Pe<'_, M>,
        state: Left<'_, M::State>,
        effects: Effects,
        key: Key,
    ) -> Result<(), Abort> {
        let Some(read_back) = &self.checker().read_back else { return Ok(()) };
        let (state, dispatcher) = match state {
            Left::ByInit(state) => (state, pe.dispatcher_mut()),
            Left::ByEvent(lp) => {
                let LpAccess { lp, dispatcher, .. } = pe.access(lp);
                (&lp.state, dispatcher)
            }
        };
        if dispatcher.guard::<H, _>(|_| Ok((read_back.state)(state).is_none()))? {
            return Err(self.flaw(pe, Flaw::StateChangedByRestore, key));
        }
        let mut next = effects.children;
        while let Some(handle) = next {
            next = pe.pool().link(handle, Link::Sibling);
            let event = pe.pool_mut().lend(handle).expect_owned();
            if !pe.dispatcher_mut().guard::<H, _>(|_| Ok(read_back.keeps(&event)))? {
                return Err(self.flaw(pe, Flaw::MessageChangedByRestore, key));
            }
        }
        Ok(())
    }

    /// Runs an event on copies that were read back, and leaves all as it was. `status` is the one that it
    /// had in the queue.
    pub(super) fn comes_out_alike<H: Host<M>>(
        &mut self,
        pe: &mut Pe<'_, M>,
        entry: Entry,
        status: Status,
        expected: &Trace,
    ) -> Result<bool, Abort> {
        let Some(read_back) = &self.checker().read_back else { return Ok(true) };
        let event = pe.pool_mut().lend(entry.handle).expect_owned();
        let Body::Message { message, .. } = &event.body else { return Ok(true) };
        let LpAccess { lp, dispatcher, .. } = pe.access(entry.lp);
        let copies = dispatcher.guard::<H, _>(|_| {
            // What blocking I/O has put in a message is never saved.
            let message = if status == Status::Blocking {
                Some(None)
            } else {
                (read_back.message)(message).map(Some)
            };
            Ok((read_back.state)(&lp.state).zip(message))
        })?;
        let Some((state, message)) = copies else { return Ok(false) };
        let (mut others, kernel_state) = (Operands { state, message }, lp.kernel_state.clone());
        drop(event);

        others.swap(pe, entry.lp, entry.handle);
        let mut effects = Effects::default();
        self.handle::<H>(pe, entry, &mut effects);
        let found = effects.abort.map_or_else(|| self.trace::<H>(pe, entry.lp, effects), Err);
        release_list(pe.pool_mut(), effects.children);
        others.swap(pe, entry.lp, entry.handle);
        pe.access(entry.lp).lp.kernel_state = kernel_state;
        pe.dispatcher_mut().guard::<H, _>(|_| {
            drop(others);
            Ok(())
        })?;
        match found {
            Ok(found) => Ok(found == *expected),
            Err(Abort::Failed) => {
                pe.dispatcher_mut().take_cause();
                Ok(false)
            }
            Err(abort) => Err(abort),
        }
    }
}

/// What an event is handled with.
struct Operands<M: Model> {
    state: M::State,
    /// `None` keeps the event's own.
    message: Option<M::Message>,
}

impl<M: Model> Operands<M> {
    fn swap(&mut self, pe: &mut Pe<'_, M>, lp: LocalLp, event: Handle) {
        mem::swap(&mut pe.access(lp).lp.state, &mut self.state);
        let mut event = pe.pool_mut().lend(event).expect_owned();
        if let (Body::Message { message, .. }, Some(other)) = (&mut event.body, &mut self.message) {
            mem::swap(message, other);
        }
    }
}
