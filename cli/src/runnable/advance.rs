//! Taking a run to its end, on one machine or on nodes, with its samples and checkpoints.

use super::Attachments;
use super::checked_restore::CheckedRestore;
use super::sampler::Sampler;
use super::storable::AsStorable;
use crate::failure::Failure;
use crate::files::checkpoints::Storable;
use crate::files::header::{SAMPLE_PERIOD_NOTE, SERIES_NOTE};
use crate::flags::RunFlags;
use crate::flags::model::ModelFlags;
use crate::os::console;
use crate::ranks::agree;
use crate::scenario::{Scenario, TimeOf};
use std::time::Duration;
use valleywarp::cluster::Link;
use valleywarp::{Error, Pause, Summary, TimeValue};

pub(super) type OnPause<'p, R, T> = dyn FnMut(&mut R, Pause<T>) -> Result<(), Aborted> + 'p;

/// A `Run`, or a `ClusterRun`.
pub(super) trait AnyRun<S: Scenario> {
    fn advance_with_pauses(
        &mut self,
        times: &mut dyn Iterator<Item = TimeOf<S>>,
        period: Duration,
        on_pause: &mut OnPause<'_, Self, TimeOf<S>>,
    ) -> Result<Summary<TimeOf<S>>, Aborted>;

    /// That of a run that ended at this pause; a tally that follows the output needs no `Model::finish`.
    /// Of several ranks, only the first gets it.
    fn tally(&mut self, model: &S::Model) -> Result<Option<S::Tally>, Aborted>;

    fn as_storable(&mut self, how: &dyn AsStorable<S::Model>) -> &mut dyn Storable;

    fn link(&mut self) -> Option<&mut dyn Link>;
}

/// Why a run with pauses has ended early.
pub(super) enum Aborted {
    Engine(Error),
    InPause(Failure),
}

impl From<Error> for Aborted {
    fn from(error: Error) -> Self {
        Self::Engine(error)
    }
}

impl From<Failure> for Aborted {
    fn from(failure: Failure) -> Self {
        Self::InPause(failure)
    }
}

/// What is to be done in a run's pauses.
pub(super) struct Advance<'a, S: Scenario> {
    pub(super) model: &'a S::Model,
    pub(super) model_flags: &'a ModelFlags,
    pub(super) flags: &'a RunFlags,
    pub(super) storable: Option<&'a dyn AsStorable<S::Model>>,
    pub(super) sampler: Option<&'a Sampler<'a, S>>,
}

impl<S: Scenario> Advance<'_, S> {
    pub(super) fn run(
        &self,
        run: &mut impl AnyRun<S>,
        attachments: Attachments<'_>,
        explain: impl FnOnce(Error) -> Failure,
    ) -> Result<Summary<TimeOf<S>>, Failure> {
        self.try_run(run, attachments).map_err(|aborted| match aborted {
            Aborted::InPause(failure) => failure,
            Aborted::Engine(error) => {
                self.sampler.and_then(Sampler::failure).unwrap_or_else(|| explain(error))
            }
        })
    }

    fn try_run<R: AnyRun<S>>(
        &self,
        run: &mut R,
        attachments: Attachments<'_>,
    ) -> Result<Summary<TimeOf<S>>, Aborted> {
        let Attachments { checkpoints, output_file: mut output, .. } = attachments;
        let mut checkpoints = checkpoints.zip(self.storable);
        if let Some((checkpoints, how)) = &mut checkpoints {
            let period = self.sampler.map(Sampler::period_text);
            let mut checked =
                CheckedRestore::<S>::new(run.as_storable(*how), self.model, self.model_flags);
            let started =
                checkpoints.start(&mut checked, &mut output, self.flags, period.as_deref());
            started.map_err(|failure| checked.explain(failure))?;
            self.go_on_sampling(run, *how, checkpoints.metrics.restored_time)?;
        } else {
            agree(run.link(), output.claim())?;
        }
        let times = &mut self.sampler.into_iter().flat_map(Sampler::pauses);
        run.advance_with_pauses(times, self.flags.checkpoints.period(), &mut |run, pause| match (
            pause,
            &mut checkpoints,
        ) {
            (Pause::Sample(_), _) => self.pass_tally(run),
            (Pause::Checkpoint(time), Some((checkpoints, how))) => {
                let run = run.as_storable(*how);
                self.note_samples(run, time)?;
                Ok(checkpoints.save(run, &mut output)?)
            }
            _ => Ok(()),
        })
    }

    fn pass_tally(&self, run: &mut impl AnyRun<S>) -> Result<(), Aborted> {
        let tally = run.tally(self.model)?;
        let taken =
            self.sampler.zip(tally).map_or(Ok(()), |(sampler, tally)| sampler.take_tally(tally));
        Ok(agree(run.link(), taken)?)
    }

    fn note_samples(&self, run: &mut dyn Storable, time: TimeOf<S>) -> Result<(), Failure> {
        let Some(sampler) = self.sampler else { return Ok(()) };
        let text =
            sampler.with_samples(time, |it| serde_json::to_string(it).map_err(Failure::failed));
        let text = agree(run.link(), text.flatten())?;
        run.notes().insert(SERIES_NOTE.into(), text);
        run.notes().insert(SAMPLE_PERIOD_NOTE.into(), sampler.period_text());
        Ok(())
    }

    fn go_on_sampling(
        &self,
        run: &mut impl AnyRun<S>,
        how: &dyn AsStorable<S::Model>,
        restored_time: Option<TimeValue>,
    ) -> Result<(), Aborted> {
        // A time prints exactly.
        let time = restored_time.and_then(|time| time.to_string().parse().ok());
        let Some((sampler, time)) = self.sampler.zip(time) else { return Ok(()) };
        let note = run.as_storable(how).notes().get(SERIES_NOTE);
        let samples = note.and_then(|text| serde_json::from_str(text).ok());
        let is_first = run.link().is_none_or(|link| link.node().get() == 0);
        if samples.is_none() && is_first && !self.flags.checkpoints.branch {
            console::print_to_stderr(
                "warning: the checkpoint's run took no samples, so they start after its time\n",
            );
        }
        sampler.go_on_from(time, samples.unwrap_or_default());
        if S::TALLY_FOLLOWS_OUTPUT { self.pass_tally(run) } else { Ok(()) }
    }
}
