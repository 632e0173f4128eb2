//! One worker's, or one gateway's, end of the mail, and its part in the rounds of GVT.
//!
//! They go together because GVT is safe only if every post is followed by
//! [`Participant::posted`], with a key that is not after anything posted. `flush` is the one place
//! that posts.

use super::mailbox::{Inbox, Mailbox, Outbox};
use super::shared::Shared;
use crate::config::GvtAlgorithm;
use crate::gvt::{Participant, PublishedTimes};
use crate::host::Host;
use crate::model::Model;
use crate::pending::{Entry, Keyed};
use crate::types::{ExpectOwned, Key, Ordinal};
use valleywarp_arena::{CacheHint, CachePadded, Handle, Memory, Pool, PoolId, TooSmall};

/// So many buffers can be on their way from another core at once.
const PREFETCH_DISTANCE: usize = 12;

/// Inboxes, outboxes and a place in the rounds.
pub struct Endpoint<'a> {
    /// Its part in the rounds of GVT.
    pub participant: Participant<'a>,
    id: PoolId,
    shared: Shared<'a>,
    messages_in: Inbox<'a, Entry>,
    messages_taken: usize,
    anti_messages_in: Inbox<'a, Handle>,
    messages_out: Outbox<Entry, 40>,
    anti_messages_out: Outbox<Handle, 16>,
    /// Not after any mail in the outboxes.
    outbox_min: Key,
    has_posted: bool,
    posted_messages: u64,
}

impl<'a> Endpoint<'a> {
    /// The endpoint of the pool `id`, which has that share of the buffers.
    pub fn new(
        memory: &mut Memory<'a>,
        shared: Shared<'a>,
        id: PoolId,
        algorithm: GvtAlgorithm,
        share: u64,
    ) -> Result<Self, TooSmall> {
        let capacity = Mailbox::capacity(share) as usize;
        Ok(Self {
            participant: Participant::new(shared.rounds, id, algorithm),
            id,
            shared,
            messages_in: Inbox::new(memory, capacity)?,
            messages_taken: 0,
            anti_messages_in: Inbox::new(memory, capacity)?,
            messages_out: Outbox::default(),
            anti_messages_out: Outbox::default(),
            outbox_min: Key::INFINITY,
            has_posted: false,
            posted_messages: 0,
        })
    }

    /// Declares that mail from `key` on may be sent before the next `finish_posting`. One call with
    /// the key of a batch's first event covers all that the batch sends.
    #[inline]
    pub fn expect_sends_from(&mut self, key: &Key) {
        self.outbox_min = self.outbox_min.min(*key);
    }

    /// Sends a message whose buffer is the receiver's already.
    #[inline(always)]
    pub fn send<E, M: Model>(
        &mut self,
        to: PoolId,
        entry: Entry,
        pool: &Pool<'_, E>,
        host: &mut impl Host<M>,
    ) {
        debug_assert!(self.outbox_min.time <= entry.time, "a send was not declared");
        if self.messages_out.add(to, entry) {
            self.flush(pool, host);
        }
    }

    /// Sends an anti-message. GVT stays at or below `bound` until it has arrived.
    #[inline]
    pub fn cancel<E, M: Model>(
        &mut self,
        to: PoolId,
        handle: Handle,
        bound: &Key,
        pool: &Pool<'_, E>,
        host: &mut impl Host<M>,
    ) {
        self.expect_sends_from(bound);
        if self.anti_messages_out.add(to, handle) {
            self.flush(pool, host);
        }
    }

    /// Posts what is left in the outboxes. It has to come before a report, and end each step.
    #[inline]
    pub fn finish_posting<E, M: Model>(&mut self, pool: &Pool<'_, E>, host: &mut impl Host<M>) {
        if !self.messages_out.is_empty() || !self.anti_messages_out.is_empty() {
            self.flush(pool, host);
        }
        self.outbox_min = Key::INFINITY;
    }

    /// Anti-messages go first, to stop wrong work early.
    #[inline(never)]
    fn flush<E, M: Model>(&mut self, pool: &Pool<'_, E>, host: &mut impl Host<M>) {
        let mailboxes = self.shared.mailboxes;
        self.posted_messages += self.messages_out.len() as u64;
        host.preemption_point();
        self.anti_messages_out.flush(
            |to| &mailboxes[to.index()].cancellations,
            pool,
            || host.relax(),
        );
        host.preemption_point();
        self.messages_out.flush(|to| &mailboxes[to.index()].messages, pool, || host.relax());
        host.preemption_point();
        self.participant.posted(self.outbox_min);
        self.has_posted = true;
    }

    /// Whether it has posted anything since the last call.
    pub(crate) fn take_has_posted(&mut self) -> bool {
        core::mem::take(&mut self.has_posted)
    }

    pub(crate) fn posted_messages(&self) -> u64 {
        self.posted_messages
    }

    /// Empties MsgQ and CanQ into the inboxes, which have to be empty, and says whether there was
    /// any mail. The order does not matter: an anti-message marks its message's buffer, wherever that is.
    #[inline]
    pub fn collect<M: Model>(&mut self, host: &mut impl Host<M>) -> bool {
        let mailbox = self.mailbox();
        host.preemption_point();
        let has_messages = mailbox.messages.collect(&mut self.messages_in, || host.relax());
        host.preemption_point();
        has_messages | mailbox.cancellations.collect(&mut self.anti_messages_in, || host.relax())
    }

    /// Takes one of the collected messages. Each sender's come in the order of sending.
    #[inline(always)]
    pub fn next_message<E: Keyed>(&mut self, pool: &Pool<'_, E>) -> Option<Entry> {
        if let Some(&entry) = self.messages_in.items.get(self.messages_taken) {
            self.messages_taken += 1;
            if let Some(ahead) =
                self.messages_in.items.get(self.messages_taken + PREFETCH_DISTANCE - 1)
            {
                pool.prefetch(ahead.handle);
            }
            return Some(entry);
        }
        self.messages_in.items.truncate(0);
        self.messages_taken = 0;
        let handle = self.messages_in.pop_spilled(pool)?;
        Some(pool.get(handle).expect_owned().entry(handle))
    }

    /// Starts to fetch the first of the collected messages, and those that the anti-messages name.
    #[inline]
    pub(crate) fn prefetch_collected<E>(&self, pool: &Pool<'_, E>) {
        self.messages_in
            .items
            .iter()
            .take(PREFETCH_DISTANCE)
            .for_each(|entry| pool.prefetch(entry.handle));
        self.anti_messages_in.items.iter().for_each(|&handle| pool.prefetch(handle));
    }

    /// Takes one of the collected anti-messages.
    #[inline]
    pub(crate) fn next_anti_message<E>(&mut self, pool: &Pool<'_, E>) -> Option<Handle> {
        self.anti_messages_in.items.pop().or_else(|| self.anti_messages_in.pop_spilled(pool))
    }

    /// Starts to fetch the shared lines that the end of this step and the start of the next will need.
    /// Each is a round trip to another core, which the last events of a batch can hide.
    #[inline(never)]
    pub(crate) fn prefetch_shared_lines(&self) {
        let (mailboxes, own) = (self.shared.mailboxes, self.mailbox());
        CacheHint::of(&own.messages).fetch_to_write();
        CacheHint::of(&own.cancellations).fetch_to_read();
        self.participant.prefetch();
        self.anti_messages_out.prefetch(|to| &mailboxes[to.index()].cancellations);
        self.messages_out.prefetch(|to| &mailboxes[to.index()].messages);
    }

    #[inline]
    pub(crate) fn publish_lvt(&self, time: Ordinal) {
        self.shared.times[self.id.index()].publish_lvt(time);
    }

    /// The outboxes have to be empty.
    #[inline]
    pub(crate) fn publish_promise(&self, time: Ordinal) {
        debug_assert!(self.messages_out.is_empty());
        self.shared.times[self.id.index()].publish_promise(time);
    }

    /// The next `collect` gets all messages for times before this that have yet to come.
    #[inline]
    pub(crate) fn least_promise(&self) -> Ordinal {
        PublishedTimes::least_promise(self.times(), self.id)
    }

    /// The local virtual time of the slowest worker that is not waiting.
    pub(crate) fn slowest_lvt(&self) -> Ordinal {
        PublishedTimes::slowest_lvt(self.times())
    }

    /// Those of the workers that are not parked.
    #[inline]
    fn times(&self) -> &'a [CachePadded<PublishedTimes>] {
        &self.shared.times[..self.participant.participants()]
    }

    #[inline]
    fn mailbox(&self) -> &'a Mailbox<'a> {
        &self.shared.mailboxes[self.id.index()]
    }

    /// Visits the buffers that MsgQ and CanQ name, for audits between steps.
    #[cfg(feature = "internals")]
    pub(crate) fn audit<E: Keyed>(&self, pool: &Pool<'_, E>, audit: &mut crate::audit::Audit) {
        assert!(self.messages_out.is_empty() && self.anti_messages_out.is_empty());
        self.mailbox().messages.for_each(pool, |handle| {
            audit.unread_mail += 1;
            audit.count_queued(handle, pool);
        });
        self.mailbox().cancellations.for_each(pool, |handle| {
            audit.unread_mail += 1;
            audit.count_anti_message(handle, pool);
        });
    }
}
