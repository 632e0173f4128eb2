//! Ending a cascade of rollbacks that would go on for ever, known as a dog chasing its tail.
//!
//! A wrong message can go round a cycle of LPs just ahead of its own anti-message. Each rollback restores
//! the state on which the message is passed on again, so not even a model that counts its hops ends it.
//! GVT follows the anti-message, but nothing is committed.
//!
//! The wrong message is never at GVT, so it does not get past a PE that has stopped speculating.

/// A cascade that ends by itself seldom goes on for this long, and then the wait is one for GVT.
const MOST_CASCADES_WITHOUT_COMMIT: u64 = 64;

#[derive(Default)]
pub(super) struct Cascades {
    committed: u64,
    at_last_commit: u64,
    total: u64,
}

impl Cascades {
    /// Takes in how many events the PE has committed so far, and how many anti-messages have rolled it back.
    pub(super) fn follow(&mut self, committed: u64, total: u64) {
        if committed != self.committed {
            self.at_last_commit = total;
        }
        (self.committed, self.total) = (committed, total);
    }

    /// Whether only the event at GVT may run, until the PE commits one.
    #[inline]
    pub(super) fn stop_speculation(&self) -> bool {
        self.total - self.at_last_commit >= MOST_CASCADES_WITHOUT_COMMIT
    }
}
