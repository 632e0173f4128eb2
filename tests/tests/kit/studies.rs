//! Samples, warm-up and replications, on M/M/1 queues.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;
use valleywarp::prelude::*;
use valleywarp::{
    Demand, Error, Outcome, Pinning, Replication, ReplicationError, StopHandle, StopReason,
};
use valleywarp_tests::Watchdog;

/// Services have a mean of 1. An event is an arrival, whose wait is known at once.
#[derive(Clone, Copy)]
struct Queues {
    queues: u32,
    load: f64,
    warm_up: f64,
    closing_time: f64,
}

const SMALL: Queues = Queues { queues: 20, load: 0.5, warm_up: 0.0, closing_time: f64::INFINITY };

#[derive(Clone, Debug, Default, PartialEq)]
struct Queue {
    free_at: f64,
    waits: Tally,
    /// Only `finish` sets it.
    backlog: f64,
}

impl Model for Queues {
    type Time = f64;
    type State = Queue;
    type Message = ();
    type Output = ();

    fn lp_count(&self) -> u32 {
        self.queues
    }

    fn init(&self, context: &mut Init<Self>) -> Result<Queue, ModelError> {
        context.schedule(0.0, ());
        Ok(Queue { waits: Tally::starting_at(self.warm_up), ..Queue::default() })
    }

    fn handle(
        &self,
        queue: &mut Queue,
        _: &(),
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        let (now, start) = (context.now(), queue.free_at.max(context.now()));
        queue.waits.record_at(now, start - now);
        queue.free_at = start + context.rng().exponential(1.0);
        let gap = context.rng().exponential(1.0 / self.load);
        if now + gap < self.closing_time {
            context.schedule(gap, ());
        }
        Ok(())
    }

    fn finish(&self, queue: &mut Queue, at: Moment<f64>) -> Result<(), ModelError> {
        queue.backlog += (queue.free_at - at.time).max(0.0);
        if queue.backlog > 1000.0 { Err(ModelError::new("it is overloaded")) } else { Ok(()) }
    }
}

fn mean_wait(outcome: Outcome<Queues>) -> f64 {
    let mut waits = Tally::default();
    outcome.states.iter().for_each(|queue| waits.merge(&queue.waits));
    waits.mean().unwrap()
}

fn multiples(period: f64) -> impl Iterator<Item = f64> {
    (0..).map(move |count| period.multiple(count))
}

#[test]
fn after_a_warm_up_the_wait_is_that_of_the_steady_state() {
    let wait = |warm_up, end| {
        let model = Queues { queues: 4000, load: 0.9, warm_up, ..SMALL };
        mean_wait(Simulation::new(&model).sequential().end(end).run().unwrap())
    };
    let (warm, cold) = (wait(1000.0, 2000.0), wait(0.0, 200.0));
    assert!((warm / 9.0 - 1.0).abs() < 0.03 && cold < 7.0, "{warm} and {cold}");
}

#[test]
fn a_sample_is_what_a_run_that_ended_there_returns() {
    let _watchdog = Watchdog::start();
    let model = Queues { closing_time: 3.0, ..SMALL };
    let ended_at = |end| Simulation::new(&model).sequential().end(end).run().unwrap();
    for (threads, end, last) in [(1, 0.3, 0.3), (3, 1.05, 1.0), (2, f64::INFINITY, 2.9)] {
        let simulation = Simulation::new(&model).threads(threads).pinning(Pinning::Off).end(end);
        let (mut run, mut times) = (simulation.start().unwrap(), Vec::new());
        let summary = run.advance_with_samples(multiples(0.1), |run, time| {
            assert!(run.states().eq(&ended_at(time).states), "at {time}");
            times.push(time);
        });
        let (summary, whole) = (summary.unwrap(), ended_at(end));
        assert_eq!((times.len(), times.last()), ((last * 10.0) as usize + 1, Some(&last)));
        assert_eq!(summary.stop_reason, whole.summary.stop_reason);
        assert_eq!(summary.committed_time, whole.summary.committed_time);
        assert_eq!(run.into_outcome().unwrap().states, whole.states);
    }
}

#[test]
fn a_run_of_many_samples_can_be_stopped_and_a_failed_sample_changes_nothing() {
    let _watchdog = Watchdog::start();
    let stop = StopHandle::new();
    let mut run = Simulation::new(&SMALL).stop_handle(&stop).start().unwrap();
    let summary = run.advance_with_samples(multiples(1e-3), |_, time| {
        if time == 0.5 {
            stop.stop();
        }
    });
    assert_eq!(
        summary.map(|it| (it.stop_reason, it.committed_time)).unwrap(),
        (StopReason::Interrupted, 0.5)
    );
    let mut run = Simulation::new(&SMALL).time_limit(Duration::from_millis(30)).start().unwrap();
    let summary = run.advance_with_samples(multiples(1e-6), |_, _| ()).unwrap();
    assert_eq!(summary.stop_reason, StopReason::Interrupted);

    let mut run = Simulation::new(&Queues { load: 2000.0, ..SMALL }).start().unwrap();
    let error = run.advance_with_samples(multiples(1.0), |_, _| ()).unwrap_err();
    assert_eq!(error.to_string(), "LP 0 at time 1: it is overloaded");
    assert!(run.states().all(|queue| queue.backlog == 0.0));
}

fn steady_wait(replication: Replication<'_>) -> Result<f64, ReplicationError> {
    Ok(mean_wait(replication.simulation(&Queues { warm_up: 40.0, ..SMALL }).end(140.0).run()?))
}

#[test]
fn intervals_cover_the_true_wait_about_95_times_in_100() {
    let _watchdog = Watchdog::start();
    let waits = Replications::new(3000).threads(3).run(steady_wait).into_results().unwrap();
    let covers = |runs: &&[f64]| Estimate::of(runs).unwrap().interval().unwrap().contains(&1.0);
    // Three standard deviations.
    let covered = waits.chunks(10).filter(covers).count();
    assert!((274..=296).contains(&covered), "{covered} of 300");
    let alone = Replications::new(5).first_seed(11).threads(1).run(steady_wait);
    assert_eq!(
        Vec::from_iter(alone.finished.iter().map(|run| (run.seed, run.result))),
        Vec::from_iter((11..).zip(waits[10..15].iter().copied()))
    );
}

#[test]
fn runs_that_do_not_fit_together_go_one_after_another() {
    let _watchdog = Watchdog::start();
    let model = Queues { queues: 2000, ..SMALL };
    let bytes = Demand::new(2000).peak_buffers(2001).workers(2).bytes::<Queues>();
    let most_side_by_side = |bytes| {
        let runs = Replications::new(6).threads(2).memory_bytes(bytes).run(|replication| {
            replication.simulation(&model).end(1.0).run()?;
            Ok(replication.concurrent_runs())
        });
        runs.into_results().map(|runs| (runs.len(), runs.into_iter().max().unwrap()))
    };
    assert_eq!(most_side_by_side(bytes).unwrap(), (6, 1));
    assert_eq!(most_side_by_side(1 << 32).unwrap(), (6, 2));
    let error = most_side_by_side(bytes / 2).unwrap_err();
    assert!(matches!(error, Error::Replication { seed: 1, .. }), "{error}");
}

#[test]
fn a_failure_or_a_stop_keeps_the_runs_that_have_finished() {
    let _watchdog = Watchdog::start();
    let runs = Replications::new(1000).threads(2).vary(&[0.5, 2000.0], |&load, replication| {
        let load = if replication.seed() < 4 { 0.5 } else { load };
        Ok(replication.simulation(&Queues { load, ..SMALL }).end(1.0).run()?.summary)
    });
    assert!(runs[0].failure.is_none() && (4..1000).contains(&runs[0].finished.len()));
    assert_eq!((runs[1].finished.len(), runs[1].failure.as_ref().map(|it| it.seed)), (3, Some(4)));

    let (stop, finished) = (StopHandle::new(), AtomicUsize::new(0));
    let runs = Replications::new(1000).threads(1).stop_handle(&stop).run(|replication| {
        // Relaxed: it publishes nothing.
        if finished.fetch_add(1, Ordering::Relaxed) < 3 {
            return steady_wait(replication);
        }
        stop.stop();
        Ok(mean_wait(replication.simulation(&SMALL).run()?))
    });
    assert_eq!(runs.into_results().unwrap_err().to_string(), "only 3 of 1000 runs have finished");
    assert!(!stop.is_stopping());
}
