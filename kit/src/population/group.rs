//! What one LP of a population holds, and what LPs send each other.

use super::census::{Census, Signal};
use super::id::MemberId;
use crate::stream::Stream;
use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use serde::{Deserialize, Serialize};
use valleywarp_core::{Incremental, ModelError, Store};

/// The state of one of a [`Population`](super::Population)'s LPs: some of its members. Read them through
/// [`Population::members`](super::Population::members); what it is made of may change.
pub type Group<S> = Incremental<Ledger, Members<S>>;

/// A group's counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[doc(hidden)]
pub struct Ledger {
    pub(super) created: u64,
    pub(super) census: Census,
}

/// The living members of a [`Group`].
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
#[doc(hidden)]
pub struct Members<S>(pub(super) BTreeMap<MemberId, Box<Member<S>>>);

impl<S> Members<S> {
    /// Each one's id and state, in the order of the ids.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (MemberId, &S)> {
        self.0.iter().map(|(&id, member)| (id, &member.state))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Member<S> {
    pub(super) state: S,
    pub(super) stream: Stream,
}

/// A member's next version, or its end.
#[derive(Debug)]
#[doc(hidden)]
pub struct MemberChange<S>(pub(super) MemberId, pub(super) Option<Box<Member<S>>>);

impl<S: Send> Store for Members<S> {
    type Change = MemberChange<S>;

    fn apply(&mut self, change: MemberChange<S>) -> Result<MemberChange<S>, ModelError> {
        let (id, old) = self.0.apply((change.0, change.1))?;
        Ok(MemberChange(id, old))
    }
}

/// The message of a [`Population`](super::Population), whose members have states `S` and messages `M`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Envelope<S, M>(pub(super) Contents<S, M>);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Contents<S, M> {
    Message { to: MemberId, from: Option<MemberId>, message: M },
    Birth(MemberId, Box<S>),
    Census(Signal),
}
