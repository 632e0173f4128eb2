//! What the workers share.

use super::mailbox::Mailbox;
use crate::gvt::{PublishedTimes, Rounds};
use valleywarp_arena::{CachePadded, Footprint, Memory, TooSmall};

/// The mailboxes and the words of GVT, for all workers and the gateway if there is one.
#[derive(Clone, Copy)]
pub struct Shared<'a> {
    pub(crate) rounds: &'a Rounds<'a>,
    pub(crate) mailboxes: &'a [Mailbox<'a>],
    pub(crate) times: &'a [CachePadded<PublishedTimes>],
}

impl<'a> Shared<'a> {
    pub(crate) const fn footprint(workers: u64, share: u64) -> Footprint {
        Rounds::footprint(workers)
            .and(Footprint::of_whole::<Mailbox>(workers))
            .and(Mailbox::footprint(share).times(workers))
            .and(Footprint::of_whole::<CachePadded<PublishedTimes>>(workers))
    }

    /// Empty mailboxes, for workers with that share of the buffers.
    pub fn new(memory: &mut Memory<'a>, workers: usize, share: u64) -> Result<Self, TooSmall> {
        Ok(Self {
            rounds: Rounds::new(memory, workers)?,
            times: memory.fill(workers, |_| Ok(CachePadded(PublishedTimes::new())))?,
            mailboxes: memory
                .fill(workers, |memory| Mailbox::new(memory, Mailbox::capacity(share) as usize))?,
        })
    }
}
