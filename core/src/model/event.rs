//! What a buffer holds.

use super::Model;
use super::state::Change;
use crate::pending::{Entry, Keyed};
use crate::types::{Key, LocalLp, LpId};
use valleywarp_arena::{Handle, Pool};

pub(crate) type EventPool<'a, M> = Pool<'a, Event<M>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    Pending,
    /// Pending, and its irrevocable part has yet to run.
    Blocking,
    Processed,
    /// Still in a queue, and dropped when it comes up.
    Cancelled,
    /// A timer that an uncommitted event has cancelled. It is still in the pending set.
    Withdrawn,
    /// The same, but it has come up, and only its withdrawal knows of it.
    Parked,
}

/// The LP that a message is for. One word holds its id until the message is routed, and from then
/// on its place at its worker.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Target(u32);

impl Target {
    #[inline(always)]
    pub(crate) fn unrouted(lp: LpId) -> Self {
        Self(lp.0)
    }

    #[inline(always)]
    pub(crate) fn routed(lp: LocalLp) -> Self {
        Self(lp.0)
    }

    /// Before routing, and at a gateway, which knows LPs by their ids.
    #[inline(always)]
    pub(crate) fn id(self) -> LpId {
        LpId(self.0)
    }

    /// After routing. With one worker also before, since an LP's id is then its place.
    #[inline(always)]
    pub(crate) fn local(self) -> LocalLp {
        LocalLp(self.0)
    }
}

/// In this order, so that all the kernel reads is in a buffer's first cache line.
#[repr(C)]
pub(crate) struct Event<M: Model> {
    pub(crate) key: Key,
    pub(crate) body: Body<M>,
}

/// The small fields stand in the variants, where they share a word with the discriminant.
#[repr(u8)]
pub(crate) enum Body<M: Model> {
    Message {
        status: Status,
        is_timer: bool,
        target: Target,
        message: M::Message,
    },
    /// A non-blocking I/O event.
    Output {
        status: Status,
        /// It comes straight from `emit` on this PE, and so has the key of the event that ran last.
        is_prompt: bool,
        /// Orders the records of one event, which share its key.
        rank: u32,
        lp: LpId,
        record: M::Output,
    },
    /// Undoes one change to incrementally saved state.
    Inverse(Change<M>),
    /// Cancels the timer that its LP sent with that sequence number. It has the key of the event that
    /// does so.
    Withdrawal {
        is_undone: bool,
        lp: LpId,
        sequence: u64,
    },
}

impl<M: Model> Body<M> {
    /// One that is no timer.
    #[inline(always)]
    pub(crate) fn message(target: Target, status: Status, message: M::Message) -> Self {
        Self::Message { status, is_timer: false, target, message }
    }
}

impl<M: Model> Event<M> {
    #[inline(always)]
    pub(crate) fn is_withdrawal(&self) -> bool {
        M::HAS_TIMERS && matches!(self.body, Body::Withdrawal { .. })
    }

    /// Whether it is a timer that may yet be handled.
    #[inline(always)]
    pub(crate) fn is_armed_timer(&self) -> bool {
        matches!(self.body, Body::Message { status: Status::Pending, is_timer: true, .. })
    }

    #[inline]
    pub(crate) fn status(&self) -> Status {
        match self.body {
            Body::Message { status, .. } | Body::Output { status, .. } => status,
            Body::Inverse(_) | Body::Withdrawal { .. } => Status::Processed,
        }
    }

    #[inline]
    pub(crate) fn set_status(&mut self, new: Status) {
        if let Body::Message { status, .. } | Body::Output { status, .. } = &mut self.body {
            *status = new;
        }
    }
}

impl<M: Model> Keyed for Event<M> {
    #[inline]
    fn key(&self) -> &Key {
        &self.key
    }

    #[inline]
    fn rank(&self) -> u32 {
        if let Body::Output { rank, .. } = self.body { rank } else { 0 }
    }

    #[inline]
    fn entry(&self, handle: Handle) -> Entry {
        let lp = if let Body::Message { target, .. } = self.body {
            target.local()
        } else {
            LocalLp::OUTPUT
        };
        Entry { time: self.key.time, handle, lp }
    }

    #[inline]
    fn is_cancelled(&self) -> bool {
        self.status() == Status::Cancelled
    }
}
