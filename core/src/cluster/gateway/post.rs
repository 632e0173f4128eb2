//! The gateway's mail within its node: the same queues and rounds as a worker's.

use crate::config::GvtAlgorithm;
use crate::event::EventPool;
use crate::gvt::{Beacon, Member};
use crate::host::Host;
use crate::key::Key;
use crate::mailbox::{Mailbox, Outbox, Tray};
use crate::model::Model;
use crate::pending::Entry;
use crate::shared::Shared;
use valleywarp_arena::{Handle, Memory, PoolId, TooSmall};

pub(super) struct Post<'a> {
    pub(super) member: Member<'a>,
    pub(super) mailbox: &'a Mailbox<'a>,
    pub(super) messages_in: Tray<'a, Entry>,
    pub(super) cancellations_in: Tray<'a, Handle>,
    mailboxes: &'a [Mailbox<'a>],
    messages_out: Outbox<Entry, 64>,
    cancellations_out: Outbox<Handle, 64>,
    outbox_min: Key,
}

impl<'a> Post<'a> {
    pub(super) fn new(
        memory: &mut Memory<'a>,
        shared: Shared<'a>,
        (id, algorithm): (PoolId, GvtAlgorithm),
        share: u64,
    ) -> Result<Self, TooSmall> {
        shared.beacons[id.index()].show(Beacon::WAITING);
        Ok(Self {
            member: Member::new(shared.rounds, id, algorithm),
            mailbox: &shared.mailboxes[id.index()],
            messages_in: Tray::new(memory, Mailbox::capacity(share) as usize)?,
            cancellations_in: Tray::new(memory, Mailbox::capacity(share) as usize)?,
            mailboxes: shared.mailboxes,
            messages_out: Outbox::default(),
            cancellations_out: Outbox::default(),
            outbox_min: Key::INFINITY,
        })
    }

    #[inline]
    pub(super) fn send<M: Model>(
        &mut self,
        to: PoolId,
        entry: Entry,
        key: Key,
        pool: &EventPool<'_, M>,
        host: &mut impl Host<M>,
    ) {
        self.outbox_min = self.outbox_min.min(key);
        if self.messages_out.add(to, entry) {
            self.flush(pool, host);
        }
    }

    pub(super) fn cancel<M: Model>(
        &mut self,
        to: PoolId,
        handle: Handle,
        bound: Key,
        pool: &EventPool<'_, M>,
        host: &mut impl Host<M>,
    ) {
        self.outbox_min = self.outbox_min.min(bound);
        if self.cancellations_out.add(to, handle) {
            self.flush(pool, host);
        }
    }

    pub(super) fn flush<M: Model>(&mut self, pool: &EventPool<'_, M>, host: &mut impl Host<M>) {
        if self.messages_out.is_empty() && self.cancellations_out.is_empty() {
            return;
        }
        let mailboxes = self.mailboxes;
        host.preemption_point();
        self.cancellations_out.flush(
            |to| &mailboxes[to.index()].cancellations,
            pool,
            || host.relax(),
        );
        host.preemption_point();
        self.messages_out.flush(|to| &mailboxes[to.index()].messages, pool, || host.relax());
        host.preemption_point();
        self.member.posted(core::mem::replace(&mut self.outbox_min, Key::INFINITY));
    }
}
