//! The little of a run that needs the model's type, and how that type is erased.

use super::advance::{Aborted, AnyRun, OnCheckpoint};
use super::sampler::Sampler;
use super::storable::AsStorable;
use crate::files::checkpoints::Storable;
use crate::metrics::run::FinalMetrics;
use crate::ranks::agree;
use crate::scenario::{Scenario, TimeOf};
use std::time::Duration;
use valleywarp::cluster::Link;
use valleywarp::{Pause, Summary, Time};

pub(super) type OnPause<'p, S> =
    dyn FnMut(&mut dyn TypedRun<S>, Pause<TimeOf<S>>) -> Result<(), Aborted> + 'p;

/// A `Run`, or a `ClusterRun`.
pub(super) trait TypedRun<S: Scenario> {
    fn advance_with_pauses(
        &mut self,
        times: &mut dyn Iterator<Item = TimeOf<S>>,
        period: Duration,
        on_pause: &mut OnPause<'_, S>,
    ) -> Result<Summary<TimeOf<S>>, Aborted>;

    /// That of a run that ended at this pause; a tally that follows the output needs no `Model::finish`.
    /// Of several ranks, only the first gets it.
    fn tally(&mut self, model: &S::Model) -> Result<Option<S::Tally>, Aborted>;

    fn as_storable(&mut self, how: &dyn AsStorable<S::Model>) -> &mut dyn Storable;

    fn link(&mut self) -> Option<&mut dyn Link>;
}

/// A run with all else that has the model's type.
pub(super) struct Erased<'a, S: Scenario> {
    pub(super) run: &'a mut dyn TypedRun<S>,
    pub(super) model: &'a S::Model,
    pub(super) storable: Option<&'a dyn AsStorable<S::Model>>,
    pub(super) sampler: Option<&'a Sampler<'a, S>>,
}

impl<S: Scenario> AnyRun for Erased<'_, S> {
    fn advance(
        &mut self,
        checkpoint_period: Duration,
        on_checkpoint: &mut OnCheckpoint<'_>,
    ) -> Result<FinalMetrics, Aborted> {
        let Self { model, storable, sampler, .. } = *self;
        let mut pauses = sampler.map(Sampler::pauses);
        let times = &mut std::iter::from_fn(|| pauses.as_mut()?.next());
        let summary =
            self.run.advance_with_pauses(times, checkpoint_period, &mut |run, pause| {
                let run = &mut Erased { run, model, storable, sampler };
                match pause {
                    Pause::Sample(_) => run.pass_tally(),
                    Pause::Checkpoint(time) => on_checkpoint(run, time.value()),
                    _ => Ok(()),
                }
            })?;
        Ok(FinalMetrics::new(&summary))
    }

    fn pass_tally(&mut self) -> Result<(), Aborted> {
        let tally = self.run.tally(self.model)?;
        let taken =
            self.sampler.zip(tally).map_or(Ok(()), |(sampler, tally)| sampler.take_tally(tally));
        Ok(agree(self.run.link(), taken)?)
    }

    fn as_storable(&mut self) -> Option<&mut dyn Storable> {
        Some(self.run.as_storable(self.storable?))
    }

    fn link(&mut self) -> Option<&mut dyn Link> {
        self.run.link()
    }
}
