//! Sending and receiving messages and anti-messages.

use super::TimeWarp;
use crate::event::{Body, Ours};
use crate::host::Host;
use crate::key::Key;
use crate::model::{LpId, Model};
use crate::pending::{Entry, Keyed};
use crate::placement::Address;
use valleywarp_arena::{CacheHint, Handle, Link};

impl<M: Model> TimeWarp<'_, M> {
    /// Sends what an event made. Local messages bypass MsgQ, and none is copied.
    #[inline(always)]
    pub(super) fn route(&mut self, mut next: Option<Handle>, host: &mut impl Host<M>) {
        while let Some(handle) = next {
            let site = &mut self.site;
            let (event, sibling) = site.pool.get_linked(handle, Link::Sibling).ours();
            next = sibling;
            if sibling.is_some() {
                self.fan_out.count(1);
            }
            let time = event.key.time;
            let Address { worker, index } = match &mut event.body {
                Body::Message { target, .. } if self.own_lps.contains(target) => {
                    *target -= self.own_lps.start;
                    let entry = Entry { time, handle, lp: *target };
                    site.push(entry);
                    continue;
                }
                Body::Message { target, .. } => {
                    let address = site.directory.locate(LpId(*target));
                    *target = address.index;
                    address
                }
                _ => Address { worker: site.directory.output_worker(), index: Entry::OUTPUT },
            };
            let entry = Entry { time, handle, lp: index };
            if worker == site.pool.id() {
                site.file(entry);
            } else {
                site.pool.transfer(handle, worker).ours();
                if self.messages_out.add(worker, entry) {
                    self.flush(host);
                }
            }
        }
    }

    /// Cancels what the event at `parent` sent. The caller then settles the local cancellations.
    pub(super) fn send_anti_messages(
        &mut self,
        mut next: Option<Handle>,
        parent: &Key,
        host: &mut impl Host<M>,
    ) {
        while let Some(handle) = next {
            let pool = &self.site.pool;
            // A child is after its parent, which is not committed, so nobody has reused its buffer.
            next = pool.link(handle, Link::Sibling);
            match pool.owner(handle).filter(|&owner| owner != pool.id()) {
                None => {
                    pool.set_link(handle, Link::Sibling, self.local_cancellations.replace(handle))
                }
                Some(receiver) => {
                    self.cover_in_outbox(parent);
                    if self.cancellations_out.add(receiver, handle) {
                        self.flush(host);
                    }
                }
            }
        }
    }

    /// Declares that the event at `key`, or later ones, may cause mail before the next `finish_posting`.
    pub(super) fn cover_in_outbox(&mut self, key: &Key) {
        self.outbox_min = self.outbox_min.min(*key);
    }

    pub(super) fn finish_posting(&mut self, host: &mut impl Host<M>) {
        self.flush(host);
        self.outbox_min = Key::INFINITY;
    }

    /// Posts all mail. Anti-messages go first, to stop wrong work early.
    #[inline(never)]
    fn flush(&mut self, host: &mut impl Host<M>) {
        if self.messages_out.is_empty() && self.cancellations_out.is_empty() {
            return;
        }
        self.site.counters.remote_messages += self.messages_out.len() as u64;
        let (mailboxes, pool) = (self.shared.mailboxes, &self.site.pool);
        host.preemption_point();
        self.cancellations_out.flush(
            |to| &mailboxes[to.index()].cancellations,
            pool,
            || host.relax(),
        );
        host.preemption_point();
        self.messages_out.flush(|to| &mailboxes[to.index()].messages, pool, || host.relax());
        host.preemption_point();
        self.member.posted(self.outbox_min);
        self.has_posted_since_report = true;
    }

    /// Starts to fetch the shared lines that the end of this step and the start of the next will need.
    /// Each is a round trip to another core, which the last events of a batch can hide.
    #[inline(never)]
    pub(super) fn prefetch_shared_lines(&self) {
        let mailboxes = self.shared.mailboxes;
        let own = &mailboxes[self.site.pool.id().index()];
        CacheHint::of(&own.messages).fetch_to_write();
        CacheHint::of(&own.cancellations).fetch_to_read();
        self.member.prefetch();
        self.cancellations_out.prefetch(|to| &mailboxes[to.index()].cancellations);
        self.messages_out.prefetch(|to| &mailboxes[to.index()].messages);
    }

    /// Empties MsgQ and then CanQ into this worker's trays.
    pub(super) fn collect_mail(&mut self, host: &mut impl Host<M>) {
        let mailbox = &self.shared.mailboxes[self.site.pool.id().index()];
        host.preemption_point();
        mailbox.messages.collect(&mut self.messages_in, || host.relax());
        host.preemption_point();
        mailbox.cancellations.collect(&mut self.cancellations_in, || host.relax());
    }

    /// Moves the messages to the pending set. A straggler is noticed later, when it is about to run.
    pub(super) fn file_messages(&mut self) {
        self.cancellations_in.items.iter().for_each(|&handle| self.site.pool.prefetch(handle));
        while let Some(entry) = self.messages_in.items.pop() {
            self.site.pool.prefetch(entry.handle);
            self.receive(entry);
        }
        while let Some(handle) = self.messages_in.pop_spilled(&self.site.pool) {
            self.receive(self.site.pool.get(handle).ours().entry(handle));
        }
    }

    #[inline(always)]
    fn receive(&mut self, entry: Entry) {
        if self.is_audited && self.site.pool.get(entry.handle).ours().is_cancelled() {
            self.site.counters.cancelled_in_transit += 1;
        }
        self.site.file(entry);
    }

    /// Lets the anti-messages meet their messages.
    pub(super) fn apply_cancellations(&mut self, host: &mut impl Host<M>) {
        while let Some(handle) = self
            .cancellations_in
            .items
            .pop()
            .or_else(|| self.cancellations_in.pop_spilled(&self.site.pool))
        {
            self.annihilate(handle, host);
        }
        self.settle_local_cancellations(host);
    }
}
