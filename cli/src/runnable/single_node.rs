//! A model that runs on the threads of one process.

use super::advance::{Aborted, Advance};
use super::branch::{BranchRules, check_branch};
use super::ending::{Ending, Findings, Remarks};
use super::reduction::{Reduction, Wanted, reduce};
use super::sampler::{Sampler, results_of};
use super::storable::AsStorable;
use super::typed_run::{Erased, OnPause, TypedRun};
use super::{Attachments, Runnable};
use crate::failure::Failure;
use crate::files::checkpoints::Storable;
use crate::files::header::Header;
use crate::flags::cluster::ClusterFlags;
use crate::flags::model::{FlagValues, ModelFlags};
use crate::flags::{CommonFlags, Executor, RunFlags, TuneFlags};
use crate::metrics::run::{FinalMetrics, RunMetrics};
use crate::scenario::{BadFlag, FlagChange, Scenario, TimeOf, typed_time};
use crate::tuning::Tuning;
use crate::tuning::search::{FixedSettings, Stage};
use crate::tuning::tuner::Tuner;
use std::time::{Duration, Instant};
use valleywarp::cluster::Link;
use valleywarp::{
    Config, Error, LpId, Model, Placement, Run, Simulation, StopHandle, Summary, Time, TimeValue,
    default_threads,
};

/// Turns on the checking mode: that with restores if the program has checkpoints.
pub(crate) type Checking<M> = for<'m> fn(Simulation<'m, M>) -> Simulation<'m, M>;

pub(crate) struct SingleNode<S: Scenario> {
    pub(crate) model: S::Model,
    pub(crate) model_flags: ModelFlags,
    /// `None` if the program has no checkpoints.
    pub(crate) storable: Option<&'static dyn AsStorable<S::Model>>,
    pub(crate) checking: Checking<S::Model>,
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
            let saved = saved_flags(&self.model_flags, flags);
            simulation = self.model_flags.record_in(simulation, &saved);
        }
        Ok(match flags.executor() {
            Executor::Checking => (self.checking)(simulation),
            Executor::Sequential => simulation.sequential(),
            Executor::TimeWarp => simulation,
        })
    }

    pub(super) fn sampler(&self, flags: &RunFlags) -> Result<Option<Sampler<'_, S>>, BadFlag> {
        Sampler::new(&self.model, flags, self.typed_end(&flags.common)?)
    }

    /// Takes a run to its end. The metrics lack the digest and the results.
    pub(super) fn advance(
        &self,
        run: &mut dyn TypedRun<S>,
        flags: &RunFlags,
        sampler: Option<&Sampler<'_, S>>,
        attachments: &mut Attachments<'_>,
        explain: &dyn Fn(Error) -> Failure,
    ) -> Result<FinalMetrics, Failure> {
        let Self { model, model_flags, storable, .. } = self;
        let check = &|saved: &Header, time| {
            let refuse = &|change: &FlagChange<'_, _>| S::refuse_branch(model, change);
            check_branch(S::BRANCH_FLAGS, refuse, model_flags, saved, time)
        };
        let branch_rules = &BranchRules { free: S::BRANCH_FLAGS, check };
        let advance =
            Advance { model_flags, branch_rules, flags, sampler: sampler.map(|it| it as _) };
        advance.run(&mut Erased { run, model, storable: *storable, sampler }, attachments, explain)
    }

    /// What a run has to have on any nodes.
    pub(super) fn check_flags(&self, flags: &RunFlags) -> Result<(), Failure> {
        self.sampler(flags)?;
        check_warm_up(flags, self.typed_end(&flags.common)?)?;
        if flags.checkpoints.are_used() && self.storable.is_none() {
            return Err(Failure::usage(
                "this program has no checkpoints: derive Deserialize on the model's states, messages and \
                 records, and call valleywarp_cli::Program::checkpoints",
            ));
        }
        Ok(())
    }

    /// With the samples, if the run has taken any. The run has to be dropped first. Of several ranks, only
    /// the first has a reduction.
    pub(super) fn metrics(
        &self,
        flags: &RunFlags,
        ending: Ending,
        reduction: Option<Reduction<S::Tally>>,
        sampler: Option<&Sampler<'_, S>>,
    ) -> Result<RunMetrics, Failure> {
        let time = typed_time(ending.at_end.committed_time);
        let findings = match reduction {
            Some(Reduction { digest, tally }) => {
                let results = results_of::<S>(&self.model, tally, time)?;
                let series = sampler.map(|it| it.finish(time, &results)).transpose()?;
                Findings { digest, results, series }
            }
            None => Findings::default(),
        };
        let remarks = Remarks {
            lps: self.model.lp_count(),
            model_flags: &self.model_flags,
            within_warm_up: is_within_warm_up(flags, time),
            how_to_split: &|| S::how_to_split(&self.model),
        };
        Ok(ending.metrics(flags, findings, &remarks))
    }
}

fn check_warm_up<T: Time>(flags: &RunFlags, end: T) -> Result<(), BadFlag> {
    let Some(warm_up) = &flags.study.warm_up else { return Ok(()) };
    let time: T = warm_up.instant("--warm-up")?;
    // A run with a checkpoint may go on later.
    if time >= end && time > Time::ZERO && flags.checkpoints.checkpoint.is_none() {
        let problem = format!("it leaves no time before the end, {end}: give a later --end");
        return Err(BadFlag::new("--warm-up", problem));
    }
    Ok(())
}

fn is_within_warm_up<T: Time>(flags: &RunFlags, time: T) -> bool {
    let warm_up = flags.study.warm_up.as_ref().and_then(|it| it.span("--warm-up").ok());
    warm_up.is_some_and(|warm_up: T| time <= warm_up)
}

/// Those of the checkpoint that is restored, where they are needed: for a flag that names a pipe.
fn saved_flags(own: &ModelFlags, flags: &RunFlags) -> FlagValues {
    let saved = own.names_a_pipe().then(|| Header::peek(&flags.checkpoints));
    saved.flatten().map(|saved| saved.flags()).unwrap_or_default()
}

fn reduce_run<S: Scenario>(
    model: &S::Model,
    run: &Run<'_, S::Model>,
    wanted: Wanted,
) -> Result<Reduction<S::Tally>, Failure> {
    let threads = run.statistics().workers.len().min(default_threads());
    reduce::<S>(model, (0..).map(LpId).zip(run.states()), threads, wanted)
}

impl<S: Scenario> TypedRun<S> for Run<'_, S::Model> {
    fn advance_with_pauses(
        &mut self,
        times: &mut dyn Iterator<Item = TimeOf<S>>,
        period: Duration,
        on_pause: &mut OnPause<'_, S>,
    ) -> Result<Summary<TimeOf<S>>, Aborted> {
        Run::advance_with_pauses(self, times, period, |run, pause| on_pause(run, pause))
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
        let at_end = self.advance(&mut run, flags, sampler, &mut attachments, &explain)?;
        run.finish().map_err(explain)?;
        let reduction = reduce_run::<S>(&self.model, &run, Wanted::TallyAndDigest)?;
        let (statistics, wall_time) = (run.statistics().clone(), started.elapsed());
        drop(run);
        let ending = Ending { at_end, statistics, wall_time, cluster: None };
        self.metrics(flags, ending, Some(reduction), sampler)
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
