//! Finding an LP that has a large part of a PE's events.

use crate::types::{HotLp, LpId};

/// Misra and Gries's count of frequent items, over one event of each batch.
#[derive(Default)]
pub(crate) struct HotLpSampler {
    candidates: [LpId; 4],
    counts: [u64; 4],
    samples: u64,
}

impl HotLpSampler {
    pub(crate) fn sample(&mut self, lp: LpId) {
        self.samples += 1;
        let known = self.candidates.iter().position(|&candidate| candidate == lp);
        match known.or_else(|| self.counts.iter().position(|&count| count == 0)) {
            Some(at) => {
                self.candidates[at] = lp;
                self.counts[at] += 1;
            }
            None => self.counts.iter_mut().for_each(|count| *count -= 1),
        }
    }

    pub(crate) fn hottest(&self) -> Option<HotLp> {
        const ENOUGH_SAMPLES: u64 = 32;
        let (lp, count) =
            self.candidates.into_iter().zip(self.counts).max_by_key(|&(_, count)| count)?;
        let share = count as f64 / self.samples as f64;
        (self.samples >= ENOUGH_SAMPLES && share >= 0.1).then_some(HotLp { lp, share })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Of every `period` samples, one is LP 7 and the others are all different.
    fn hottest(period: u32, samples: u32) -> Option<HotLp> {
        let mut sampler = HotLpSampler::default();
        for sample in 0..samples {
            sampler.sample(LpId(if sample % period == period - 1 { 7 } else { 100 + sample }));
        }
        sampler.hottest()
    }

    #[test]
    fn an_lp_with_half_the_events_is_found_and_its_share_is_not_overstated() {
        let hot = hottest(2, 1000).unwrap();
        assert_eq!(hot.lp, LpId(7));
        assert!((0.3..=0.5).contains(&hot.share), "{}", hot.share);
    }

    #[test]
    fn an_even_load_or_a_small_sample_names_no_lp() {
        assert_eq!(hottest(50, 1000), None);
        assert_eq!(hottest(1, 31), None);
        assert_eq!(hottest(1, 32).map(|hot| hot.share), Some(1.0));
    }

    #[test]
    fn an_lp_that_turns_hot_late_displaces_the_early_ones() {
        let mut sampler = HotLpSampler::default();
        (0..100).for_each(|sample| sampler.sample(LpId(sample % 4)));
        (0..200).for_each(|_| sampler.sample(LpId(9)));
        assert_eq!(sampler.hottest().map(|hot| hot.lp), Some(LpId(9)));
    }
}
