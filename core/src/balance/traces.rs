//! Reading the traces of a stretch.

use super::meter::Sample;
use super::observation::Observation;

/// An event that took this many times the mean has probably lost its core.
const LONGEST_IN_MEANS: f32 = 30.0;

/// A core can be this much faster or slower than the mean for a while.
const CORE_SPEED_SPREAD: f64 = 1.25;

/// The traces of the workers in use.
pub(crate) struct Traces<'t> {
    pub(crate) of_worker: &'t dyn Fn(usize) -> &'t [Sample],
    pub(crate) workers: usize,
    /// They are all whole up to this time.
    pub(crate) end: f32,
}

impl Traces<'_> {
    pub(super) fn len(&self) -> usize {
        (0..self.workers).map(|worker| (self.of_worker)(worker).len()).sum()
    }

    /// How many samples of a worker are in the first half of the time.
    pub(super) fn first_half_len(&self, worker: usize) -> usize {
        (self.of_worker)(worker).iter().take_while(|sample| sample.time < self.end / 2.0).count()
    }

    pub(super) fn first_half(&self) -> impl Iterator<Item = &Sample> {
        (0..self.workers)
            .flat_map(|worker| &(self.of_worker)(worker)[..self.first_half_len(worker)])
    }
}

/// Turns a sample's time into what its event takes when it is not traced.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    longest: f32,
    /// Of the samples, and of an event that is not traced.
    traced_mean: f64,
    mean: f64,
    /// What a remote message costs.
    pub(super) message: f32,
}

impl Scale {
    pub(super) fn new(traces: &Traces<'_>, steady: &Observation) -> Self {
        let all = || (0..traces.workers).flat_map(traces.of_worker);
        let longest = LONGEST_IN_MEANS * mean_nanoseconds(all(), f32::MAX) as f32;
        Self {
            longest,
            traced_mean: mean_nanoseconds(all(), longest),
            mean: steady.event_nanoseconds().max(1.0),
            message: steady.message_nanoseconds() as f32,
        }
    }

    /// For one worker's samples. A small difference from the others is put down to its core.
    pub(super) fn factor_for(self, samples: &[Sample]) -> f32 {
        let speed = self.traced_mean / mean_nanoseconds(samples.iter(), self.longest);
        let is_of_core = (1.0 / CORE_SPEED_SPREAD..=CORE_SPEED_SPREAD).contains(&speed);
        (if is_of_core { speed } else { 1.0 } * self.mean / self.traced_mean) as f32
    }

    pub(super) fn of(self, sample: &Sample, factor: f32) -> f32 {
        sample.nanoseconds.clamp(1.0, self.longest) * factor
    }
}

fn mean_nanoseconds<'s>(samples: impl Iterator<Item = &'s Sample>, longest: f32) -> f64 {
    let (count, sum) = samples.fold((0.0, 0.0), |(count, sum), sample| {
        (count + 1.0, sum + f64::from(sample.nanoseconds.min(longest)))
    });
    f64::max(sum / count, 1.0)
}
