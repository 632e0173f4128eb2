//! A model that runs on the threads of one process.

use super::reduction::{Reduction, reduce};
use super::storable::{Aborted, AsStorable};
use super::{Attachments, Runnable};
use crate::failure::Failure;
use crate::flags::cluster::ClusterFlags;
use crate::flags::model::ModelFlags;
use crate::flags::{CommonFlags, Executor, RunFlags, TuneFlags};
use crate::metrics::advice;
use crate::metrics::run::{FinalMetrics, RunMetrics};
use crate::scenario::{BadFlag, Scenario};
use crate::tuning::Tuning;
use crate::tuning::search::{FixedSettings, Stage};
use crate::tuning::tuner::Tuner;
use std::time::Instant;
use valleywarp::{
    Config, LpId, Model, Placement, Run, Simulation, StopHandle, Summary, Time, TimeValue,
    default_threads,
};

pub(crate) struct SingleNode<S: Scenario> {
    pub(crate) model: S::Model,
    pub(crate) model_flags: ModelFlags,
    /// `None` if the program has no checkpoints.
    pub(crate) storable: Option<&'static dyn AsStorable<S::Model>>,
}

type TimeOf<S> = <<S as Scenario>::Model as Model>::Time;

/// The workers of a run without `--threads`.
#[derive(Clone, Copy)]
enum DefaultWorkers {
    AsManyAsPay,
    OnEveryCore,
}

impl<S: Scenario> SingleNode<S> {
    fn typed_end(&self, flags: &CommonFlags) -> Result<TimeOf<S>, BadFlag> {
        match &flags.end {
            Some(end) => end.instant("--end"),
            None => Ok(S::default_end(&self.model)),
        }
    }

    /// The flags override the model's settings, and those override `workers`.
    fn config(
        &self,
        flags: &CommonFlags,
        workers: DefaultWorkers,
    ) -> Result<Config<'_, TimeOf<S>>, BadFlag> {
        let defaults = match workers {
            DefaultWorkers::AsManyAsPay => Config::new().workers_up_to(default_threads()),
            DefaultWorkers::OnEveryCore => Config::new().workers(default_threads()),
        };
        let mut config = S::configure(&self.model, defaults.placement(Placement::Auto));
        if let Some(threads) = flags.threads {
            config = config.workers(threads);
        }
        flags.kernel.apply(config.seed(flags.seed).end(self.typed_end(flags)?))
    }

    pub(super) fn simulation(&self, flags: &RunFlags) -> Result<Simulation<'_, S::Model>, BadFlag> {
        let workers = if flags.cluster.is_clustered() {
            DefaultWorkers::OnEveryCore
        } else {
            DefaultWorkers::AsManyAsPay
        };
        let config = self.config(&flags.common, workers)?;
        let mut simulation = Simulation::new(&self.model)
            .configure(|_| config)
            .pinning(flags.common.kernel.pinning());
        if let Some(bytes) = flags.memory {
            simulation = simulation.memory_bytes(bytes);
        }
        if let Some(limit) = flags.common.time_limit {
            simulation = simulation.time_limit(limit);
        }
        if flags.checkpoints.are_used() {
            simulation = self.model_flags.record_in(simulation);
        }
        Ok(match flags.executor() {
            Executor::Checking => simulation.checking(),
            Executor::Sequential => simulation.sequential(),
            Executor::TimeWarp => simulation,
        })
    }

    fn run_to_end(
        &self,
        run: &mut Run<'_, S::Model>,
        flags: &RunFlags,
        attachments: Attachments<'_>,
    ) -> Result<FinalMetrics, Failure> {
        let explain = |error| Failure::of_engine(error, flags.memory);
        let Attachments { checkpoints, output_file: mut output, .. } = attachments;
        if let Some((checkpoints, storable)) = checkpoints.zip(self.storable) {
            checkpoints.start(storable.of_run(run), &mut output, flags)?;
            run.advance_with_checkpoints(flags.checkpoints.period(), |run| {
                checkpoints.save(storable.of_run(run), &mut output).map_err(Aborted::InPause)
            })
            .map_err(|aborted| aborted.into_failure(explain))?;
        } else {
            output.claim()?;
            run.advance().map_err(explain)?;
        }
        let summary = run.finish().map_err(explain)?;
        let threads = run.statistics().workers.len().min(default_threads());
        let reduction = reduce::<S>(&self.model, (0..).map(LpId).zip(run.states()), threads)?;
        self.final_metrics(&summary, reduction)
    }

    /// What a run has to have on any nodes.
    pub(super) fn check_flags(&self, flags: &RunFlags) -> Result<(), Failure> {
        self.typed_end(&flags.common)?;
        if flags.checkpoints.are_used() && self.storable.is_none() {
            return Err(Failure::usage(
                "this program has no checkpoints: derive Deserialize on the model's states, messages and \
                 records, and call valleywarp_cli::Program::checkpoints",
            ));
        }
        Ok(())
    }

    pub(super) fn final_metrics(
        &self,
        summary: &Summary<TimeOf<S>>,
        reduction: Reduction<S::Tally>,
    ) -> Result<FinalMetrics, Failure> {
        let results = S::results(&self.model, reduction.tally, summary.committed_time);
        let results = serde_json::to_value(results).map_err(|error| {
            Failure::failed(format!("the model's results do not fit in JSON: {error}"))
        })?;
        Ok(FinalMetrics::new(summary, reduction.digest, results))
    }
}

impl<S: Scenario> Runnable for SingleNode<S> {
    fn end(&self, flags: &CommonFlags) -> Result<TimeValue, BadFlag> {
        self.typed_end(flags).map(Time::value)
    }

    fn check(&self, flags: &RunFlags) -> Result<(), Failure> {
        if flags.cluster.is_clustered() {
            return Err(Failure::usage(
                "this program runs on one node: for --nodes and --mpi, derive Deserialize on the model's \
                 messages and records, and call valleywarp_cli::Program::clusters or main_clustered",
            ));
        }
        self.check_flags(flags)
    }

    fn run(
        &self,
        flags: &RunFlags,
        mut attachments: Attachments<'_>,
    ) -> Result<RunMetrics, Failure> {
        flags.cluster.check_unclustered(&flags.common.kernel)?;
        let started = Instant::now();
        let simulation = attachments.attach(self.simulation(flags)?);
        let mut run =
            simulation.start().map_err(|error| Failure::of_engine(error, flags.memory))?;
        let at_end = self.run_to_end(&mut run, flags, attachments)?;
        let statistics = run.statistics();
        let metrics =
            RunMetrics::new(flags, self.model.lp_count(), at_end, statistics, started.elapsed());
        let advice = statistics.advice_for::<S::Model>().map(advice::with_flags);
        Ok(RunMetrics { advice, ..metrics })
    }

    fn tune(
        &self,
        flags: &TuneFlags,
        stop: &StopHandle,
        on_stage: &mut (dyn FnMut(Stage<'_>) + Send),
    ) -> Result<Tuning, Failure> {
        // It recommends `--threads`, which parks no worker, so neither may a trial.
        let config = self.config(&flags.common, DefaultWorkers::OnEveryCore)?;
        let kernel = &flags.common.kernel;
        ClusterFlags::default().check_unclustered(kernel)?;
        let mut tuner = Tuner::new(&self.model)
            .configure(|_| config)
            .pinning(kernel.pinning())
            .stop_handle(stop);
        if let Some(time) = flags.trial_time {
            tuner = tuner.trial_time(time);
        }
        if let Some(limit) = flags.common.time_limit {
            tuner = tuner.time_limit(limit);
        }
        let fixed = FixedSettings { batch: kernel.batch.is_some(), quota: kernel.quota.is_some() };
        tuner.run_reporting(fixed, on_stage).map_err(|error| Failure::of_engine(error, None))
    }
}
