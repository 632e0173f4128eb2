//! Running a simulation beside the naive executor.

use Executor::{Sequential, Threads};
use valleywarp::{Counters, Error, Outcome, Pinning, Placement, Simulation};
use valleywarp_core::OutputMode;
use valleywarp_tests::{Failure, Naive, Stop, Subject, fingerprint};

/// Ample for every test, and small enough for many at once.
pub const ARENA_BYTES: u64 = 256 << 20;
/// The default seed of a simulation.
pub const SEED: u64 = 1;

/// In blocks: many tests hold one worker by a gate, or watch from a handler that must not be replayed.
pub fn on_threads<M: Subject>(model: &M, threads: usize) -> Simulation<'_, M> {
    placed_automatically(model, threads).configure(|config| config.placement(Placement::Block))
}

/// Unpinned, since tests share the machine.
pub fn placed_automatically<M: Subject>(model: &M, threads: usize) -> Simulation<'_, M> {
    Simulation::new(model).threads(threads).memory_bytes(ARENA_BYTES).pinning(Pinning::Off)
}

#[derive(Clone, Copy, Debug)]
pub enum Executor {
    Sequential,
    Threads(usize),
}

pub const EXECUTORS: [Executor; 5] = [Sequential, Threads(1), Threads(2), Threads(3), Threads(8)];

impl Executor {
    pub fn of<M: Subject>(self, model: &M) -> Simulation<'_, M> {
        println!("{self:?}");
        match self {
            Sequential => on_threads(model, 1).sequential(),
            Threads(threads) => on_threads(model, threads),
        }
    }
}

pub fn naive<M: Subject>(model: &M) -> Naive<'_, M> {
    Naive::new(model, SEED, OutputMode::Deliver)
}

/// Runs to `end`, and asserts that states, output, stop and error are those that the naive executor
/// gets from `twin`.
#[track_caller]
pub fn run_and_compare<M: Subject>(
    simulation: Simulation<'_, M>,
    twin: &M,
    end: M::Time,
) -> Result<Outcome<M>, Error> {
    let (sender, records) = std::sync::mpsc::channel();
    let sink = move |moment, record| {
        sender.send((moment, fingerprint(&record))).map_err(std::io::Error::other)
    };
    let result = simulation.end(end).output(sink).run();

    let mut naive = naive(twin);
    let expected = naive.advance_to(end).and_then(|stop| naive.finish(stop.time).map(|()| stop));
    let found = result.as_ref().map(|outcome| Stop::from(&outcome.summary)).map_err(failure);
    assert_eq!(found, expected);
    assert!(records.try_iter().eq(naive.output().iter().copied()), "the output differs");
    if let Ok(outcome) = &result {
        assert_same_states(&outcome.states, &naive);
    }
    result
}

/// The same, for a run that must succeed.
#[track_caller]
pub fn agree<M: Subject>(simulation: Simulation<'_, M>, twin: &M, end: M::Time) -> Counters {
    run_and_compare(simulation, twin, end).unwrap().summary.counters
}

#[track_caller]
pub fn assert_same_states<'s, M: Subject<State: 's>>(
    states: impl IntoIterator<Item = &'s M::State>,
    naive: &Naive<'_, M>,
) {
    let expected = naive.states().iter().map(fingerprint);
    assert!(states.into_iter().map(fingerprint).eq(expected), "the states differ");
}

pub fn failure(error: &Error) -> Failure {
    error.run_error().unwrap_or_else(|| panic!("not a failure of the run: {error}")).clone().into()
}
