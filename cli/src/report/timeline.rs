//! Samples of a run, in bounded memory.

use crate::metrics::progress::UntypedProgress;
use std::time::Duration;

pub(crate) const SAMPLING_PERIOD: Duration = Duration::from_millis(10);
const MOST_SAMPLES: usize = 256;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sample {
    pub(super) wall_seconds: f64,
    pub(super) gvt: f64,
    pub(super) committed_events: u64,
    pub(super) rolled_back_events: u64,
    pub(super) pending_events: u64,
    pub(super) uncommitted_events: u64,
    pub(super) buffers_touched: u64,
}

/// Evenly spaced samples. When they are too many, every other is dropped and the spacing doubles.
#[derive(Default)]
pub(crate) struct Timeline {
    pub(super) samples: Vec<Sample>,
    halvings: u32,
    observations: u64,
}

impl Timeline {
    pub(crate) fn add(&mut self, progress: &UntypedProgress<'_>) {
        if self.observations.is_multiple_of(1 << self.halvings) {
            self.samples.push(Sample {
                wall_seconds: progress.elapsed.as_secs_f64(),
                gvt: progress.gvt.to_f64(),
                committed_events: progress.counters.committed_events(),
                rolled_back_events: progress.counters.rolled_back_events,
                pending_events: progress.workers.iter().map(|one| one.pending_events).sum(),
                uncommitted_events: progress.workers.iter().map(|one| one.uncommitted_events).sum(),
                buffers_touched: progress.counters.buffers_touched,
            });
        }
        self.observations += 1;
        if self.samples.len() == MOST_SAMPLES {
            self.samples = self.samples.iter().copied().step_by(2).collect();
            self.halvings += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use valleywarp::{Counters, TimeValue};

    #[test]
    fn a_long_run_keeps_few_samples_spread_evenly() {
        let mut timeline = Timeline::default();
        for tick in 0..100_000 {
            let elapsed = Duration::from_secs(tick);
            let gvt = TimeValue::Ticks(tick);
            let counters = Counters::default();
            timeline.add(&UntypedProgress { elapsed, gvt, sender: None, counters, workers: &[] });
        }
        let times: Vec<_> = timeline.samples.iter().map(|sample| sample.gvt as u64).collect();
        assert_eq!(times, (0..100_000).step_by(512).collect::<Vec<_>>());
    }
}
