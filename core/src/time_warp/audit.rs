//! Stock-taking, for tests.

use super::TimeWarp;
use crate::event::{Ours, Status};
use crate::key::Key;
use crate::model::Model;
use valleywarp_arena::{Handle, Link};

/// What one worker holds, found by walking its structures while no worker is inside a step.
///
/// Over all workers, `held_buffers` and `spare_buffers`, with any one's `unowned_buffers`, add up to
/// `capacity`; and no worker's `gvt` is above any worker's `minimum`.
#[derive(Clone, Copy, Debug)]
pub struct Audit {
    /// Filled buffers: pending, in MsgQ, in the I/O queue or processed.
    pub held_buffers: usize,
    /// Of these, the processed events with their inverses.
    pub processed_buffers: usize,
    /// Free buffers in its pool.
    pub spare_buffers: usize,
    /// Buffers in the global pool, or never used.
    pub unowned_buffers: usize,
    /// All buffers.
    pub capacity: usize,
    /// The lowest key of a live unprocessed message, an `init` or an anti-message.
    pub minimum: Key,
    /// The GVT that it knows.
    pub gvt: Key,
}

impl<M: Model> TimeWarp<'_, M> {
    pub(crate) fn audit(&mut self) -> Audit {
        assert!(
            self.messages_out.is_empty()
                && self.cancellations_out.is_empty()
                && self.local_cancellations.is_none()
        );
        let mut audit = self.site.audit(self.gvt());
        let pool = &self.site.pool;
        let mailbox = &self.shared.mailboxes[pool.id().index()];
        mailbox.messages.for_each(pool, |handle| audit.count(pool.get(handle).ours()));
        mailbox.cancellations.for_each(pool, |handle| {
            audit.minimum = audit.minimum.min(pool.get(handle).ours().key)
        });
        for (key, slot) in self.history.iter() {
            let event = pool.get(slot.event).ours();
            assert_eq!((event.key, event.status()), (*key, Status::Processed));
            let inverses = core::iter::successors(slot.inverses, |&handle: &Handle| {
                pool.link(handle, Link::Sibling)
            });
            audit.processed_buffers += 1 + inverses.count();
        }
        audit.held_buffers += audit.processed_buffers;
        audit
    }
}

impl Audit {
    fn count<M: Model>(&mut self, event: &crate::event::Event<M>) {
        self.held_buffers += 1;
        if event.status() != Status::Cancelled {
            self.minimum = self.minimum.min(event.key);
        }
    }
}

impl<M: Model> crate::site::Site<'_, M> {
    pub(crate) fn audit(&mut self, gvt: Key) -> Audit {
        let pool = &self.pool;
        let mut audit = Audit {
            held_buffers: 0,
            processed_buffers: 0,
            spare_buffers: pool.count_spare(),
            unowned_buffers: pool.count_global() + pool.unclaimed() as usize,
            capacity: pool.capacity() as usize,
            minimum: self.next_to_init().map_or(Key::INFINITY, Key::init),
            gvt,
        };
        self.outputs.for_each(pool, |handle| audit.count(pool.get(handle).ours()));
        self.pending.for_each(pool, |handle| audit.count(pool.get(handle).ours()));
        audit
    }
}
