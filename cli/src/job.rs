//! A model with its type erased, so that little else is compiled once for each model.

use crate::cluster::ClusterFlags;
use crate::csv_output::CsvOutput;
use crate::destination::Destination;
use crate::failure::Failure;
use crate::flags::{CommonFlags, RunFlags, TuneFlags};
use crate::harvest::{Harvest, harvest};
use crate::record::{Ending, RunRecord};
use crate::scenario::{BadFlag, Scenario};
use crate::tune::{Fixed, Stage, Tuner, Tuning};
use serde::Serialize;
use std::time::{Duration, Instant};
use valleywarp::cluster::Link;
use valleywarp::{
    Config, Counters, LpId, Model, Run, Simulation, Snapshot, StopHandle, Summary, Time, TimeValue,
    WorkerSnapshot, default_threads,
};

/// A model that has been made from its flags.
pub(crate) trait Job {
    /// The end time that these flags give.
    fn end(&self, flags: &CommonFlags) -> Result<TimeValue, BadFlag>;

    fn run(&self, flags: &RunFlags, attachments: Attachments<'_>) -> Result<RunRecord, Failure>;

    fn tune(
        &self,
        flags: &TuneFlags,
        stop: &StopHandle,
        watch: &mut (dyn FnMut(Stage<'_>) + Send),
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
            simulation = simulation.output(|moment, record| output.write(moment, &record));
        }
        if let Some((period, observer)) = self.observer {
            simulation = simulation.observe(period, |snapshot| observer(&Glimpse::of(snapshot)));
        }
        simulation
    }
}

pub(crate) type Observer<'a> = &'a mut (dyn FnMut(&Glimpse<'_>) + Send);

/// A [`Snapshot`] without the type of its time.
pub(crate) struct Glimpse<'s> {
    pub(crate) elapsed: Duration,
    pub(crate) gvt: TimeValue,
    pub(crate) sender: Option<LpId>,
    pub(crate) counters: Counters,
    pub(crate) workers: &'s [WorkerSnapshot],
}

impl<'s> Glimpse<'s> {
    pub(crate) fn of<T: Time>(snapshot: &'s Snapshot<T>) -> Self {
        Self {
            elapsed: snapshot.elapsed,
            gvt: snapshot.gvt.value(),
            sender: snapshot.sender,
            counters: snapshot.counters(),
            workers: &snapshot.workers,
        }
    }
}

pub(crate) struct ModelJob<S: Scenario>(pub(crate) S::Model);

type TimeOf<S> = <<S as Scenario>::Model as Model>::Time;

impl<S: Scenario> ModelJob<S> {
    fn typed_end(&self, flags: &CommonFlags) -> Result<TimeOf<S>, BadFlag> {
        flags.end.as_ref().map_or_else(|| Ok(S::default_end(&self.0)), |end| end.instant("--end"))
    }

    fn config(&self, flags: &CommonFlags) -> Result<Config<'_, TimeOf<S>>, BadFlag> {
        let config = S::configure(&self.0, Config::new().workers(default_threads()));
        let config = flags.threads.map_or(config, |threads| config.workers(threads));
        flags.kernel.apply(config.seed(flags.seed).end(self.typed_end(flags)?))
    }

    pub(crate) fn simulation(&self, flags: &RunFlags) -> Result<Simulation<'_, S::Model>, BadFlag> {
        let config = self.config(&flags.common)?;
        let mut simulation =
            Simulation::new(&self.0).configure(|_| config).pinning(flags.common.kernel.pinning());
        if let Some(bytes) = flags.memory {
            simulation = simulation.memory_bytes(bytes);
        }
        if let Some(limit) = flags.common.time_limit {
            simulation = simulation.time_limit(limit);
        }
        Ok(match (flags.check, flags.sequential) {
            (true, _) => simulation.checking(),
            (_, true) => simulation.sequential(),
            _ => simulation,
        })
    }

    fn conclude(&self, run: &mut Run<'_, S::Model>, flags: &RunFlags) -> Result<Ending, Failure> {
        let finished = run.advance().and_then(|_| run.finish());
        let summary = finished.map_err(|error| Failure::of_engine(error, flags.memory))?;
        let threads = run.statistics().workers.len().min(default_threads());
        let harvest = harvest::<S>(&self.0, (0..).map(LpId).zip(run.states()), threads)?;
        self.ending(&summary, harvest)
    }

    pub(crate) fn ending(
        &self,
        summary: &Summary<TimeOf<S>>,
        harvest: Harvest<S::Tally>,
    ) -> Result<Ending, Failure> {
        let results = S::results(&self.0, harvest.tally, summary.committed_time);
        let results = serde_json::to_value(results).map_err(|error| {
            Failure::failed(format!("the model's results do not fit in JSON: {error}"))
        })?;
        Ok(Ending::new(summary, harvest.digest, results))
    }
}

impl<S: Scenario> Job for ModelJob<S> {
    fn end(&self, flags: &CommonFlags) -> Result<TimeValue, BadFlag> {
        self.typed_end(flags).map(Time::value)
    }

    fn run(
        &self,
        flags: &RunFlags,
        mut attachments: Attachments<'_>,
    ) -> Result<RunRecord, Failure> {
        if flags.cluster.is_clustered() {
            return Err(Failure::usage(
                "this program runs on one node: for --nodes and --mpi, derive Deserialize on the model's \
                 messages and records, and call valleywarp_cli::main_clustered",
            ));
        }
        flags.cluster.check_unclustered(&flags.common.kernel)?;
        let started = Instant::now();
        let output_file = attachments.output_file.take();
        let simulation = attachments.attach(self.simulation(flags)?);
        let mut run =
            simulation.start().map_err(|error| Failure::of_engine(error, flags.memory))?;
        output_file.map_or(Ok(()), Destination::claim).map_err(Failure::of_output)?;
        let ending = self.conclude(&mut run, flags)?;
        Ok(RunRecord::new(flags, self.0.lp_count(), ending, run.statistics(), started.elapsed()))
    }

    fn tune(
        &self,
        flags: &TuneFlags,
        stop: &StopHandle,
        watch: &mut (dyn FnMut(Stage<'_>) + Send),
    ) -> Result<Tuning, Failure> {
        let (config, kernel) = (self.config(&flags.common)?, &flags.common.kernel);
        ClusterFlags::default().check_unclustered(kernel)?;
        let mut tuner =
            Tuner::new(&self.0).configure(|_| config).pinning(kernel.pinning()).stop_handle(stop);
        if let Some(time) = flags.trial_time {
            tuner = tuner.trial_time(time);
        }
        if let Some(limit) = flags.common.time_limit {
            tuner = tuner.time_limit(limit);
        }
        let fixed = Fixed { batch: kernel.batch.is_some(), quota: kernel.quota.is_some() };
        tuner.run_watched(fixed, watch).map_err(|error| Failure::of_engine(error, None))
    }
}
