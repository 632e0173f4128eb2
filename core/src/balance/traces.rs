//! Reading the traces of a stretch.

use super::meter::Sample;
use super::observation::Observation;

/// An event that took this many times the mean has probably lost its core.
const LONGEST_IN_MEANS: f32 = 30.0;

/// A core can be this much faster or slower than the mean for a while.
const CORE_SPEED_SPREAD: f64 = 1.25;
/// And this much for a moment: it touches new memory, or shares its hardware with another thread.
const BRIEF_CORE_SPEED_SPREAD: f64 = 1.6;
const BRIEF_NANOSECONDS: f64 = 5e7;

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
    core_spread: f64,
    /// What a remote message costs.
    pub(super) message: f32,
}

impl Scale {
    pub(super) fn new(traces: &Traces<'_>, steady: &Observation) -> Self {
        let all = || (0..traces.workers).flat_map(traces.of_worker);
        let longest = LONGEST_IN_MEANS * mean_nanoseconds(all(), f32::MAX) as f32;
        let mut scale = Self {
            longest,
            traced_mean: mean_nanoseconds(all(), longest),
            mean: steady.event_nanoseconds().max(1.0),
            core_spread: BRIEF_CORE_SPEED_SPREAD,
            message: steady.message_nanoseconds() as f32,
        };
        let mut speeds =
            (0..traces.workers).map(|worker| scale.core_speed((traces.of_worker)(worker)));
        if steady.nanoseconds >= BRIEF_NANOSECONDS || speeds.any(|speed| speed.is_none()) {
            scale.core_spread = CORE_SPEED_SPREAD;
        }
        scale
    }

    /// `None` if the samples differ too much from the mean for their core to be the cause.
    fn core_speed(self, samples: &[Sample]) -> Option<f64> {
        let speed = self.traced_mean / mean_nanoseconds(samples.iter(), self.longest);
        (1.0 / self.core_spread..=self.core_spread).contains(&speed).then_some(speed)
    }

    /// For one worker's samples. A small difference from the others is put down to its core.
    pub(super) fn factor_for(self, samples: &[Sample]) -> f32 {
        (self.core_speed(samples).unwrap_or(1.0) * self.mean / self.traced_mean) as f32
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
