//! Which trials to make, and what follows from them.

use super::{Trial, Tuning};
use crate::metrics::progress::{Observer, UntypedProgress};
use valleywarp::{Error, StopReason, TimeValue, default_arena_bytes};

/// A difference in speed below this share is taken for noise.
const NOISE: f64 = 0.05;
/// The buffers for each worker beyond the minimum start here, and grow fourfold from size to size.
const FIRST_SPARE_BUFFERS: u64 = 64;
/// They reach at least this, and the peak itself.
const AMPLE_SPARE_BUFFERS: u64 = 1 << 16;
const STEP: u32 = 4;

/// The runs of one model, whose type the search need not know.
pub(super) trait TrialRunner {
    fn is_stopping(&self) -> bool;
    /// The arena that is sure to hold this peak.
    fn bytes(&self, peak_buffers: u64) -> u64;
    fn sequential(&self, observer: Observer<'_>) -> Result<SequentialRun, Error>;
    /// Also returns the number of workers.
    fn trial(
        &self,
        settings: TrialSettings,
        sequential: &SequentialRun,
    ) -> Result<(Trial, usize), Error>;
}

/// What the sequential run showed.
pub(super) struct SequentialRun {
    pub(super) peak_buffers: u64,
    pub(super) events_per_second: f64,
    pub(super) stop_reason: StopReason,
    pub(super) committed_time: TimeValue,
}

/// What a trial changes in the user's settings.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct TrialSettings {
    pub(super) arena_bytes: u64,
    pub(super) batch: Option<u32>,
    pub(super) quota: Option<u32>,
}

/// What the user has set, and the search leaves alone.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FixedSettings {
    pub(crate) batch: bool,
    pub(crate) quota: bool,
}

/// What the search is doing.
pub(crate) enum Stage<'g> {
    Sequential(&'g UntypedProgress<'g>),
    Trying { arena_bytes: u64 },
}

struct Search<'s> {
    runner: &'s dyn TrialRunner,
    sequential: SequentialRun,
    on_stage: &'s mut (dyn FnMut(Stage<'_>) + Send),
}

pub(super) fn search(
    runner: &dyn TrialRunner,
    fixed: FixedSettings,
    on_stage: &mut (dyn FnMut(Stage<'_>) + Send),
) -> Result<Tuning, Error> {
    let sequential = runner.sequential(&mut |progress| on_stage(Stage::Sequential(progress)))?;
    let minimum_bytes = runner.bytes(sequential.peak_buffers);
    on_stage(Stage::Trying { arena_bytes: minimum_bytes });
    let at_minimum = TrialSettings { arena_bytes: minimum_bytes, ..TrialSettings::default() };
    let (smallest, threads) = runner.trial(at_minimum, &sequential)?;

    let mut search = Search { runner, sequential, on_stage };
    let sizes = search.try_sizes(smallest, threads)?;
    let recommended = knee(&sizes).unwrap_or(smallest);
    let (best, settings) = search.try_settings(recommended, fixed)?;
    Ok(Tuning {
        minimum_bytes,
        recommended_bytes: recommended.arena_bytes,
        quota: best.quota,
        delta: best.delta,
        batch: best.batch,
        threads,
        sequential_peak_buffers: search.sequential.peak_buffers,
        sequential_events_per_second: search.sequential.events_per_second,
        stop_reason: search.sequential.stop_reason,
        committed_time: search.sequential.committed_time,
        trials_complete: !runner.is_stopping(),
        sizes,
        settings,
    })
}

impl Search<'_> {
    /// `None` once the search is stopped, since a trial that was cut short says little.
    fn trial(&mut self, settings: TrialSettings) -> Result<Option<Trial>, Error> {
        if self.runner.is_stopping() {
            return Ok(None);
        }
        (self.on_stage)(Stage::Trying { arena_bytes: settings.arena_bytes });
        let (trial, _) = self.runner.trial(settings, &self.sequential)?;
        Ok(if self.runner.is_stopping() { None } else { Some(trial) })
    }

    /// Goes through the sizes twice and keeps the better trial of each, since other work on the
    /// machine only ever slows one down.
    fn try_sizes(&mut self, smallest: Trial, threads: usize) -> Result<Vec<Trial>, Error> {
        let mut trials = vec![smallest];
        for arena_bytes in self.larger_sizes(threads as u64) {
            let settings = TrialSettings { arena_bytes, ..TrialSettings::default() };
            if let Some(trial) = self.trial(settings)? {
                trials.push(trial);
            }
        }
        for first in &mut trials {
            let again =
                TrialSettings { arena_bytes: first.arena_bytes, ..TrialSettings::default() };
            if let Some(second) = self.trial(again)?
                && second.events_per_second > first.events_per_second
            {
                *first = second;
            }
        }
        Ok(trials)
    }

    fn larger_sizes(&self, threads: u64) -> Vec<u64> {
        let peak = self.sequential.peak_buffers;
        let ample = peak.max(AMPLE_SPARE_BUFFERS * threads);
        let more = |&spare: &u64| (spare < ample).then_some(spare * u64::from(STEP));
        let spares = std::iter::successors(Some(FIRST_SPARE_BUFFERS * threads), more);
        // Sizes within a hundredth of the minimum are not worth telling apart.
        let least = self.runner.bytes(peak) / 100 * 101;
        let most = default_arena_bytes().unwrap_or(u64::MAX);
        let sizes = spares.map(|spare| round_up(self.runner.bytes(peak + spare)));
        let mut sizes: Vec<_> = sizes.filter(|bytes| (least..=most).contains(bytes)).collect();
        sizes.dedup();
        sizes
    }

    /// Starts from what the kernel settled on, and leaves that only for something clearly faster.
    fn try_settings(
        &mut self,
        start: Trial,
        fixed: FixedSettings,
    ) -> Result<(Trial, Vec<Trial>), Error> {
        let around = |value: u32| [(value / STEP).max(1), value.saturating_mul(STEP)];
        let batches = around(start.batch).map(|batch| (Some(batch), None));
        let quotas = around(start.quota).map(|quota| (None, Some(quota)));
        let changes = (batches.into_iter().filter(|_| !fixed.batch))
            .chain(quotas.into_iter().filter(|_| !fixed.quota));
        let mut best = start;
        let mut trials = vec![start];
        for (batch, quota) in changes {
            let settings = TrialSettings {
                arena_bytes: start.arena_bytes,
                batch: batch.or(Some(best.batch)),
                quota,
            };
            let Some(trial) = self.trial(settings)? else { break };
            if trial.events_per_second > (1.0 + NOISE) * best.events_per_second {
                best = trial;
            }
            trials.push(trial);
        }
        Ok((best, trials))
    }
}

/// The smallest size that is about as fast as any.
fn knee(sizes: &[Trial]) -> Option<Trial> {
    let fastest = sizes.iter().map(|trial| trial.events_per_second).reduce(f64::max)?;
    sizes.iter().copied().find(|trial| trial.events_per_second >= (1.0 - NOISE) * fastest)
}

/// To whole KiB or MiB, for a size that is easy to type.
fn round_up(bytes: u64) -> u64 {
    bytes.next_multiple_of(if bytes >= 32 << 20 { 1 << 20 } else { 1 << 10 })
}

#[cfg(test)]
mod tests {
    use super::*;

    const KNEE_BYTES: u64 = 1 << 20;

    /// Speed rises with memory up to the knee, and is best with a batch of 256 and a quota of 25.
    struct FormulaRunner;

    impl TrialRunner for FormulaRunner {
        fn is_stopping(&self) -> bool {
            false
        }

        fn bytes(&self, peak_buffers: u64) -> u64 {
            5000 + 100 * peak_buffers
        }

        fn sequential(&self, _: Observer<'_>) -> Result<SequentialRun, Error> {
            let stop_reason = StopReason::EndTime;
            let committed_time = TimeValue::Ticks(9);
            Ok(SequentialRun {
                peak_buffers: 1000,
                events_per_second: 1.0,
                stop_reason,
                committed_time,
            })
        }

        fn trial(
            &self,
            settings: TrialSettings,
            _: &SequentialRun,
        ) -> Result<(Trial, usize), Error> {
            let TrialSettings { arena_bytes, batch, quota } = settings;
            let batch = batch.unwrap_or(64);
            let quota = quota.unwrap_or(100);
            let bonus = 1 + u64::from(batch == 256) + u64::from(quota == 25);
            let events_per_second = (arena_bytes.min(KNEE_BYTES) * bonus) as f64;
            let trial = Trial { arena_bytes, events_per_second, batch, quota, ..Trial::default() };
            Ok((trial, 2))
        }
    }

    #[test]
    fn finds_the_knee_and_the_better_settings() {
        let tuning = search(&FormulaRunner, FixedSettings::default(), &mut |_| {}).unwrap();
        assert_eq!(tuning.minimum_bytes, 105_000);
        assert!((KNEE_BYTES..4 * KNEE_BYTES).contains(&tuning.recommended_bytes), "{tuning}");
        assert!(tuning.sizes.last().unwrap().arena_bytes > tuning.recommended_bytes);
        assert_eq!((tuning.batch, tuning.quota), (256, 25));
    }

    #[test]
    fn leaves_fixed_settings_alone() {
        let tuning =
            search(&FormulaRunner, FixedSettings { batch: true, quota: false }, &mut |_| {})
                .unwrap();
        assert_eq!((tuning.batch, tuning.quota), (64, 25));
    }
}
