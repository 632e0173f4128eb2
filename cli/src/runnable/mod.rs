//! A model with its type erased, so that little else is compiled once for each model.

mod advance;
mod branch;
mod checked_restore;
mod ending;
pub(crate) mod multi_node;
mod reduction;
mod sampler;
pub(crate) mod single_node;
pub(crate) mod storable;
mod typed_run;

use crate::csv_output::{CsvFormatter, CsvOutput};
use crate::failure::Failure;
use crate::files::checkpoints::Checkpoints;
use crate::files::rows::{OutputFile, lock};
use crate::flags::{CommonFlags, RunFlags, TuneFlags};
use crate::metrics::progress::{Observer, UntypedProgress};
use crate::metrics::run::RunMetrics;
use crate::scenario::{BadFlag, OutputOf, Scenario, TimeOf};
use crate::tuning::Tuning;
use crate::tuning::search::Stage;
use sampler::Sampler;
use std::sync::Mutex;
use std::time::Duration;
use valleywarp::cluster::Link;
use valleywarp::{Moment, Replication, Simulation, Snapshot, StopHandle, Time, TimeValue};

/// A model that has been made from its flags.
pub(crate) trait Runnable: Sync {
    /// The end time that these flags give.
    fn end(&self, flags: &CommonFlags) -> Result<TimeValue, BadFlag>;

    /// Refuses flags that this model cannot honour, before any file is opened.
    fn check(&self, flags: &RunFlags) -> Result<(), Failure>;

    fn run(&self, flags: &RunFlags, attachments: Attachments<'_>) -> Result<RunMetrics, Failure>;

    fn tune(
        &self,
        flags: &TuneFlags,
        stop: &StopHandle,
        on_stage: &mut (dyn FnMut(Stage<'_>) + Send),
    ) -> Result<Tuning, Failure>;
}

/// What a run is connected to.
#[derive(Default)]
pub(crate) struct Attachments<'a> {
    pub(crate) stop: StopHandle,
    pub(crate) rows: Option<Rows<'a>>,
    pub(crate) output_file: OutputFile<'a>,
    pub(crate) checkpoints: Option<&'a mut Checkpoints>,
    pub(crate) observer: Option<(Duration, Observer<'a>)>,
    /// The other ranks, under `--mpi`.
    pub(crate) link: Option<&'a mut dyn Link>,
    /// Its share of the machine, if it is one of several runs.
    pub(crate) replication: Option<Replication<'a>>,
}

/// Where the rows go.
pub(crate) enum Rows<'a> {
    Own(&'a mut CsvOutput),
    /// Checkpoints need it too, in the pauses.
    Shared(&'a Mutex<CsvOutput>),
}

/// Outside `attach`, so that it is compiled for each type of time, and not for each model.
fn untyped<T: Time>(observer: Observer<'_>) -> impl FnMut(&Snapshot<T>) + Send {
    |snapshot| observer(&UntypedProgress::of(snapshot))
}

impl<'a> Attachments<'a> {
    /// Connects the stop handle, the output, the sampler and the observer.
    fn attach<'m, S: Scenario>(
        &mut self,
        model: &'m S::Model,
        sampler: Option<&'m Sampler<'m, S>>,
        simulation: Simulation<'m, S::Model>,
    ) -> Simulation<'m, S::Model>
    where
        'a: 'm,
    {
        let mut simulation = simulation.stop_handle(&self.stop);
        // The constant is tested at each use, so that no follower is compiled for other models.
        let mut follower = sampler.filter(|_| S::TALLY_FOLLOWS_OUTPUT).map(Sampler::follower);
        if let Some(mut rows) = self.rows.take() {
            let make_formatter = move || {
                let mut formatter = CsvFormatter::default();
                move |moment: Moment<TimeOf<S>>, record: &OutputOf<S>, text: &mut Vec<u8>| {
                    formatter.format(moment, &S::csv_row(model, moment.lp, record), text)
                }
            };
            simulation =
                simulation.formatted_output(make_formatter, move |moment, record, text| {
                    if S::TALLY_FOLLOWS_OUTPUT
                        && let Some(follower) = &mut follower
                    {
                        follower.follow(moment, &record)?;
                    }
                    let row = || S::csv_row(model, moment.lp, &record);
                    let csv = match &mut rows {
                        Rows::Own(csv) => csv,
                        Rows::Shared(csv) => &mut *lock(csv),
                    };
                    csv.write(row, text)
                });
        } else if S::TALLY_FOLLOWS_OUTPUT
            && let Some(mut follower) = follower
        {
            simulation = simulation.output(move |moment, record| follower.follow(moment, &record));
        }
        if let Some((period, observer)) = self.observer.take() {
            simulation = simulation.observe(period, untyped(observer));
        }
        match self.replication {
            Some(replication) => replication.apply(simulation),
            None => simulation,
        }
    }
}
