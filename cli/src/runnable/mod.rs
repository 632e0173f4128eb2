//! A model with its type erased, so that little else is compiled once for each model.

pub(crate) mod multi_node;
pub(crate) mod ranks;
mod reduction;
pub(crate) mod single_node;

use crate::csv_output::{CsvFormatter, CsvOutput};
use crate::failure::Failure;
use crate::flags::{CommonFlags, RunFlags, TuneFlags};
use crate::metrics::progress::{Observer, UntypedProgress};
use crate::metrics::run::RunMetrics;
use crate::os::destination::Destination;
use crate::scenario::BadFlag;
use crate::tuning::Tuning;
use crate::tuning::search::Stage;
use serde::Serialize;
use std::time::Duration;
use valleywarp::cluster::Link;
use valleywarp::{Model, Simulation, StopHandle, TimeValue};

/// A model that has been made from its flags.
pub(crate) trait Runnable {
    /// The end time that these flags give.
    fn end(&self, flags: &CommonFlags) -> Result<TimeValue, BadFlag>;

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
    pub(crate) output: Option<&'a mut CsvOutput>,
    /// The output's file, which is claimed once the run is sure to start.
    pub(crate) output_file: Option<&'a mut Destination>,
    pub(crate) observer: Option<(Duration, Observer<'a>)>,
    /// The other ranks, under `--mpi`.
    pub(crate) link: Option<&'a mut dyn Link>,
}

impl<'a> Attachments<'a> {
    /// Connects the stop handle, the output and the observer.
    pub(crate) fn attach<'m, M: Model<Output: Serialize>>(
        self,
        simulation: Simulation<'m, M>,
    ) -> Simulation<'m, M>
    where
        'a: 'm,
    {
        let mut simulation = simulation.stop_handle(&self.stop);
        if let Some(output) = self.output {
            let make_formatter = || {
                let mut formatter = CsvFormatter::default();
                move |moment, record: &M::Output, text: &mut Vec<u8>| {
                    formatter.format(moment, record, text)
                }
            };
            simulation = simulation
                .formatted_output(make_formatter, |_, record, text| output.write(&record, text));
        }
        if let Some((period, observer)) = self.observer {
            simulation =
                simulation.observe(period, |snapshot| observer(&UntypedProgress::of(snapshot)));
        }
        simulation
    }
}
