//! Tuning for a model of any type, without a command line.

use super::Tuning;
use super::search::{self, FixedSettings, Stage};
use super::trials::{Request, RunKind, Trials, TunedModel};
use std::fmt::{self, Debug, Formatter};
use std::time::Duration;
use valleywarp::{
    Config, Error, Model, Pinning, Placement, Simulation, Statistics, StopHandle, Summary,
    default_threads,
};

const TRIAL_TIME: Duration = Duration::from_millis(250);

/// Sizes the arena for a model: one whole sequential run for the peak of buffers, and then some
/// twenty parallel trials, each cut short by the clock.
///
/// ```
/// use std::time::Duration;
/// use valleywarp::Simulation;
/// use valleywarp_cli::Tuner;
/// use valleywarp_models::phold::{Parameters, Phold};
///
/// let model = Phold::new(Parameters::default())?;
/// let tuning = Tuner::new(&model)
///     .configure(|config| config.workers(2).end(1.0))
///     .trial_time(Duration::from_millis(20))
///     .run()?;
/// println!("{tuning}");
///
/// Simulation::new(&model).threads(2).end(1.0).memory_bytes(tuning.minimum_bytes).run()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[doc(alias = "autotune", alias = "memory sizing")]
#[must_use]
pub struct Tuner<'m, M: Model> {
    model: &'m M,
    config: Config<'m, M::Time>,
    pinning: Pinning,
    trial_time: Duration,
    time_limit: Option<Duration>,
    stop: StopHandle,
}

impl<M: Model> Debug for Tuner<'_, M> {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Tuner")
            .field("config", &self.config)
            .field("pinning", &self.pinning)
            .field("trial_time", &self.trial_time)
            .field("time_limit", &self.time_limit)
            .field("stop", &self.stop)
            .finish_non_exhaustive()
    }
}

impl<'m, M: Model> Tuner<'m, M> {
    /// Prepares to tune a run that keeps all cores at work, with automatic placement and seed 1,
    /// until no event is left.
    pub fn new(model: &'m M) -> Self {
        Self {
            model,
            config: Config::new().workers(default_threads()).placement(Placement::Auto),
            pinning: Pinning::Automatic,
            trial_time: TRIAL_TIME,
            time_limit: None,
            stop: StopHandle::new(),
        }
    }

    /// Gives the settings of the run to be tuned. The guarantee holds for its seed, end time,
    /// number of workers and kind of placement. Give the workers with [`Config::workers`]: trials
    /// that park some cannot be compared.
    pub fn configure(
        self,
        change: impl FnOnce(Config<'m, M::Time>) -> Config<'m, M::Time>,
    ) -> Self {
        Self { config: change(self.config), ..self }
    }

    /// Whether the trials' threads are pinned to cores: by default [`Pinning::Automatic`]. Give
    /// what the real run will have.
    pub fn pinning(self, pinning: Pinning) -> Self {
        Self { pinning, ..self }
    }

    /// How long each trial may run once it is set up: by default a quarter of a second.
    pub fn trial_time(self, trial_time: Duration) -> Self {
        Self { trial_time, ..self }
    }

    /// Stops the sequential run after this much wall time. The peak is then that of the part before
    /// [`Tuning::committed_time`].
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }

    /// Lets this handle end the tuning, with what is known by then. Its request is not used up.
    pub fn stop_handle(self, stop: &StopHandle) -> Self {
        Self { stop: stop.clone(), ..self }
    }

    /// Makes the sequential run and then the trials, and returns when all are done.
    ///
    /// # Errors
    ///
    /// Those of [`Simulation::run`], from the first run that fails: above all [`Error::Setup`] for
    /// a setting that is refused, [`Error::Run`] if the model fails or panics, and
    /// [`Error::BeyondMachine`] if even the smallest arena is more than the machine has. A tuning
    /// that is stopped is no error: see [`Tuning::trials_complete`].
    pub fn run(self) -> Result<Tuning, Error> {
        self.run_reporting(FixedSettings::default(), &mut |_| {})
    }

    pub(crate) fn run_reporting(
        self,
        fixed: FixedSettings,
        on_stage: &mut (dyn FnMut(Stage<'_>) + Send),
    ) -> Result<Tuning, Error> {
        let Self { config, trial_time, time_limit, ref stop, .. } = self;
        let trials = Trials { model: &self, config, trial_time, time_limit, stop };
        search::search(&trials, fixed, on_stage)
    }
}

impl<M: Model> TunedModel<M::Time> for Tuner<'_, M> {
    fn bytes(&self, peak_buffers: u64) -> u64 {
        self.config.demand(self.model.lp_count()).peak_buffers(peak_buffers).bytes::<M>()
    }

    fn run_once(
        &self,
        request: Request<'_, M::Time>,
    ) -> Result<(Summary<M::Time>, Statistics), Error> {
        let simulation = Simulation::new(self.model)
            .configure(|_| request.config)
            .pinning(self.pinning)
            .stop_handle(request.stop)
            .observe(request.polling_period, request.observer);
        let simulation = match request.kind {
            // Records wait in buffers too.
            RunKind::Sequential { time_limit } => {
                simulation.sequential().output(|_, _| Ok(())).time_limit(time_limit)
            }
            RunKind::Parallel { arena_bytes } => simulation.memory_bytes(arena_bytes),
        };
        let mut run = simulation.start()?;
        Ok((run.advance()?, run.statistics().clone()))
    }
}
