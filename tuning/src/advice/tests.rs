use super::*;
use crate::statistics::{WorkerStatistics, WorkersInUse, at_start};
use std::time::Duration;
use valleywarp_core::{Counters, HotLp, Incremental};

const CORES: usize = 2;

fn worker(events: u64, blocked_milliseconds: u64) -> WorkerStatistics {
    let mut counters = Counters::default();
    counters.processed_events = events;
    counters.gvt_rounds = 1000;
    counters.uncommitted_limit = 512;
    counters.blocked_nanoseconds = blocked_milliseconds * 1_000_000;
    WorkerStatistics { counters, hot_lp: None }
}

/// Only the core can construct one.
fn hot(lp: u32, share: f64) -> Option<HotLp> {
    let bytes = postcard::to_extend(&(lp, share), Vec::new()).unwrap();
    Some(postcard::from_bytes(&bytes).unwrap())
}

/// A run of one second, in which the workers in use changed at those milliseconds.
fn run(workers: &[WorkerStatistics], changes: &[(u64, usize)]) -> Statistics {
    let mut run = at_start::<()>(Duration::ZERO, workers.len());
    run.wall_time = Duration::from_secs(1);
    run.workers = workers.to_vec();
    let change = |&(at, workers)| WorkersInUse { from: Duration::from_millis(at), workers };
    run.workers_in_use.extend(changes.iter().map(change));
    run
}

fn text(run: &Statistics) -> String {
    diagnose(run, CORES, 0).map(|advice| advice.to_string()).unwrap_or_default()
}

fn advice(workers: &[WorkerStatistics]) -> String {
    text(&run(workers, &[]))
}

fn bottleneck(workers: &[WorkerStatistics], state_bytes: usize) -> Option<Bottleneck> {
    diagnose(&run(workers, &[]), CORES, state_bytes).map(|advice| advice.bottleneck)
}

#[test]
fn what_cost_no_time_is_not_mentioned() {
    let mut workers = [worker(900, 10), worker(100, 50)];
    workers[0].counters.starvations = 500;
    workers[1].counters.output_stalls = 500;
    assert_eq!(advice(&workers), "");
    assert_eq!(advice(&[]), "");
    let instant = Statistics { wall_time: Duration::ZERO, ..run(&[worker(0, 0)], &[]) };
    assert_eq!(text(&instant), "");
}

#[test]
fn each_cause_is_named() {
    let mut workers = [worker(100, 800), worker(900, 0)];
    assert!(advice(&workers).starts_with("40.0% of the workers' time"));
    assert!(advice(&workers).contains("90.0% of all events on worker 1"));
    workers[1].hot_lp = hot(17, 0.8);
    assert!(advice(&workers).contains("LP 17 is hot, with at least 72.0%"));
    workers[0].counters.starvations = 500;
    assert!(advice(&workers).contains("raise `Simulation::memory_bytes`"));
    workers[0].counters.starvations = 1;
    assert!(advice(&workers).contains("LP 17"));
    for worker in &mut workers {
        worker.counters.uncommitted_limit = 8;
    }
    assert_eq!(bottleneck(&workers, 0), Some(Bottleneck::Memory));
    workers[1].counters.coasts = 1;
    assert!(advice(&workers).contains("LP 17"));

    let crowded = [worker(100, 500); 4];
    assert_eq!(bottleneck(&crowded, 0), Some(Bottleneck::TooManyThreads { cores: CORES }));
    let mut coupled = worker(200, 0);
    coupled.counters.rolled_back_events = 100;
    assert!(advice(&[coupled; 2]).contains("tightly coupled"));
}

#[test]
fn the_output_is_named_if_workers_waited_and_often_for_it() {
    let mut workers = [worker(500, 0), worker(500, 700)];
    workers[1].counters.output_stalls = 10;
    assert_eq!(bottleneck(&workers, 0), None);
    workers[1].counters.output_stalls = 300;
    assert_eq!(bottleneck(&workers, 0), Some(Bottleneck::Output));
    for worker in &mut workers {
        worker.counters.blocked_nanoseconds = 0;
        worker.counters.rolled_back_events = 250;
    }
    assert_eq!(bottleneck(&workers, 0), Some(Bottleneck::TightCoupling));
}

#[test]
fn costly_saving_shows_in_the_size_the_interval_the_coasting_or_the_limit() {
    let saving = Some(Bottleneck::StateSaving);
    let mut copying = worker(1_000_000, 0);
    copying.counters.saved_states = 1_000_000;
    assert_eq!(bottleneck(&[copying; 2], 64), None);
    assert_eq!(bottleneck(&[copying; 2], 8192), saving);

    copying.counters.saved_states = 10_000;
    assert_eq!(bottleneck(&[copying; 2], 24), None);
    copying.counters.saving_interval = 1000;
    assert_eq!(bottleneck(&[copying; 2], 24), saving);

    let mut coasting = worker(1000, 0);
    coasting.counters.coasted_events = 1000;
    assert_eq!(bottleneck(&[coasting; 2], 0), saving);

    let mut cautious = worker(1000, 500);
    cautious.counters.coasts = 1;
    cautious.counters.saving_interval = 1000;
    assert_eq!(bottleneck(&[cautious; 2], 0), None);
    cautious.counters.uncommitted_limit = 4;
    assert_eq!(bottleneck(&[cautious; 2], 0), saving);
}

#[test]
fn the_store_of_an_incremental_state_is_no_part_of_a_copy() {
    assert_eq!(at_start::<[u8; 4096]>(Duration::ZERO, 1).saved_bytes, 4096);
    assert!(at_start::<Incremental<u32, [u8; 4096]>>(Duration::ZERO, 1).saved_bytes < 64);
}

#[test]
fn a_parked_worker_is_neither_idle_nor_unbalanced() {
    let mut workers = [worker(990, 0), worker(10, 20)];
    let parked = diagnose(&run(&workers, &[(40, 1)]), CORES, 0).unwrap();
    assert_eq!(parked.bottleneck, Bottleneck::LittleParallelism);
    assert!(parked.lost_share < 0.02, "{parked:?}");
    assert!(parked.to_string().starts_with("the workers were parked for 48.0%"), "{parked}");

    workers[0].hot_lp = hot(3, 0.5);
    assert!(!text(&run(&workers, &[(40, 1)])).contains("LP 3"));
    workers[0].hot_lp = hot(3, 0.9);
    assert!(text(&run(&workers, &[(40, 1)])).contains("of their time; LP 3 is hot"));

    let half_the_run = run(&[worker(800, 200), worker(200, 200)], &[(500, 1)]);
    assert!(!text(&half_the_run).contains("unbalanced"));
}

#[test]
fn a_short_trial_with_fewer_workers_changes_no_advice() {
    let trial = [(100, 1), (120, 2)];
    assert_eq!(text(&run(&[worker(510, 10), worker(490, 10)], &trial)), "");
    assert!(text(&run(&[worker(900, 0), worker(100, 800)], &trial)).contains("on worker 0"));
}

#[test]
fn parked_threads_do_not_crowd_the_cores() {
    let workers = [worker(500, 400), worker(500, 400), worker(0, 0), worker(0, 0)];
    assert!(text(&run(&workers, &[(10, 2)])).contains("did not make it faster"));
}

#[test]
fn after_moves_a_worker_with_many_events_is_to_blame_only_if_it_was_waited_for() {
    let mut workers = [worker(100, 300), worker(900, 300)];
    assert!(advice(&workers).contains("try another `Placement`"));
    workers[0].counters.moves = 3;
    assert_eq!(advice(&workers), "");
    workers[0].counters.blocked_nanoseconds *= 2;
    workers[1].counters.blocked_nanoseconds = 0;
    assert!(advice(&workers).contains("unbalanced although LPs moved"));
}
