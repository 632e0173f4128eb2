//! What the workers share.

use crate::gvt::{Beacon, Rounds};
use crate::mailbox::Mailbox;
use valleywarp_arena::{CachePadded, Footprint, Memory, TooSmall};

#[derive(Clone, Copy)]
pub(crate) struct Shared<'a> {
    pub(crate) rounds: &'a Rounds<'a>,
    pub(crate) mailboxes: &'a [Mailbox<'a>],
    pub(crate) beacons: &'a [CachePadded<Beacon>],
}

impl<'a> Shared<'a> {
    pub(crate) const fn footprint(workers: u64, share: u64) -> Footprint {
        Rounds::footprint(workers)
            .and(Footprint::of::<Mailbox>(workers))
            .and(Mailbox::footprint(share).times(workers))
            .and(Footprint::of::<CachePadded<Beacon>>(workers))
    }

    pub(crate) fn new(
        memory: &mut Memory<'a>,
        workers: usize,
        share: u64,
    ) -> Result<Self, TooSmall> {
        Ok(Self {
            rounds: Rounds::new(memory, workers)?,
            beacons: memory.fill(workers, |_| Ok(CachePadded(Beacon::new())))?,
            mailboxes: memory
                .fill(workers, |memory| Mailbox::new(memory, Mailbox::capacity(share) as usize))?,
        })
    }
}
