//! Taking a run to its end, on one machine or on nodes, with its samples and checkpoints.
//!
//! Nothing here has the type of a model, so it is compiled once, and not in a user's crate.

use super::Attachments;
use super::branch::BranchRules;
use super::checked_restore::CheckedRestore;
use crate::failure::Failure;
use crate::files::checkpoints::Storable;
use crate::files::header::{SAMPLE_PERIOD_NOTE, SERIES_NOTE};
use crate::flags::RunFlags;
use crate::flags::model::ModelFlags;
use crate::metrics::run::FinalMetrics;
use crate::metrics::series::Sample;
use crate::os::console;
use crate::ranks::agree;
use std::time::Duration;
use valleywarp::cluster::Link;
use valleywarp::{Error, TimeValue};

/// Is given a run that has paused for a checkpoint, and its time.
pub(super) type OnCheckpoint<'c> =
    dyn FnMut(&mut dyn AnyRun, TimeValue) -> Result<(), Aborted> + 'c;

/// A run of any model.
pub(super) trait AnyRun {
    /// Takes the samples on its way. The metrics lack the digest and the results.
    fn advance(
        &mut self,
        checkpoint_period: Duration,
        on_checkpoint: &mut OnCheckpoint<'_>,
    ) -> Result<FinalMetrics, Aborted>;

    /// Gives the sampler the states' tally.
    fn pass_tally(&mut self) -> Result<(), Aborted>;

    /// `None` if the program has no checkpoints.
    fn as_storable(&mut self) -> Option<&mut dyn Storable>;

    fn link(&mut self) -> Option<&mut dyn Link>;
}

/// A sampler of any model.
pub(super) trait AnySampler {
    /// The same however the flag has written it.
    fn period_text(&self) -> String;

    fn follows_output(&self) -> bool;

    /// For a run that is restored at `time`, with the samples that it had.
    fn go_on_from(&self, time: TimeValue, samples: Vec<Sample>);

    /// The samples of a run that is paused at `time`.
    fn to_json(&self, time: TimeValue) -> Result<String, Failure>;

    /// The true cause, if it has made the sink fail.
    fn failure(&self) -> Option<Failure>;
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
pub(super) struct Advance<'a> {
    pub(super) model_flags: &'a ModelFlags,
    pub(super) branch_rules: &'a BranchRules<'a>,
    pub(super) flags: &'a RunFlags,
    pub(super) sampler: Option<&'a dyn AnySampler>,
}

impl Advance<'_> {
    pub(super) fn run(
        &self,
        run: &mut dyn AnyRun,
        attachments: &mut Attachments<'_>,
        explain: &dyn Fn(Error) -> Failure,
    ) -> Result<FinalMetrics, Failure> {
        self.try_run(run, attachments).map_err(|aborted| match aborted {
            Aborted::InPause(failure) => failure,
            Aborted::Engine(error) => {
                self.sampler.and_then(AnySampler::failure).unwrap_or_else(|| explain(error))
            }
        })
    }

    fn try_run(
        &self,
        run: &mut dyn AnyRun,
        attachments: &mut Attachments<'_>,
    ) -> Result<FinalMetrics, Aborted> {
        let Attachments { checkpoints, output_file: output, .. } = attachments;
        if let Some((checkpoints, storable)) = checkpoints.as_mut().zip(run.as_storable()) {
            let period = self.sampler.map(AnySampler::period_text);
            let mut checked = CheckedRestore::new(storable, self.branch_rules, self.model_flags);
            let started = checkpoints.start(&mut checked, output, self.flags, period.as_deref());
            started.map_err(|failure| checked.explain(failure))?;
            self.go_on_sampling(run, checkpoints.metrics.restored_time)?;
        } else {
            agree(run.link(), output.claim())?;
        }
        run.advance(self.flags.checkpoints.period(), &mut |run, time| {
            if let Some((checkpoints, run)) = checkpoints.as_mut().zip(run.as_storable()) {
                self.note_samples(run, time)?;
                checkpoints.save(run, output)?;
            }
            Ok(())
        })
    }

    fn note_samples(&self, run: &mut dyn Storable, time: TimeValue) -> Result<(), Failure> {
        let Some(sampler) = self.sampler else { return Ok(()) };
        let text = agree(run.link(), sampler.to_json(time))?;
        run.notes().insert(SERIES_NOTE.into(), text);
        run.notes().insert(SAMPLE_PERIOD_NOTE.into(), sampler.period_text());
        Ok(())
    }

    fn go_on_sampling(
        &self,
        run: &mut dyn AnyRun,
        restored_time: Option<TimeValue>,
    ) -> Result<(), Aborted> {
        let Some((sampler, time)) = self.sampler.zip(restored_time) else { return Ok(()) };
        let note = run.as_storable().and_then(|run| run.notes().get(SERIES_NOTE));
        let samples = note.and_then(|text| serde_json::from_str(text).ok());
        let is_first = run.link().is_none_or(|link| link.node().get() == 0);
        if samples.is_none() && is_first && !self.flags.checkpoints.branch {
            console::print_to_stderr(
                "warning: the checkpoint's run took no samples, so they start after its time\n",
            );
        }
        sampler.go_on_from(time, samples.unwrap_or_default());
        if sampler.follows_output() { run.pass_tally() } else { Ok(()) }
    }
}
