//! MsgQ and CanQ, and the outboxes that fill them in batches.

use crate::pending::Entry;
use crate::sync::{AtomicBool, Ordering, SpinMutex};
use core::mem::replace;
use core::ops::DerefMut;
use valleywarp_arena::{
    CacheHint, CachePadded, FixedVec, Footprint, Handle, Link, Memory, Pool, PoolId, TooSmall,
};

const PREFETCHED_LINES: usize = 16;

/// What travels between workers: an [`Entry`] for a message, and a bare handle for its anti-message.
pub trait QueueItem: Copy {
    /// The link that chains what does not fit a queue's array. A message and its anti-message can be
    /// queued at the same time, so they differ.
    const SPILL_LINK: Link;
    /// Fills an array before its first use.
    const BLANK: Self;
    /// The buffer that it names.
    fn handle(self) -> Handle;
}

impl QueueItem for Entry {
    const SPILL_LINK: Link = Link::Next;
    const BLANK: Self = Self::BLANK;

    fn handle(self) -> Handle {
        self.handle
    }
}

impl QueueItem for Handle {
    const SPILL_LINK: Link = Link::Sibling;
    const BLANK: Self = Self::from_index(0);

    fn handle(self) -> Handle {
        self
    }
}

/// Mail in an array, which the receiver reads without a cache miss for each buffer, and the excess in
/// a list through the buffers, so that a send never fails.
pub struct Inbox<'a, T> {
    /// The array.
    pub items: FixedVec<'a, T>,
    /// The list's first and last buffer. It keeps the order of sending, which is the cheapest for the
    /// receiver's pending set.
    spilled: Option<(Handle, Handle)>,
}

impl<'a, T: QueueItem> Inbox<'a, T> {
    /// An empty inbox.
    pub fn new(memory: &mut Memory<'a>, capacity: usize) -> Result<Self, TooSmall> {
        Ok(Self { items: FixedVec::new(memory, capacity)?, spilled: None })
    }

    #[inline]
    fn add<E>(&mut self, mail: T, pool: &Pool<'_, E>) {
        if self.items.push(mail).is_err() {
            self.spill(mail.handle(), pool);
        }
    }

    #[cold]
    fn spill<E>(&mut self, handle: Handle, pool: &Pool<'_, E>) {
        pool.set_link(handle, T::SPILL_LINK, None);
        match &mut self.spilled {
            Some((_, last)) => pool.set_link(replace(last, handle), T::SPILL_LINK, Some(handle)),
            None => self.spilled = Some((handle, handle)),
        }
    }

    /// Takes the first buffer off the list.
    #[inline]
    pub fn pop_spilled<E>(&mut self, pool: &Pool<'_, E>) -> Option<Handle> {
        let (first, last) = self.spilled?;
        self.spilled = pool.link(first, T::SPILL_LINK).map(|next| (next, last));
        Some(first)
    }
}

/// A MsgQ or CanQ: many workers post, and one collects.
pub struct MailQueue<'a, T> {
    /// Spares the receiver the lock while there is nothing. Written only under the lock.
    occupied: AtomicBool,
    inbox: SpinMutex<Inbox<'a, T>>,
}

impl<'a, T: QueueItem> MailQueue<'a, T> {
    /// An empty queue.
    pub fn new(memory: &mut Memory<'a>, capacity: usize) -> Result<Self, TooSmall> {
        Ok(Self {
            occupied: AtomicBool::new(false),
            inbox: SpinMutex::new(Inbox::new(memory, capacity)?),
        })
    }

    #[inline]
    fn lock(&self, mut relax: impl FnMut()) -> impl DerefMut<Target = Inbox<'a, T>> {
        loop {
            match self.inbox.try_lock() {
                Some(inbox) => return inbox,
                None => relax(),
            }
            // Only reading spares the holder's cache line.
            while self.inbox.is_locked() {
                relax();
            }
        }
    }

    /// Swaps the contents for the receiver's own empty inbox. False if there are none.
    #[inline]
    pub fn collect(&self, into: &mut Inbox<'a, T>, mut relax: impl FnMut()) -> bool {
        // Relaxed: the lock orders the contents. When a round of GVT depends on seeing this flag,
        // the fences in `Participant::poll` and `Participant::posted` order it. When safe events
        // do, the sender's report and this PE's Acquire of the round's result order it, or else
        // its promise and this PE's Acquire of that.
        if !self.occupied.load(Ordering::Relaxed) {
            return false;
        }
        let mut inbox = self.lock(&mut relax);
        core::mem::swap(&mut *inbox, into);
        CacheHint::of(into.items.as_ptr())
            .lines(size_of_val(&into.items[..]))
            .take(PREFETCHED_LINES)
            .for_each(CacheHint::fetch_to_read);
        // Relaxed: under the lock.
        self.occupied.store(false, Ordering::Relaxed);
        true
    }

    /// Visits the buffers that are named, for audits.
    #[cfg(feature = "internals")]
    pub(crate) fn for_each<E>(&self, pool: &Pool<'_, E>, visit: impl FnMut(Handle)) {
        let inbox = self.lock(|| ());
        let first = inbox.spilled.map(|(first, _)| first);
        let spilled = core::iter::successors(first, |&handle| pool.link(handle, T::SPILL_LINK));
        inbox.items.iter().map(|mail| mail.handle()).chain(spilled).for_each(visit);
    }
}

/// One worker's queues.
pub struct Mailbox<'a> {
    /// MsgQ.
    pub messages: CachePadded<MailQueue<'a, Entry>>,
    /// CanQ.
    pub cancellations: CachePadded<MailQueue<'a, Handle>>,
}

impl<'a> Mailbox<'a> {
    /// The length of each array, for a worker with that share of the arena's buffers.
    pub const fn capacity(share: u64) -> u64 {
        match share / 16 {
            ..8 => 8,
            items @ ..4096 => items,
            _ => 4096,
        }
    }

    /// A mailbox's arrays, and its receiver's.
    pub const fn footprint(share: u64) -> Footprint {
        let capacity = Self::capacity(share);
        Footprint::of_whole::<Entry>(capacity).and(Footprint::of_whole::<Handle>(capacity)).times(2)
    }

    /// Empty queues.
    pub fn new(memory: &mut Memory<'a>, capacity: usize) -> Result<Self, TooSmall> {
        let messages = CachePadded(MailQueue::new(memory, capacity)?);
        Ok(Self { messages, cancellations: CachePadded(MailQueue::new(memory, capacity)?) })
    }
}

/// Mail for all other workers, in one array: its size does not grow with their number.
pub struct Outbox<T, const N: usize> {
    mail: [T; N],
    receivers: [PoolId; N],
    len: usize,
    /// Where the last two posts went. A receiver swaps two arrays, so the next is likely to go where
    /// the older one went.
    recent: [CacheHint; 2],
}

impl<T: QueueItem, const N: usize> Default for Outbox<T, N> {
    fn default() -> Self {
        Self { mail: [T::BLANK; N], receivers: [PoolId(0); N], len: 0, recent: Default::default() }
    }
}

impl<T: QueueItem, const N: usize> Outbox<T, N> {
    /// Adds mail, and says whether that filled the outbox. It must be flushed before the next.
    #[inline(always)]
    #[must_use]
    pub fn add(&mut self, to: PoolId, mail: T) -> bool {
        let len = self.len;
        self.receivers[len] = to;
        self.mail[len] = mail;
        self.len = len + 1;
        self.len == N
    }

    /// How much mail there is to flush.
    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there is none.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Starts to fetch the lines that the next flush is likely to write.
    pub fn prefetch<'q, 'a: 'q>(&self, queue_of: impl Fn(PoolId) -> &'q MailQueue<'a, T>)
    where
        T: 'a,
    {
        if let Some(&receiver) = self.receivers[..self.len].first() {
            CacheHint::of(queue_of(receiver)).fetch_to_write();
            self.recent[0]
                .lines((self.len + self.len / 4) * size_of::<T>())
                .for_each(CacheHint::fetch_to_write);
        }
    }

    /// Posts everything, with one lock for each receiver.
    pub fn flush<'q, 'a: 'q, E>(
        &mut self,
        queue_of: impl Fn(PoolId) -> &'q MailQueue<'a, T>,
        pool: &Pool<'_, E>,
        mut relax: impl FnMut(),
    ) where
        T: 'a,
    {
        while let Some(&receiver) = self.receivers[..self.len].first() {
            let queue = queue_of(receiver);
            let mut inbox = queue.lock(&mut relax);
            self.recent = [self.recent[1], CacheHint::of(inbox.items.as_ptr())];
            for at in 0..core::mem::take(&mut self.len) {
                let (to, mail) = (self.receivers[at], self.mail[at]);
                if to == receiver {
                    inbox.add(mail, pool);
                } else {
                    self.receivers[self.len] = to;
                    self.mail[self.len] = mail;
                    self.len += 1;
                }
            }
            // Relaxed: see `collect`.
            queue.occupied.store(true, Ordering::Relaxed);
        }
    }
}
