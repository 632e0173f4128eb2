//! The checking mode: run each event, undo it, and run it again.

use super::Sequential;
use crate::digest::Digest;
use crate::error::{Cause, Flaw};
use crate::event::{Body, Event, Ours, Status};
use crate::host::Host;
use crate::key::Key;
use crate::model::{LpId, Model, ModelError, Saving, Stream};
use crate::pending::Entry;
use crate::site::{Effects, Logging, Lp, Setback, release_list, revert_list};
use serde::Serialize;
use valleywarp_arena::{Handle, Link};

type Fingerprint<T> = fn(LpId, &T) -> Result<Digest, crate::Unserializable>;

/// Function pointers, so that only the model that is checked has to be serialisable.
pub(crate) struct Checker<M: Model> {
    state: Fingerprint<M::State>,
    event: Fingerprint<Event<M>>,
}

impl<M: Model<State: Serialize, Message: Serialize, Output: Serialize>> Checker<M> {
    pub(crate) fn new() -> Self {
        let event = |salt, Event { key, body }: &Event<M>| match body {
            Body::Message { target, status, message } => {
                Digest::of_one(salt, &(key, target, *status as u8, message))
            }
            Body::Output { record, .. } => Digest::of_one(salt, &(key, record)),
            Body::Inverse(_) => Ok(Digest::default()),
        };
        Self { state: Digest::of_one, event }
    }
}

/// All that one call did.
#[derive(PartialEq)]
struct Trace {
    state: Digest,
    effects: (Digest, Stream, bool),
}

impl<M: Model> Sequential<'_, M> {
    pub(super) fn init_twice<H: Host<M>>(
        &mut self,
        id: LpId,
    ) -> Result<(Lp<M::State>, Effects), Setback> {
        let (first, effects) = self.site.init::<H>(id)?;
        let expected = self.trace::<H>(Some(&first), 0, effects)?;
        release_list(&mut self.site.pool, effects.children);
        let key = Key::init(id);
        let (second, effects) =
            self.site.init::<H>(id).map_err(|setback| self.failed_only_once(setback, key))?;
        let found = self.trace::<H>(Some(&second), 0, effects)?;
        self.compare(&expected, &found, key)?;
        Ok((second, effects))
    }

    pub(super) fn handle_twice<H: Host<M>>(&mut self, entry: Entry, effects: &mut Effects) {
        match self.run_undo_and_repeat::<H>(entry) {
            Ok(repeated) => *effects = repeated,
            Err(setback) => effects.setback = Some(setback),
        }
    }

    fn call<H: Host<M>>(&mut self, entry: Entry) -> Result<Effects, Setback> {
        let mut effects = Effects::default();
        self.handle::<H>(entry, &mut effects);
        effects.setback.map_or(Ok(effects), Err)
    }

    fn run_undo_and_repeat<H: Host<M>>(&mut self, entry: Entry) -> Result<Effects, Setback> {
        if self.site.pool.get(entry.handle).ours().status() == Status::Blocking {
            self.site.blocking_io::<H>(entry.handle)?;
        }
        let key = self.site.pool.get(entry.handle).ours().key;
        let before = self.trace::<H>(None, entry.lp, Effects::default())?;
        let message = self.fingerprint::<H>(entry.handle, 0)?;
        let lp = &self.site.lps[entry.lp as usize];
        let snapshot = self.site.caller.guard::<H, _>(|_| Ok(lp.state.save()))?;

        self.site.caller.setting.logging = Logging::On;
        let effects = self.call::<H>(entry)?;
        self.site.caller.setting.logging = Logging::Off;
        let expected = self.trace::<H>(None, entry.lp, effects)?;
        let (pool, lp) = (&mut self.site.pool, &mut self.site.lps[entry.lp as usize]);
        release_list(pool, effects.children);
        revert_list(pool, effects.inverses, &mut lp.state);
        lp.state.restore(snapshot);
        lp.stream = before.effects.1.clone();
        if self.trace::<H>(None, entry.lp, Effects::default())? != before {
            return Err(self.flaw(Flaw::UnsavedChange, key));
        }
        if self.fingerprint::<H>(entry.handle, 0)? != message {
            return Err(self.flaw(Flaw::ChangedMessage, key));
        }

        let effects =
            self.call::<H>(entry).map_err(|setback| self.failed_only_once(setback, key))?;
        let found = self.trace::<H>(None, entry.lp, effects)?;
        self.compare(&expected, &found, key).map(|()| effects)
    }

    /// Of `new`, or else of the LP at `index`.
    fn trace<H: Host<M>>(
        &mut self,
        new: Option<&Lp<M::State>>,
        index: u32,
        effects: Effects,
    ) -> Result<Trace, Setback> {
        let (mut sent, mut next, mut rank) = (Digest::default(), effects.children, 0);
        while let Some(handle) = next {
            sent = sent.merged(self.fingerprint::<H>(handle, rank)?);
            (next, rank) = (self.site.pool.link(handle, Link::Sibling), rank + 1);
        }
        let (lp, checker) =
            (new.unwrap_or_else(|| &self.site.lps[index as usize]), self.checker.as_ref());
        let state = checker.map(|checker| checker.state);
        let state = self.site.caller.guard::<H, _>(|_| apply(state, lp.id, &lp.state))?;
        Ok(Trace { state, effects: (sent, lp.stream.clone(), effects.wants_stop) })
    }

    fn fingerprint<H: Host<M>>(&mut self, handle: Handle, rank: u32) -> Result<Digest, Setback> {
        let (event, of_event) =
            (self.site.pool.get(handle).ours(), self.checker.as_ref().map(|checker| checker.event));
        self.site.caller.guard::<H, _>(|_| apply(of_event, LpId(rank), event))
    }

    fn compare(&mut self, expected: &Trace, found: &Trace, key: Key) -> Result<(), Setback> {
        if found.state != expected.state {
            Err(self.flaw(Flaw::DifferentState, key))
        } else if found.effects != expected.effects {
            Err(self.flaw(Flaw::DifferentEffects, key))
        } else {
            Ok(())
        }
    }

    fn failed_only_once(&mut self, setback: Setback, key: Key) -> Setback {
        if setback == Setback::Failed { self.flaw(Flaw::DifferentEffects, key) } else { setback }
    }

    fn flaw(&mut self, flaw: Flaw, key: Key) -> Setback {
        let event_number = if key.is_init() { 0 } else { self.site.counters.processed_events + 1 };
        self.site.caller.setting.cause =
            Some(Cause::NotRepeatable { flaw, event_number, sender: key.sender_lp() });
        Setback::Failed
    }
}

fn apply<T>(
    fingerprint: Option<Fingerprint<T>>,
    salt: LpId,
    value: &T,
) -> Result<Digest, ModelError> {
    Ok(fingerprint.map_or(Ok(Digest::default()), |fingerprint| fingerprint(salt, value))?)
}
