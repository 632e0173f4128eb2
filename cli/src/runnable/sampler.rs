//! Taking a model's results at each multiple of a time: in pauses, or from a tally that follows its output.

use super::advance::AnySampler;
use crate::failure::Failure;
use crate::flags::RunFlags;
use crate::metrics::series::Sample;
use crate::scenario::{BadFlag, OutputOf, Scenario, TimeOf, typed_time};
use serde_json::{Number, Value};
use std::io;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use valleywarp::{Moment, Time, TimeValue};

/// They are all kept in memory.
const MOST_SAMPLES: usize = 1_000_000;

pub(super) struct Sampler<'m, S: Scenario> {
    model: &'m S::Model,
    period: TimeOf<S>,
    /// Both the sink and the pauses need it.
    progress: Mutex<Progress<S>>,
    /// Whether no pause after the first does, so that the sink can keep it and save a lock for each record.
    is_left_to_sink: bool,
    /// What the sink has met.
    failure: OnceLock<Failure>,
}

/// The sink's end of a sampler whose tally follows the output. It has to be dropped before that is finished.
pub(super) struct Follower<'s, 'm, S: Scenario> {
    sampler: &'s Sampler<'m, S>,
    kept: Option<Progress<S>>,
}

struct Progress<S: Scenario> {
    samples: Vec<Sample>,
    /// The next sample is at that multiple of the period, and so at that time.
    multiple: u64,
    next_time: TimeOf<S>,
    /// Of all LPs, where it follows the output, from the first pause on.
    tally: Option<S::Tally>,
}

impl<S: Scenario> Progress<S> {
    fn new() -> Self {
        Self { samples: Vec::new(), multiple: 0, next_time: Time::ZERO, tally: None }
    }
}

/// A tally's results at that time.
pub(super) fn results_of<S: Scenario>(
    model: &S::Model,
    tally: S::Tally,
    time: TimeOf<S>,
) -> Result<Value, Failure> {
    serde_json::to_value(S::results(model, tally, time)).map_err(not_json)
}

fn not_json(error: serde_json::Error) -> Failure {
    Failure::failed(format!("the model's results do not fit in JSON: {error}"))
}

fn sample_of(time: impl Time, results: Value) -> Result<Sample, Failure> {
    let model = serde_json::value::to_raw_value(&results).map_err(Failure::failed)?;
    let time = serde_json::to_value(time).and_then(serde_json::from_value::<Number>);
    Ok(Sample { time: time.map_err(Failure::failed)?, model })
}

fn as_json(samples: &[Sample]) -> Result<String, Failure> {
    serde_json::to_string(samples).map_err(Failure::failed)
}

fn too_many() -> BadFlag {
    BadFlag::new("--sample-every", "it gives over a million samples: raise it, or lower --end")
}

impl<'m, S: Scenario> Sampler<'m, S> {
    /// `None` unless the flags ask for samples.
    pub(super) fn new(
        model: &'m S::Model,
        flags: &RunFlags,
        end: TimeOf<S>,
    ) -> Result<Option<Self>, BadFlag> {
        let Some(period) = &flags.study.sample_every else { return Ok(None) };
        let period: TimeOf<S> = period.span("--sample-every")?;
        if end != Time::NEVER && period.multiple(MOST_SAMPLES as u64) < end {
            return Err(too_many());
        }
        Ok(Some(Self {
            model,
            period,
            progress: Mutex::new(Progress::new()),
            is_left_to_sink: !flags.checkpoints.are_used(),
            failure: OnceLock::new(),
        }))
    }

    /// For a tally that follows the output.
    pub(super) fn follower(&self) -> Follower<'_, 'm, S> {
        Follower { sampler: self, kept: None }
    }

    fn progress(&self) -> MutexGuard<'_, Progress<S>> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The times at which it needs the states' tally.
    pub(super) fn pauses(&self) -> impl Iterator<Item = TimeOf<S>> {
        let first = self.progress().multiple;
        let last = if S::TALLY_FOLLOWS_OUTPUT { 0 } else { u64::MAX };
        (first..=last).map(|multiple| self.period.multiple(multiple))
    }

    /// Takes the states' tally at one of those, or where a run that follows the output is restored.
    pub(super) fn take_tally(&self, tally: S::Tally) -> Result<(), Failure> {
        let progress = &mut *self.progress();
        if !S::TALLY_FOLLOWS_OUTPUT {
            return self.add_sample(progress, tally);
        }
        progress.tally = Some(tally);
        Ok(())
    }

    #[inline]
    fn follow(
        &self,
        progress: &mut Progress<S>,
        moment: Moment<TimeOf<S>>,
        record: &OutputOf<S>,
    ) -> io::Result<()> {
        if moment.time >= progress.next_time
            && let Err(failure) = self.sample_up_to(progress, moment.time)
        {
            self.failure.get_or_init(|| failure);
            return Err(io::Error::other("a sample has failed"));
        }
        if let Some(tally) = &mut progress.tally {
            S::follow_output(self.model, tally, moment, record);
        }
        Ok(())
    }

    /// Shows the samples of a run that is paused at `time`.
    fn with_samples<R>(
        &self,
        time: TimeOf<S>,
        look: impl FnOnce(&mut Vec<Sample>) -> R,
    ) -> Result<R, Failure> {
        let progress = &mut *self.progress();
        self.sample_up_to(progress, time)?;
        Ok(look(&mut progress.samples))
    }

    /// Those of a run that has ended at `time` with these results.
    pub(super) fn finish(&self, time: TimeOf<S>, results: &Value) -> Result<Vec<Sample>, Failure> {
        let samples = self.with_samples(time, std::mem::take)?;
        if !S::TALLY_FOLLOWS_OUTPUT {
            return Ok(samples);
        }
        let followed = self.progress().tally.take().map(|it| results_of::<S>(self.model, it, time));
        match followed.transpose()? {
            Some(followed) if followed != *results => Err(Failure::failed(format!(
                "the samples would be wrong: the model's states give {results}, but the tally that \
                 follows its output gives {followed}; mend Scenario::follow_output"
            ))),
            _ => Ok(samples),
        }
    }

    #[cold]
    fn sample_up_to(&self, progress: &mut Progress<S>, time: TimeOf<S>) -> Result<(), Failure> {
        // Only such a tally is kept. Saying so keeps the copy from being compiled for others.
        if !S::TALLY_FOLLOWS_OUTPUT {
            return Ok(());
        }
        while progress.next_time <= time
            && let Some(tally) = &progress.tally
        {
            // The results take the tally, which need not be `Clone`.
            let copy =
                postcard::to_extend(tally, Vec::new()).and_then(|it| postcard::from_bytes(&it));
            let copy = copy.map_err(|error| {
                Failure::failed(format!("the tally could not be copied: {error}"))
            })?;
            self.add_sample(progress, copy)?;
        }
        Ok(())
    }

    fn add_sample(&self, progress: &mut Progress<S>, tally: S::Tally) -> Result<(), Failure> {
        if progress.samples.len() > MOST_SAMPLES {
            return Err(Failure::failed(too_many()));
        }
        let results = results_of::<S>(self.model, tally, progress.next_time)?;
        progress.samples.push(sample_of(progress.next_time, results)?);
        progress.multiple = progress.multiple.saturating_add(1);
        progress.next_time = self.period.multiple(progress.multiple);
        Ok(())
    }
}

impl<S: Scenario> AnySampler for Sampler<'_, S> {
    fn period_text(&self) -> String {
        self.period.value().to_string()
    }

    fn follows_output(&self) -> bool {
        S::TALLY_FOLLOWS_OUTPUT
    }

    fn go_on_from(&self, time: TimeValue, samples: Vec<Sample>) {
        let near = (time.to_f64() / self.period.value().to_f64()) as u64;
        let time = typed_time(time);
        let mut candidates = near.saturating_sub(1)..=near.saturating_add(2);
        let multiple = candidates.find(|&it| self.period.multiple(it) > time).unwrap_or(u64::MAX);
        let progress = &mut *self.progress();
        progress.samples = samples;
        progress.multiple = multiple;
        progress.next_time = self.period.multiple(multiple);
    }

    fn to_json(&self, time: TimeValue) -> Result<String, Failure> {
        self.with_samples(typed_time(time), |samples| as_json(samples))?
    }

    fn failure(&self) -> Option<Failure> {
        self.failure.get().cloned()
    }
}

impl<S: Scenario> Follower<'_, '_, S> {
    #[inline]
    pub(super) fn follow(
        &mut self,
        moment: Moment<TimeOf<S>>,
        record: &OutputOf<S>,
    ) -> io::Result<()> {
        if let Some(progress) = &mut self.kept {
            return self.sampler.follow(progress, moment, record);
        }
        let shared = &mut *self.sampler.progress();
        self.sampler.follow(shared, moment, record)?;
        if self.sampler.is_left_to_sink && shared.tally.is_some() {
            self.kept = Some(std::mem::replace(shared, Progress::new()));
        }
        Ok(())
    }
}

impl<S: Scenario> Drop for Follower<'_, '_, S> {
    fn drop(&mut self) {
        if let Some(progress) = self.kept.take() {
            *self.sampler.progress() = progress;
        }
    }
}
