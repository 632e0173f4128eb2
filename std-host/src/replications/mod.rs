//! Many runs of a model, with one seed after another.

mod lanes;

use crate::controls::{StopHandle, StopListener};
use crate::driver::Pinning;
use crate::error::Error;
use crate::simulation::Simulation;
use lanes::{Lanes, Share};
use std::time::{Duration, Instant};
use valleywarp_core::Model;
use valleywarp_platform::cores::default_threads;

/// Runs with consecutive seeds. They go side by side, each on its share of the cores, which is faster
/// than one after another on all. Where they do not fit in memory together, fewer do.
///
/// ```
/// # use valleywarp::prelude::*;
/// # struct Die;
/// # impl Model for Die {
/// #     type Time = u64; type State = u32; type Message = (); type Output = ();
/// #     fn lp_count(&self) -> u32 { 1 }
/// #     fn init(&self, context: &mut Init<Self>) -> Result<u32, ModelError> { Ok(1 + context.rng().below(6)) }
/// #     fn handle(&self, _: &mut u32, _: &(), _: &mut Context<Self>) -> Result<(), ModelError> { Ok(()) }
/// # }
/// let throws = Replications::new(100).run(|replication| {
///     Ok(f64::from(replication.simulation(&Die).run()?.states[0]))
/// });
/// let estimate = Estimate::of(&throws.into_results()?).expect("there are runs");
/// assert!((estimate.mean() - 3.5).abs() < 0.6);
/// # Ok::<(), valleywarp::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
#[doc(alias("study", "experiment", "sweep", "ensemble"))]
pub struct Replications {
    count: u32,
    first_seed: u64,
    threads: usize,
    memory_bytes: Option<u64>,
    stop: StopHandle,
    time_limit: Option<Duration>,
}

/// Any error of one run: the engine's, or your own.
pub type ReplicationError = Box<dyn std::error::Error + Send + Sync>;

/// One run's seed, and its share of the machine.
#[derive(Clone, Copy, Debug)]
pub struct Replication<'r> {
    seed: u64,
    share: Share<'r>,
}

/// What has come of some [`Replications`].
#[derive(Debug)]
#[non_exhaustive]
#[must_use]
pub struct ReplicationResults<R> {
    /// The runs that have finished, in the order of the seeds. After a stop or a
    /// failure, some are missing.
    pub finished: Vec<FinishedRun<R>>,
    /// The first run that has failed. No more were started after it.
    pub failure: Option<FailedRun>,
    /// How many runs there were to be.
    pub planned: u32,
}

/// One of some [`Replications`] that has given a result.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FinishedRun<R> {
    /// Its seed.
    pub seed: u64,
    /// What it returned.
    pub result: R,
}

/// One of some [`Replications`] that has failed.
#[derive(Debug)]
#[non_exhaustive]
pub struct FailedRun {
    /// Its seed.
    pub seed: u64,
    /// What it returned.
    pub error: ReplicationError,
}

impl Replications {
    /// That many runs, from seed 1 on.
    pub fn new(count: u32) -> Self {
        let (threads, stop) = (default_threads(), StopHandle::new());
        Self { count, first_seed: 1, threads, memory_bytes: None, stop, time_limit: None }
    }

    /// The seed of the first run.
    pub fn first_seed(self, first_seed: u64) -> Self {
        Self { first_seed, ..self }
    }

    /// The threads of all runs together: by default [`default_threads`], and at least one.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: threads.max(1), ..self }
    }

    /// The memory of all runs together, and so the arena of one that runs alone.
    pub fn memory_bytes(self, bytes: u64) -> Self {
        Self { memory_bytes: Some(bytes), ..self }
    }

    /// Lets this handle stop all runs. Those that it cuts short are left out.
    pub fn stop_handle(self, stop: &StopHandle) -> Self {
        Self { stop: stop.clone(), ..self }
    }

    /// Stops all runs, as a handle would, after this much wall time.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }

    /// Calls `run` for each seed, on several threads. It is called again for a run that was short of memory
    /// beside others, if the engine's [`Error`] is its error or a source of that.
    ///
    /// # Panics
    ///
    /// If `run` does.
    pub fn run<R: Send>(
        &self,
        run: impl Fn(Replication<'_>) -> Result<R, ReplicationError> + Sync,
    ) -> ReplicationResults<R> {
        self.vary(&[()], |(), replication| run(replication)).remove(0)
    }

    /// The same for each of some values, with the same seeds. All values get one seed before any gets the
    /// next.
    ///
    /// # Panics
    ///
    /// If `run` does.
    pub fn vary<V: Sync, R: Send>(
        &self,
        values: &[V],
        run: impl Fn(&V, Replication<'_>) -> Result<R, ReplicationError> + Sync,
    ) -> Vec<ReplicationResults<R>> {
        let seed_of = |job: usize| self.first_seed.wrapping_add((job / values.len()) as u64);
        let mut stop = StopListener::new(&self.stop);
        stop.start_listening();
        let lanes = Lanes {
            threads: self.threads,
            memory_bytes: self.memory_bytes,
            deadline: self.time_limit.and_then(|limit| Instant::now().checked_add(limit)),
            stop,
        };
        let ended = lanes.run(values.len() * self.count as usize, &|job, share| {
            run(&values[job % values.len()], Replication { seed: seed_of(job), share })
        });
        let empty =
            |_| ReplicationResults { finished: Vec::new(), failure: None, planned: self.count };
        let mut all: Vec<_> = values.iter().map(empty).collect();
        for (job, result) in ended {
            let (of_value, seed) = (&mut all[job % values.len()], seed_of(job));
            match result {
                Ok(result) => of_value.finished.push(FinishedRun { seed, result }),
                Err(error) => _ = of_value.failure.get_or_insert(FailedRun { seed, error }),
            }
        }
        all
    }
}

impl Replication<'_> {
    /// This run's seed.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// How many runs share the machine, this one included.
    pub fn concurrent_runs(&self) -> usize {
        self.share.lanes
    }

    /// A simulation with this run's seed, cores, memory and stop handle.
    pub fn simulation<'m, M: Model>(&self, model: &'m M) -> Simulation<'m, M> {
        self.apply(Simulation::new(model))
    }

    /// Gives those to a simulation that has other settings already.
    pub fn apply<'m, M: Model>(&self, simulation: Simulation<'m, M>) -> Simulation<'m, M> {
        let Share { lanes, threads, arena_bytes, stop } = self.share;
        let mut simulation = simulation.seed(self.seed).on_cores(threads).stop_handle(stop);
        if let Some(bytes) = arena_bytes {
            simulation = simulation.memory_bytes(bytes);
        }
        if lanes > 1 { simulation.pinning(Pinning::Off) } else { simulation }
    }
}

impl<R> ReplicationResults<R> {
    /// The results without their seeds.
    ///
    /// # Errors
    ///
    /// [`Error::Replication`] if a run has failed, or else [`Error::Incomplete`] if any is missing.
    pub fn into_results(self) -> Result<Vec<R>, Error> {
        match self.failure {
            Some(FailedRun { seed, error }) => Err(Error::Replication { seed, error }),
            None if self.finished.len() < self.planned as usize => Err(Error::Incomplete {
                finished: self.finished.len() as u32,
                planned: self.planned,
            }),
            None => Ok(self.finished.into_iter().map(|run| run.result).collect()),
        }
    }
}
