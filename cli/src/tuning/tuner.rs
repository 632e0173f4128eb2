//! The runs that tuning makes of a model.

use super::search::{self, FixedSettings, SequentialRun, Stage, TrialRunner, TrialSettings};
use super::{Trial, Tuning};
use crate::metrics::progress::{Observer, UntypedProgress};
use std::fmt::{self, Debug, Formatter};
use std::sync::OnceLock;
use std::time::Duration;
use valleywarp::{
    Config, Error, Model, Pinning, Placement, Simulation, StopHandle, StopReason, Time,
    default_threads,
};

const TRIAL_TIME: Duration = Duration::from_millis(250);
const SEQUENTIAL_POLLING_PERIOD: Duration = Duration::from_millis(100);
const TRIAL_POLLING_PERIOD: Duration = Duration::from_millis(5);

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
        search::search(&self, fixed, on_stage)
    }

    fn simulation<'r>(
        &'r self,
        config: Config<'r, M::Time>,
        stop: &StopHandle,
    ) -> Simulation<'r, M> {
        Simulation::new(self.model).configure(|_| config).pinning(self.pinning).stop_handle(stop)
    }
}

// Each run has a stop handle of its own, since it uses a request up.
impl<M: Model> TrialRunner for Tuner<'_, M> {
    fn is_stopping(&self) -> bool {
        self.stop.is_stopping()
    }

    fn bytes(&self, peak_buffers: u64) -> u64 {
        self.config.demand(self.model.lp_count()).peak_buffers(peak_buffers).bytes::<M>()
    }

    fn sequential(&self, observer: Observer<'_>) -> Result<SequentialRun, Error> {
        let stop = StopHandle::new();
        let mut run = self
            .simulation(self.config, &stop)
            .sequential()
            // Records wait in buffers too.
            .output(|_, _| Ok(()))
            .time_limit(self.time_limit.unwrap_or(Duration::MAX))
            .observe(SEQUENTIAL_POLLING_PERIOD, |snapshot| {
                observer(&UntypedProgress::of(snapshot));
                if self.is_stopping() {
                    stop.stop();
                }
            })
            .start()?;
        let summary = run.advance()?;
        let seconds = run.statistics().wall_time.as_secs_f64();
        Ok(SequentialRun {
            peak_buffers: summary.sequential_peak_buffers.unwrap_or(summary.buffers),
            events_per_second: summary.counters.committed_events() as f64 / seconds,
            stop_reason: summary.stop_reason,
            committed_time: summary.committed_time.value(),
        })
    }

    fn trial(
        &self,
        settings: TrialSettings,
        sequential: &SequentialRun,
    ) -> Result<(Trial, usize), Error> {
        let mut config = self.config;
        if let Some(events) = settings.batch {
            config = config.batch(events);
        }
        if let Some(buffers) = settings.quota {
            config = config.quota(buffers, buffers);
        }
        // Beyond the time that the sequential run reached, nothing is known of the peak.
        if sequential.stop_reason == StopReason::Interrupted
            && let Ok(end) = sequential.committed_time.to_string().parse()
        {
            config = config.end(end);
        }
        let stop = StopHandle::new();
        let first_events = OnceLock::new();
        let mut run = self
            .simulation(config, &stop)
            .memory_bytes(settings.arena_bytes)
            .observe(TRIAL_POLLING_PERIOD, |snapshot| {
                let events = snapshot.counters().committed_events();
                if events > 0 {
                    first_events.get_or_init(|| (snapshot.elapsed, events));
                }
                let ran_for =
                    first_events.get().copied().map(|(since, _)| snapshot.elapsed - since);
                if self.is_stopping() || ran_for.is_some_and(|time| time >= self.trial_time) {
                    stop.stop_at_once();
                }
            })
            .start()?;
        let counters = run.advance()?.counters;
        let elapsed = run.statistics().wall_time;
        let events = counters.committed_events();
        // A run that was nearly over at its first snapshot is timed whole.
        let start = first_events.get().copied().filter(|&(_, before)| before <= events / 2);
        let (since, before) = start.unwrap_or_default();
        let trial = Trial {
            arena_bytes: settings.arena_bytes,
            events_per_second: (events - before) as f64 / (elapsed - since).as_secs_f64(),
            efficiency: counters.efficiency(),
            cancelbacks: counters.cancelbacks,
            batch: (counters.batch as u32).max(1),
            quota: counters.quota as u32,
            delta: counters.delta as u32,
        };
        Ok((trial, run.statistics().workers.len()))
    }
}
