//! How many free buffers a pool keeps. Those in one pool are of no use to another, so while memory
//! is low pools keep fewer.

use crate::config::Config;
use valleywarp_arena::Quota;

const SMALLEST_QUOTA: u32 = 4;
const CALM_ROUNDS_TO_RAISE_QUOTA: u32 = 1024;

pub(super) struct QuotaPolicy {
    /// The quota while there is memory enough; `None` if the user has fixed it.
    full: Option<u32>,
    calm_rounds: u32,
}

impl QuotaPolicy {
    pub(super) fn new<T>(config: &Config<'_, T>, quota: Quota) -> Self {
        Self { full: config.quota.is_none().then_some(quota.buffers()), calm_rounds: 0 }
    }

    /// The quota after a round.
    pub(super) fn adapt(&mut self, quota: Quota, is_memory_low: bool) -> Quota {
        let Some(full) = self.full else { return quota };
        self.calm_rounds += 1;
        let buffers = if is_memory_low {
            (quota.buffers() / 2).max(SMALLEST_QUOTA)
        } else if self.calm_rounds >= CALM_ROUNDS_TO_RAISE_QUOTA {
            (quota.buffers() + quota.buffers() / 4).min(full)
        } else {
            return quota;
        };
        self.calm_rounds = 0;
        Quota::new(buffers, buffers)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(policy: &mut QuotaPolicy, buffers: u32, rounds: u32, is_memory_low: bool) -> u32 {
        let start = Quota::new(buffers, buffers);
        (0..rounds).fold(start, |quota, _| policy.adapt(quota, is_memory_low)).buffers()
    }

    #[test]
    fn it_halves_while_memory_is_low_and_recovers_slowly() {
        let policy = &mut QuotaPolicy::new(&Config::<u64>::new(), Quota::new(256, 256));
        assert_eq!(after(policy, 256, 2, true), 64);
        assert_eq!(after(policy, 64, 20, true), 4);
        assert_eq!(after(policy, 4, 1023, false), 4);
        assert_eq!(after(policy, 4, 1, false), 5);
        assert_eq!(after(policy, 5, 100_000, false), 256);
    }

    #[test]
    fn a_quota_that_is_set_stays() {
        let policy =
            &mut QuotaPolicy::new(&Config::<u64>::new().quota(256, 256), Quota::new(256, 256));
        assert_eq!(after(policy, 256, 20, true), 256);
    }
}
