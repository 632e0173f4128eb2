//! What a buffer holds.

use crate::key::Key;
use crate::model::{Change, LpId, Model};
use crate::pending::{Entry, Keyed};
use valleywarp_arena::{Handle, NotOwned, Pool};

pub(crate) type EventPool<'a, M> = Pool<'a, Event<M>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    Pending,
    /// Pending, and its irrevocable part has yet to run.
    Blocking,
    Processed,
    /// Still in a queue, and dropped when it comes up.
    Cancelled,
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
        /// The LP's id as sent; once routed, its index at its worker.
        target: u32,
        message: M::Message,
    },
    /// A non-blocking I/O event.
    Output {
        status: Status,
        /// Orders the records of one event, which share its key.
        rank: u32,
        lp: LpId,
        record: M::Output,
    },
    /// Undoes one change to incrementally saved state.
    Inverse(Change<M>),
}

impl<M: Model> Event<M> {
    #[inline]
    pub(crate) fn status(&self) -> Status {
        match self.body {
            Body::Message { status, .. } | Body::Output { status, .. } => status,
            Body::Inverse(_) => Status::Processed,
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
        let lp = if let Body::Message { target, .. } = self.body { target } else { Entry::OUTPUT };
        Entry { time: self.key.time, handle, lp }
    }

    #[inline]
    fn is_cancelled(&self) -> bool {
        self.status() == Status::Cancelled
    }
}

/// For handles that the kernel's own structures hold: the arena refusing one is a kernel bug.
pub(crate) trait Ours<T> {
    fn ours(self) -> T;
}

impl<T> Ours<T> for Result<T, NotOwned> {
    #[inline(always)]
    #[track_caller]
    fn ours(self) -> T {
        self.unwrap_or_else(|_| lost_buffer())
    }
}

#[cold]
#[track_caller]
fn lost_buffer() -> ! {
    panic!("kernel bug: a worker used a buffer that it does not own")
}
