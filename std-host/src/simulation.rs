//! Setting a run up.

use crate::controls::{StopHandle, StopListener, TimeBarrier};
use crate::driver::Pinning;
use crate::error::Error;
use crate::formatting::Formatting;
use crate::links::{Partition, with_room_for_partition};
use crate::memory::OwnedEngine;
use crate::monitor::Snapshot;
use crate::outcome::Outcome;
use crate::run::Run;
use crate::settings::HostSettings;
use serde::Serialize;
use std::fmt;
use std::io;
use std::time::{Duration, Instant};
use valleywarp_core::checkpoint::{Checkpointable, RestoreMode};
use valleywarp_core::cluster::Cluster;
use valleywarp_core::{
    Config, Engine, ExecutorKind, Model, Moment, OutputMode, Placement, SetupError,
};
use valleywarp_platform::cores::default_threads;
use valleywarp_tuning::budget::Budget;

/// A model and the settings for one run of it. See the [crate's front page](crate) for an example.
///
/// A run wraps the process's panic hook, to keep speculative panics from it. Those of other threads
/// pass through. A hook that is set while a run is advancing sees them until no run is.
///
/// The model's code may run on any thread, and with one worker in use on the calling one, for the
/// first milliseconds of each advance.
#[must_use]
pub struct Simulation<'m, M: Model> {
    pub(crate) model: &'m M,
    config: Config<'m, M::Time>,
    pub(crate) executor: ExecutorKind<M>,
    pub(crate) memory_bytes: Option<u64>,
    pub(crate) host: HostSettings<'m, M>,
}

impl<'m, M: Model> Simulation<'m, M> {
    /// Time Warp on as many cores as pay, with [automatic placement](Placement::Auto) and seed 1, until
    /// no event is left.
    pub fn new(model: &'m M) -> Self {
        Self {
            model,
            config: Config::new().workers_up_to(default_threads()).placement(Placement::Auto),
            executor: ExecutorKind::TIME_WARP,
            memory_bytes: None,
            host: HostSettings::default(),
        }
    }

    /// The number of threads, each with one worker. It changes the speed, never the result. By
    /// default a run has up to [`default_threads`], and parks those that do not pay.
    pub fn threads(self, threads: usize) -> Self {
        self.configure(|config| config.workers(threads))
    }

    /// Uses the plain executor, which has one thread and no rollback machinery.
    pub fn sequential(self) -> Self {
        Self { executor: ExecutorKind::SEQUENTIAL, ..self }
    }

    /// For a run that has that many cores. An executor with one worker stays.
    pub(crate) fn on_cores(self, cores: usize) -> Self {
        if self.executor.has_one_worker() {
            self
        } else if cores == 1 {
            self.sequential()
        } else {
            self.configure(|config| config.workers_up_to(cores))
        }
    }

    /// Runs sequentially, but undoes and repeats each event, and fails at the first that does not
    /// come out the same. Such an event would make parallel runs differ. For a model with checkpoints,
    /// use [`checking_restores`](Self::checking_restores).
    pub fn checking(self) -> Self
    where
        M: Model<State: Serialize, Message: Serialize, Output: Serialize>,
    {
        Self { executor: ExecutorKind::checking(), ..self }
    }

    /// The seed of all LPs' random streams.
    pub fn seed(self, seed: u64) -> Self {
        self.configure(|config| config.seed(seed))
    }

    /// The run handles exactly the events with a time below this.
    pub fn end(self, end: M::Time) -> Self {
        self.configure(|config| config.end(end))
    }

    /// Changes the kernel's settings: `configure(|config| config.batch(32))`.
    pub fn configure(
        self,
        change: impl FnOnce(Config<'m, M::Time>) -> Config<'m, M::Time>,
    ) -> Self {
        Self { config: change(self.config), ..self }
    }

    /// The size of the arena. By default most of the machine's memory is reserved, and only what
    /// the run touches is used. [`Demand`](crate::Demand) gives a size that is sure to do. If the
    /// model's [links](Model::links) place the LPs, their table of 8 bytes each comes on top.
    pub fn memory_bytes(self, bytes: u64) -> Self {
        Self { memory_bytes: Some(bytes), ..self }
    }

    /// Whether each thread is pinned to a core. Turn it off for runs that share a machine.
    pub fn pinning(mut self, pinning: Pinning) -> Self {
        self.host.pinning = pinning;
        self
    }

    /// Streams the records that the model [emits](crate::Context::emit) to `sink`, once each,
    /// committed and in the sequential order. A slow sink holds the run back, and an error ends it.
    pub fn output(
        mut self,
        mut sink: impl FnMut(Moment<M::Time>, M::Output) -> io::Result<()> + Send + 'm,
    ) -> Self {
        self.host.callbacks.sink = Some(Box::new(move |moment, record, _| sink(moment, record)));
        self.host.formatting = None;
        self
    }

    /// Like [`output`](Self::output), with the records turned into text on all threads.
    ///
    /// Each thread gets a formatter from `make_formatter`, and a new one after a pause. A formatter writes the text of a committed
    /// record into an empty vector. `sink` then gets each record with its text, in the sequential
    /// order. A record on which a formatter fails or panics may be formatted once more, and ends
    /// the run in its turn.
    ///
    /// ```
    /// # use valleywarp::*;
    /// # struct Ticks;
    /// # impl Model for Ticks {
    /// #     type Time = u64; type State = (); type Message = (); type Output = char;
    /// #     fn lp_count(&self) -> u32 { 2 }
    /// #     fn init(&self, context: &mut Init<Self>) -> Result<(), ModelError> { Ok(context.emit_after(5, 'x')) }
    /// #     fn handle(&self, _: &mut (), _: &(), _: &mut Context<Self>) -> Result<(), ModelError> { Ok(()) }
    /// # }
    /// use std::io::Write;
    ///
    /// let line = |at: Moment<u64>, record: &char, text: &mut Vec<u8>| writeln!(text, "{} {record}", at.lp);
    /// let mut file = Vec::new();
    /// Simulation::new(&Ticks).formatted_output(|| line, |_, _, text| file.write_all(text)).run()?;
    /// assert_eq!(file, b"0 x\n1 x\n");
    /// # Ok::<(), Error>(())
    /// ```
    pub fn formatted_output<F>(
        mut self,
        make_formatter: impl Fn() -> F + Send + 'm,
        sink: impl FnMut(Moment<M::Time>, M::Output, &[u8]) -> io::Result<()> + Send + 'm,
    ) -> Self
    where
        F: FnMut(Moment<M::Time>, &M::Output, &mut Vec<u8>) -> io::Result<()> + Send + 'm,
    {
        self.host.callbacks.sink = Some(Box::new(sink));
        self.host.formatting = Some(Formatting::new(make_formatter));
        self
    }

    /// Calls back whenever GVT reaches a new time, after all earlier output. It runs on a worker's
    /// thread, many thousands of times a second, so it should be quick.
    pub fn on_gvt(mut self, callback: impl FnMut(M::Time) + Send + 'm) -> Self {
        self.host.callbacks.on_gvt = Some(Box::new(callback));
        self
    }

    /// Shows `observer` the run once a `period`, on the thread that started it. No worker waits for
    /// it.
    pub fn observe(
        mut self,
        period: Duration,
        observer: impl FnMut(&Snapshot<M::Time>) + Send + 'm,
    ) -> Self {
        self.host.monitor.observer =
            Some((period.max(Duration::from_millis(1)), Box::new(observer)));
        self
    }

    /// Lets this handle, or any clone of it, stop the run from another thread or a callback.
    pub fn stop_handle(mut self, stop: &StopHandle) -> Self {
        self.host.stop = StopListener::new(stop);
        self
    }

    /// Stops this run alone, as a [`StopHandle`] would, after this much wall time since it started or
    /// resumed.
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.host.monitor.time_limit = Some(limit);
        self
    }

    /// Runs no event at or beyond the barrier's time, until the barrier is moved.
    pub fn time_barrier(mut self, barrier: &TimeBarrier<M::Time>) -> Self {
        barrier.mark_moved();
        self.host.callbacks.barrier = Some(barrier.clone());
        self
    }

    /// The name under which checkpoints know the model: by default that of its type, without paths.
    /// A checkpoint with another name is refused.
    pub fn model_name(mut self, name: impl Into<String>) -> Self {
        self.host.identity.set_model_name(name.into());
        self
    }

    /// Records one of the model's parameters in the run's checkpoints, since the engine cannot see them.
    /// A checkpoint whose parameters differ is refused, unless the run is a [branch](Self::branch).
    pub fn checkpoint_parameter(
        mut self,
        name: impl Into<String>,
        value: impl fmt::Display,
    ) -> Self {
        self.host.identity.set_parameter(name.into(), value.to_string(), None);
        self
    }

    /// A [`checkpoint_parameter`](Self::checkpoint_parameter) that older checkpoints lack. They count as having `default`.
    pub fn checkpoint_parameter_or<T: fmt::Display>(
        mut self,
        name: impl Into<String>,
        value: T,
        default: T,
    ) -> Self {
        self.host.identity.set_parameter(name.into(), value.to_string(), Some(default.to_string()));
        self
    }

    /// Like [`start`](Self::start), but the run is paused where a [checkpoint](Run::save) was. It goes on
    /// as the saved run would, whatever its executor, threads, placement and memory.
    ///
    /// # Errors
    ///
    /// Those of [`start`](Self::start) and [`Run::restore`].
    pub fn restore(self, checkpoint: impl io::Read) -> Result<Run<'m, M>, Error>
    where
        M: Checkpointable,
    {
        let mut run = self.start()?;
        run.restore(checkpoint, RestoreMode::Continue).map(|_| run)
    }

    /// Like [`restore`](Self::restore), for a [run of its own](RestoreMode::Branch) from a warm start: the
    /// seed and the parameters may differ.
    ///
    /// # Errors
    ///
    /// Those of [`start`](Self::start) and [`Run::restore`].
    pub fn branch(self, checkpoint: impl io::Read) -> Result<Run<'m, M>, Error>
    where
        M: Checkpointable,
    {
        let mut run = self.start()?;
        run.restore(checkpoint, RestoreMode::Branch).map(|_| run)
    }

    /// Runs to the end, and returns the final states.
    ///
    /// # Errors
    ///
    /// Those of [`start`](Self::start), and then those of [`Run::advance`] and [`Run::finish`].
    ///
    /// # Panics
    ///
    /// If the [observer](Self::observe) does. A panic in the model is an error instead.
    pub fn run(self) -> Result<Outcome<M>, Error> {
        let mut run = self.start()?;
        run.advance()?;
        run.into_outcome()
    }

    /// Reserves the memory, and returns a run that can be advanced piece by piece.
    ///
    /// # Errors
    ///
    /// - [`Error::Setup`] if a setting is out of range, the placement names a worker that does not
    ///   exist, one of the model's [links](Model::links) is wrong, or the arena cannot hold the
    ///   LPs.
    /// - [`Error::Run`] if [`Model::links`] panics.
    /// - [`Error::ArenaTooLarge`], [`Error::BeyondMachine`] or [`Error::ArenaRefused`] if an arena
    ///   of that size cannot be had.
    pub fn start(mut self) -> Result<Run<'m, M>, Error> {
        self.host.stop.start_listening();
        let started = Instant::now();
        let mut config = self.checked_config()?;
        if self.executor.has_one_worker() {
            config = config.on_one_worker();
        }
        let model = self.model;
        let lps = model.lp_count();
        let needed_without = config.demand(lps).bytes::<M>();
        let budget = Budget::read();
        let partition = Partition::of(model, &config, 1, budget.default_bytes(0))?;
        let config = Partition::apply(partition.as_ref(), config);
        let demand = config.demand(lps);
        let enlarge = |bytes| with_room_for_partition(bytes, demand.bytes::<M>(), needed_without);
        let engine = OwnedEngine::new(self.memory_bytes.map(enlarge), budget, demand, |memory| {
            Engine::of_kind(self.executor, model, &config, memory)
        })?;
        Ok(Run::new(engine, self.host, started))
    }

    fn checked_config(&self) -> Result<Config<'m, M::Time>, SetupError> {
        let output = if self.host.callbacks.sink.is_some() {
            OutputMode::Deliver
        } else {
            OutputMode::Discard
        };
        self.config.validate()?;
        Ok(self.config.output_mode(output))
    }

    pub(crate) fn cluster_config(&self, cluster: &Cluster) -> Result<Config<'m, M::Time>, Error> {
        if self.executor.has_one_worker() {
            return Err(Error::SequentialCluster);
        }
        let config = self.checked_config()?;
        cluster.validate(&config)?;
        Ok(config)
    }
}

impl<M: Model> fmt::Debug for Simulation<'_, M> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Simulation")
            .field("config", &self.config)
            .field("is_sequential", &self.executor.has_one_worker())
            .field("memory_bytes", &self.memory_bytes)
            .field("pinning", &self.host.pinning)
            .field("time_limit", &self.host.monitor.time_limit)
            .finish_non_exhaustive()
    }
}
