//! The checking mode: run each event, undo it, and run it again.

#[cfg(feature = "alloc")]
mod restores;

use super::Sequential;
use crate::digest::{Digest, Unserializable};
use crate::host::Host;
use crate::model::{Abort, Body, Effects, Event, KernelState, Logging, Model, Saving, Status};
use crate::pe::{Lp, LpAccess, Pe, release_list, revert_list};
use crate::pending::Entry;
use crate::types::{Cause, ExpectOwned, Flaw, Key, LocalLp, LpId};
use serde::Serialize;
use valleywarp_arena::{Handle, Link};

type Fingerprint<T, D = Digest> = fn(LpId, &T) -> Result<D, Unserializable>;

/// Function pointers, so that only the model that is checked has to be serialisable.
pub(crate) struct Checker<M: Model> {
    state: Fingerprint<M::State, Option<Digest>>,
    event: Fingerprint<Event<M>>,
    #[cfg(feature = "alloc")]
    read_back: Option<restores::ReadBack<M>>,
}

impl<M: Model<State: Serialize, Message: Serialize, Output: Serialize>> Checker<M> {
    pub(crate) fn new() -> Self {
        let event = |salt, Event { key, body }: &Event<M>| match body {
            Body::Message { target, status, is_timer, message } => {
                Digest::of_one(salt, &(key, target.id(), *status as u8, is_timer, message))
            }
            Body::Withdrawal { sequence, .. } => Digest::of_one(salt, sequence),
            Body::Output { record, .. } => Digest::of_one(salt, &(key, record)),
            Body::Inverse(_) => Ok(Digest::default()),
        };
        Self {
            state: Digest::unless_random,
            event,
            #[cfg(feature = "alloc")]
            read_back: None,
        }
    }
}

/// All that one call did.
#[derive(PartialEq)]
struct Trace {
    /// `None` if it has a collection whose order is random.
    state: Option<Digest>,
    sent: Digest,
    kernel_state: KernelState,
    wants_stop: bool,
}

impl<M: Model> Sequential<'_, M> {
    pub(super) fn init_twice<H: Host<M>>(
        &mut self,
        pe: &mut Pe<'_, M>,
        id: LpId,
    ) -> Result<(Lp<M::State>, Effects), Abort> {
        let (first, effects) = pe.init::<H>(id)?;
        let expected = self.trace_init::<H>(pe, &first, effects)?;
        release_list(pe.pool_mut(), effects.children);
        let key = Key::init(id);
        let (second, effects) =
            pe.init::<H>(id).map_err(|abort| self.failed_only_once(pe, abort, key))?;
        let found = self.trace_init::<H>(pe, &second, effects)?;
        self.compare(pe, &expected, &found, key)?;
        #[cfg(feature = "alloc")]
        self.check_read_back::<H>(pe, restores::Left::ByInit(&second.state), effects, key)?;
        Ok((second, effects))
    }

    pub(super) fn run_twice<H: Host<M>>(
        &mut self,
        pe: &mut Pe<'_, M>,
        entry: Entry,
        effects: &mut Effects,
    ) {
        match self.run_undo_and_repeat::<H>(pe, entry) {
            Ok(repeated) => *effects = repeated,
            Err(abort) => effects.abort = Some(abort),
        }
    }

    fn call<H: Host<M>>(&mut self, pe: &mut Pe<'_, M>, entry: Entry) -> Result<Effects, Abort> {
        let mut effects = Effects::default();
        self.handle::<H>(pe, entry, &mut effects);
        effects.abort.map_or(Ok(effects), Err)
    }

    fn run_undo_and_repeat<H: Host<M>>(
        &mut self,
        pe: &mut Pe<'_, M>,
        entry: Entry,
    ) -> Result<Effects, Abort> {
        let mut event = pe.pool_mut().lend(entry.handle).expect_owned();
        let status = event.status();
        if status == Status::Blocking {
            pe.blocking_io::<H>(&mut event)?;
        }
        drop(event);
        let key = pe.key_of(entry.handle);
        let before = self.trace::<H>(pe, entry.lp, Effects::default())?;
        let message = self.fingerprint::<H>(pe, entry.handle, 0)?;
        let LpAccess { lp, dispatcher, .. } = pe.access(entry.lp);
        let saved = dispatcher.guard::<H, _>(|_| Ok(lp.state.save()))?;

        dispatcher.set_logging(Logging::On);
        let effects = self.call::<H>(pe, entry)?;
        pe.dispatcher_mut().set_logging(Logging::Off);
        let expected = self.trace::<H>(pe, entry.lp, effects)?;
        let is_even = pe.counters().processed_events.is_multiple_of(2);
        let LpAccess { lp, pool, dispatcher } = pe.access(entry.lp);
        release_list(pool, effects.children);
        revert_list(pool, effects.inverses, &mut lp.state);
        // A rollback either moves the copy back, or copies it back with `clone_from`.
        if is_even {
            lp.state.restore(saved);
        } else {
            dispatcher.guard::<H, _>(|_| {
                lp.state.restore_from(&saved);
                Ok(())
            })?;
        }
        lp.kernel_state = before.kernel_state.clone();
        if self.trace::<H>(pe, entry.lp, Effects::default())? != before {
            return Err(self.flaw(pe, Flaw::UnsavedChange, key));
        }
        if self.fingerprint::<H>(pe, entry.handle, 0)? != message {
            return Err(self.flaw(pe, Flaw::ChangedMessage, key));
        }
        // Judged last, since a hidden global would make it differ too.
        #[cfg(feature = "alloc")]
        let survives_restore = self.comes_out_alike::<H>(pe, entry, status, &expected)?;

        let effects =
            self.call::<H>(pe, entry).map_err(|abort| self.failed_only_once(pe, abort, key))?;
        let found = self.trace::<H>(pe, entry.lp, effects)?;
        self.compare(pe, &expected, &found, key)?;
        #[cfg(feature = "alloc")]
        {
            self.check_read_back::<H>(pe, restores::Left::ByEvent(entry.lp), effects, key)?;
            if !survives_restore {
                return Err(self.flaw(pe, Flaw::DifferentAfterRestore, key));
            }
        }
        Ok(effects)
    }

    fn checker(&self) -> &Checker<M> {
        self.checker.expect("kernel bug: a run is checked without a checker")
    }

    /// Of an LP that is not yet the PE's.
    fn trace_init<H: Host<M>>(
        &mut self,
        pe: &mut Pe<'_, M>,
        lp: &Lp<M::State>,
        effects: Effects,
    ) -> Result<Trace, Abort> {
        let (sent, of_state) = (self.fingerprint_sent::<H>(pe, effects)?, self.checker().state);
        let state = pe.dispatcher_mut().guard::<H, _>(|_| Ok(of_state(lp.id, &lp.state)?))?;
        Ok(Trace {
            state,
            sent,
            kernel_state: lp.kernel_state.clone(),
            wants_stop: effects.wants_stop,
        })
    }

    fn trace<H: Host<M>>(
        &mut self,
        pe: &mut Pe<'_, M>,
        lp: LocalLp,
        effects: Effects,
    ) -> Result<Trace, Abort> {
        let (sent, of_state) = (self.fingerprint_sent::<H>(pe, effects)?, self.checker().state);
        let LpAccess { lp, dispatcher, .. } = pe.access(lp);
        let state = dispatcher.guard::<H, _>(|_| Ok(of_state(lp.id, &lp.state)?))?;
        Ok(Trace {
            state,
            sent,
            kernel_state: lp.kernel_state.clone(),
            wants_stop: effects.wants_stop,
        })
    }

    fn fingerprint_sent<H: Host<M>>(
        &mut self,
        pe: &mut Pe<'_, M>,
        effects: Effects,
    ) -> Result<Digest, Abort> {
        let (mut sent, mut next, mut rank) = (Digest::default(), effects.children, 0);
        while let Some(handle) = next {
            sent = sent.merged(self.fingerprint::<H>(pe, handle, rank)?);
            next = pe.pool().link(handle, Link::Sibling);
            rank += 1;
        }
        Ok(sent)
    }

    fn fingerprint<H: Host<M>>(
        &mut self,
        pe: &mut Pe<'_, M>,
        handle: Handle,
        rank: u32,
    ) -> Result<Digest, Abort> {
        let (of_event, event) = (self.checker().event, pe.pool_mut().lend(handle).expect_owned());
        pe.dispatcher_mut().guard::<H, _>(|_| Ok(of_event(LpId(rank), &event)?))
    }

    fn compare(
        &mut self,
        pe: &mut Pe<'_, M>,
        expected: &Trace,
        found: &Trace,
        key: Key,
    ) -> Result<(), Abort> {
        if found.state.is_none() {
            Err(self.flaw(pe, Flaw::RandomOrder, key))
        } else if found.state != expected.state {
            Err(self.flaw(pe, Flaw::DifferentState, key))
        } else if found != expected {
            Err(self.flaw(pe, Flaw::DifferentEffects, key))
        } else {
            Ok(())
        }
    }

    fn failed_only_once(&mut self, pe: &mut Pe<'_, M>, abort: Abort, key: Key) -> Abort {
        if abort == Abort::Failed { self.flaw(pe, Flaw::DifferentEffects, key) } else { abort }
    }

    fn flaw(&mut self, pe: &mut Pe<'_, M>, flaw: Flaw, key: Key) -> Abort {
        let event_number = if key.is_init() { 0 } else { pe.counters().processed_events + 1 };
        pe.dispatcher_mut().fail(Cause::NotRepeatable {
            flaw,
            event_number,
            sender: key.sender_lp(),
        })
    }
}
