//! A model with its type erased, so that little else is compiled once for each model.

pub(crate) mod multi_node;
mod reduction;
pub(crate) mod single_node;
pub(crate) mod storable;

use crate::csv_output::{CsvFormatter, CsvOutput};
use crate::failure::Failure;
use crate::files::checkpoints::Checkpoints;
use crate::files::outputs::{OutputFile, lock};
use crate::flags::{CommonFlags, RunFlags, TuneFlags};
use crate::metrics::progress::{Observer, UntypedProgress};
use crate::metrics::run::RunMetrics;
use crate::scenario::BadFlag;
use crate::tuning::Tuning;
use crate::tuning::search::Stage;
use serde::Serialize;
use std::sync::Mutex;
use std::time::Duration;
use valleywarp::cluster::Link;
use valleywarp::{Model, Simulation, StopHandle, TimeValue};

/// A model that has been made from its flags.
pub(crate) trait Runnable {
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
}

/// Where the rows go.
pub(crate) enum Rows<'a> {
    Own(&'a mut CsvOutput),
    /// Checkpoints need it too, in the pauses.
    Shared(&'a Mutex<CsvOutput>),
}

impl<'a> Attachments<'a> {
    /// Connects the stop handle, the output and the observer.
    pub(crate) fn attach<'m, M: Model<Output: Serialize>>(
        &mut self,
        simulation: Simulation<'m, M>,
    ) -> Simulation<'m, M>
    where
        'a: 'm,
    {
        let mut simulation = simulation.stop_handle(&self.stop);
        if let Some(mut rows) = self.rows.take() {
            let make_formatter = || {
                let mut formatter = CsvFormatter::default();
                move |moment, record: &M::Output, text: &mut Vec<u8>| {
                    formatter.format(moment, record, text)
                }
            };
            simulation =
                simulation.formatted_output(
                    make_formatter,
                    move |_, record, text| match &mut rows {
                        Rows::Own(csv) => csv.write(&record, text),
                        Rows::Shared(csv) => lock(csv).write(&record, text),
                    },
                );
        }
        if let Some((period, observer)) = self.observer.take() {
            simulation =
                simulation.observe(period, |snapshot| observer(&UntypedProgress::of(snapshot)));
        }
        simulation
    }
}
