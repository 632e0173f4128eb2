//! One line on what cost a run real time.

use super::worker::WorkerMetrics;
use super::{blocked_seconds, efficiency};
use crate::units::Percent;
use std::time::Duration;
use valleywarp::Counters;

/// Less than this share of the workers' time, waited or undone, is not worth a word.
const NOTABLE_LOSS: f64 = 0.15;
/// Nor is less than this much wall time.
const NOTABLE_LOSS_SECONDS: f64 = 0.02;
/// A worker or an LP stands out with this many times a worker's even share of the events.
const UNBALANCED_WORKER: f64 = 1.25;
const HOT_LP: f64 = 0.5;
/// Memory is to blame if this share of the rounds of GVT had a starved event.
const STARVED_ROUNDS: f64 = 0.01;
/// Or if starvation has brought the limit on uncommitted events below this. Rollbacks do that only
/// where coasting forward is costly, so the limit says nothing of memory in a run that coasted.
const NARROW_LIMIT: u64 = 128;
const POOR_EFFICIENCY: f64 = 0.7;

pub(super) fn advise(
    workers: &[WorkerMetrics],
    wall_time: Duration,
    cores: usize,
) -> Option<String> {
    let all = workers.iter().fold(Counters::default(), |all, worker| all.merged(&worker.counters));
    let seconds = wall_time.as_secs_f64();
    let waited = (blocked_seconds(&all) / (seconds * workers.len() as f64)).min(1.0);
    let lost = 1.0 - (1.0 - waited) * efficiency(&all);
    if !(lost >= NOTABLE_LOSS && lost * seconds >= NOTABLE_LOSS_SECONDS) {
        return None;
    }
    let cause = on_memory(&all)
        .or_else(|| on_balance(workers, &all))
        .or_else(|| on_cores(workers.len(), cores))
        .or_else(|| on_rollbacks(&all))?;
    Some(format!("{} of the workers' time went on waiting and undoing; {cause}", Percent(lost)))
}

fn on_memory(all: &Counters) -> Option<String> {
    let starves_often = all.starvations as f64 > STARVED_ROUNDS * all.gvt_rounds as f64;
    let is_narrowed =
        all.starvations > 0 && all.uncommitted_limit < NARROW_LIMIT && all.coasts == 0;
    (starves_often || is_narrowed)
        .then(|| "the arena ran short: raise --memory, to the size that `tune` recommends".into())
}

fn on_balance(workers: &[WorkerMetrics], all: &Counters) -> Option<String> {
    let (index, busiest) =
        workers.iter().enumerate().max_by_key(|(_, worker)| worker.committed_events)?;
    let share = busiest.committed_events as f64 / all.committed_events().max(1) as f64;
    let even_share = 1.0 / workers.len() as f64;
    if share < UNBALANCED_WORKER * even_share {
        return None;
    }
    Some(match busiest.hot_lp.filter(|hot| hot.share * share >= HOT_LP * even_share) {
        Some(hot) => format!(
            "LP {} is hot, with at least {} of all events: split it into several LPs",
            hot.lp,
            Percent(hot.share * share)
        ),
        None => format!(
            "the placement is unbalanced, with {} of all events on worker {index}: try another --placement",
            Percent(share)
        ),
    })
}

fn on_cores(threads: usize, cores: usize) -> Option<String> {
    (threads > cores).then(|| format!("the threads outnumber the cores: use --threads {cores}"))
}

fn on_rollbacks(all: &Counters) -> Option<String> {
    (efficiency(all) < POOR_EFFICIENCY).then(|| {
        "the workers' LPs are tightly coupled: try fewer --threads, or another --placement".into()
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::metrics::worker::HotLpMetrics;
    use valleywarp::LpId;

    const SECOND: Duration = Duration::from_secs(1);

    fn worker(events: u64, blocked_milliseconds: u64) -> WorkerMetrics {
        let mut worker = WorkerMetrics { committed_events: events, ..WorkerMetrics::default() };
        worker.counters.processed_events = events;
        worker.counters.gvt_rounds = 1000;
        worker.counters.uncommitted_limit = 512;
        worker.counters.blocked_nanoseconds = blocked_milliseconds * 1_000_000;
        worker
    }

    fn advice(workers: &[WorkerMetrics]) -> String {
        advise(workers, SECOND, 2).unwrap_or_default()
    }

    #[test]
    fn what_cost_no_time_is_not_mentioned() {
        let mut workers = [worker(900, 10), worker(100, 50)];
        workers[0].counters.starvations = 500;
        assert_eq!(advice(&workers), "");
        assert_eq!(advise(&[worker(0, 0)], Duration::ZERO, 2), None);
    }

    #[test]
    fn each_cause_is_named() {
        let mut workers = [worker(100, 800), worker(900, 0)];
        assert!(advice(&workers).contains("90.0% of all events on worker 1"));
        workers[1].hot_lp = Some(HotLpMetrics { lp: LpId(17), share: 0.8 });
        assert!(advice(&workers).contains("LP 17 is hot, with at least 72.0%"));
        workers[0].counters.starvations = 500;
        assert!(advice(&workers).contains("raise --memory"));
        workers[0].counters.starvations = 1;
        assert!(advice(&workers).contains("LP 17"));
        for worker in &mut workers {
            worker.counters.uncommitted_limit = 8;
        }
        assert!(advice(&workers).contains("raise --memory"));
        workers[1].counters.coasts = 1;
        assert!(advice(&workers).contains("LP 17"));

        assert!(advice(&vec![worker(100, 500); 4]).contains("--threads 2"));
        let mut coupled = worker(100, 0);
        coupled.counters.processed_events = 200;
        coupled.counters.rolled_back_events = 100;
        assert!(advice(&vec![coupled; 2]).contains("tightly coupled"));
    }
}
