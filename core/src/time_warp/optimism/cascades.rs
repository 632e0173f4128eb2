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
pub(crate) struct Cascades {
    collected: u64,
    at_last_commit: u64,
    total: u64,
}

impl Cascades {
    /// Takes in how many events the PE has collected so far, and how many anti-messages have rolled it
    /// back. `has_fossils` takes a search, and tells of events that this round has committed.
    pub(crate) fn follow(
        &mut self,
        collected: u64,
        total: u64,
        has_fossils: impl FnOnce() -> bool,
    ) {
        self.total = total;
        if collected != self.collected || (self.stop_speculation() && has_fossils()) {
            self.at_last_commit = total;
        }
        self.collected = collected;
    }

    /// Whether only the event at GVT may run, until the PE commits one.
    #[inline]
    pub(crate) fn stop_speculation(&self) -> bool {
        self.total - self.at_last_commit >= MOST_CASCADES_WITHOUT_COMMIT
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn speculation_stops_from_many_cascades_until_a_commit() {
        let mut cascades = Cascades::default();
        let mut stops_after = |collected, total, has_fossils| {
            cascades.follow(collected, total, || has_fossils);
            cascades.stop_speculation()
        };
        assert!(!stops_after(0, 63, false));
        assert!(stops_after(0, 64, false) && stops_after(0, 64, false));
        assert!(!stops_after(0, 64, true), "this round commits");
        assert!(!stops_after(0, 1000, true));
        assert!(!stops_after(5, 2000, false), "the last round did");
        assert!(stops_after(5, 2064, false));
    }
}
