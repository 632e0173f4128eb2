//! A model that runs on the threads of one process.

use super::advance::{Aborted, Advance, AnyRun, OnPause};
use super::reduction::{Reduction, Wanted, reduce};
use super::sampler::{Sampler, results_of};
use super::storable::AsStorable;
use super::{Attachments, Runnable};
use crate::failure::Failure;
use crate::files::checkpoints::Storable;
use crate::files::header::Header;
use crate::flags::cluster::ClusterFlags;
use crate::flags::model::ModelFlags;
use crate::flags::{CommonFlags, Executor, RunFlags, TuneFlags};
use crate::metrics::advice;
use crate::metrics::run::{FinalMetrics, RunMetrics};
use crate::metrics::series::Sample;
use crate::scenario::{BadFlag, Scenario, TimeOf};
use crate::tuning::Tuning;
use crate::tuning::search::{FixedSettings, Stage};
use crate::tuning::tuner::Tuner;
use std::time::{Duration, Instant};
use valleywarp::cluster::Link;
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
            let saved = self.model_flags.names_a_pipe().then(|| Header::peek(&flags.checkpoints));
            let saved = saved.flatten().map(|saved| saved.flags()).unwrap_or_default();
            simulation = self.model_flags.record_in(simulation, &saved);
        }
        Ok(match flags.executor() {
            Executor::Checking => match self.storable {
                Some(storable) => storable.checking(simulation),
                None => simulation.checking(),
            },
            Executor::Sequential => simulation.sequential(),
            Executor::TimeWarp => simulation,
        })
    }

    pub(super) fn sampler(&self, flags: &RunFlags) -> Result<Option<Sampler<'_, S>>, BadFlag> {
        Sampler::new(&self.model, flags, self.typed_end(&flags.common)?)
    }

    pub(super) fn advance<'a>(
        &'a self,
        flags: &'a RunFlags,
        sampler: Option<&'a Sampler<'a, S>>,
    ) -> Advance<'a, S> {
        let Self { model, model_flags, storable } = self;
        Advance { model, model_flags, flags, storable: *storable, sampler }
    }

    /// Adds what a reader of the results has to know of the model's flags.
    pub(super) fn with_remarks(
        &self,
        metrics: RunMetrics,
        flags: &RunFlags,
        time: TimeOf<S>,
    ) -> RunMetrics {
        let warm_up = flags.study.warm_up.as_ref().and_then(|it| it.span("--warm-up").ok());
        let within_warm_up = warm_up.is_some_and(|warm_up: TimeOf<S>| time <= warm_up);
        RunMetrics { edge_lists: self.model_flags.edge_lists(), within_warm_up, ..metrics }
    }

    /// What a run has to have on any nodes.
    pub(super) fn check_flags(&self, flags: &RunFlags) -> Result<(), Failure> {
        self.sampler(flags)?;
        if let Some(warm_up) = &flags.study.warm_up {
            let (time, end) =
                (warm_up.instant::<TimeOf<S>>("--warm-up")?, self.typed_end(&flags.common)?);
            // A run with a checkpoint may go on later.
            if time >= end && time > Time::ZERO && flags.checkpoints.checkpoint.is_none() {
                let problem =
                    format!("it leaves no time before the end, {end}: give a later --end");
                return Err(BadFlag::new("--warm-up", problem).into());
            }
        }
        if flags.checkpoints.are_used() && self.storable.is_none() {
            return Err(Failure::usage(
                "this program has no checkpoints: derive Deserialize on the model's states, messages and \
                 records, and call valleywarp_cli::Program::checkpoints",
            ));
        }
        Ok(())
    }

    /// With the samples, if the run has taken any. The run has to be dropped first.
    pub(super) fn final_metrics(
        &self,
        summary: &Summary<TimeOf<S>>,
        reduction: Reduction<S::Tally>,
        sampler: Option<&Sampler<'_, S>>,
    ) -> Result<(FinalMetrics, Option<Vec<Sample>>), Failure> {
        let results = results_of::<S>(&self.model, reduction.tally, summary.committed_time)?;
        let series = sampler.map(|it| it.finish(summary.committed_time, &results)).transpose()?;
        Ok((FinalMetrics::new(summary, reduction.digest, results), series))
    }
}

fn reduce_run<S: Scenario>(
    model: &S::Model,
    run: &Run<'_, S::Model>,
    wanted: Wanted,
) -> Result<Reduction<S::Tally>, Failure> {
    let threads = run.statistics().workers.len().min(default_threads());
    reduce::<S>(model, (0..).map(LpId).zip(run.states()), threads, wanted)
}

impl<S: Scenario> AnyRun<S> for Run<'_, S::Model> {
    fn advance_with_pauses(
        &mut self,
        times: &mut dyn Iterator<Item = TimeOf<S>>,
        period: Duration,
        on_pause: &mut OnPause<'_, Self, TimeOf<S>>,
    ) -> Result<Summary<TimeOf<S>>, Aborted> {
        Run::advance_with_pauses(self, times, period, on_pause)
    }

    fn tally(&mut self, model: &S::Model) -> Result<Option<S::Tally>, Aborted> {
        let reduce = |run: &Self| reduce_run::<S>(model, run, Wanted::Tally);
        let reduction = if S::TALLY_FOLLOWS_OUTPUT { reduce(self) } else { self.preview(reduce)? };
        Ok(Some(reduction?.tally))
    }

    fn as_storable(&mut self, how: &dyn AsStorable<S::Model>) -> &mut dyn Storable {
        how.of_run(self)
    }

    fn link(&mut self) -> Option<&mut dyn Link> {
        None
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
        let explain = |error| Failure::of_engine(error, flags.memory);
        let sampler = self.sampler(flags)?;
        let sampler = sampler.as_ref();
        let simulation = attachments.attach(&self.model, sampler, self.simulation(flags)?);
        let mut run = simulation.start().map_err(explain)?;
        let summary = self.advance(flags, sampler).run(&mut run, attachments, explain)?;
        run.finish().map_err(explain)?;
        let reduction = reduce_run::<S>(&self.model, &run, Wanted::TallyAndDigest)?;
        let (statistics, wall_time) = (run.statistics().clone(), started.elapsed());
        drop(run);
        let (at_end, series) = self.final_metrics(&summary, reduction, sampler)?;
        let metrics = RunMetrics::new(flags, self.model.lp_count(), at_end, &statistics, wall_time);
        let advice =
            statistics.advice().map(|it| advice::with_flags(it, S::how_to_split(&self.model)));
        Ok(self.with_remarks(
            RunMetrics { advice, series, ..metrics },
            flags,
            summary.committed_time,
        ))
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
