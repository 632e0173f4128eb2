//! Finding the bottleneck in a run's statistics.

use super::{Advice, Bottleneck, NOTABLE_LOSS};
use crate::statistics::Statistics;
use std::time::Duration;
use valleywarp_core::Counters;
use valleywarp_core::costs::{
    COPIED_BYTES_PER_NANOSECOND, COPY_NANOSECONDS_PER_EVENT, SHORT_SAVING_INTERVAL,
};

/// Less wall time than this is not worth a word.
const NOTABLE_SECONDS: f64 = 0.02;
/// Trials with fewer workers park them for less than this share of their time.
const NOTABLE_PARKING: f64 = 0.25;
/// A worker or an LP stands out with this many times a worker's even share of the events.
const UNBALANCED_WORKER: f64 = 1.25;
const HOT_LP: f64 = 0.5;
/// Workers' events can be compared if the same ones were in use for this share of the run.
const STEADY: f64 = 0.9;
/// Memory is to blame if this share of the rounds of GVT had a starved event.
const STARVED_ROUNDS: f64 = 0.01;
/// Or if starvation has brought the limit on uncommitted events below this. Rollbacks do that only
/// where coasting forward is costly, so in a run that coasted the limit speaks of the states instead.
const NARROW_LIMIT: u64 = 128;
/// The output is to blame if a worker waited for it in this share of the rounds.
const STALLED_ROUNDS: f64 = 0.05;
const POOR_EFFICIENCY: f64 = 0.7;

/// `state_bytes` is the least that a copy of a state has.
pub(super) fn diagnose(run: &Statistics, cores: usize, state_bytes: usize) -> Option<Advice> {
    if run.workers.is_empty() || run.wall_time.is_zero() {
        return None;
    }
    let evidence = Evidence::new(run, state_bytes);
    let lost = evidence.lost();
    let parked = (1.0 - run.mean_workers_in_use() / run.workers.len() as f64).max(0.0);
    let seconds = run.wall_time.as_secs_f64();
    let is_notable = |share: f64, least: f64| share >= least && share * seconds >= NOTABLE_SECONDS;
    let of_loss = is_notable(lost, NOTABLE_LOSS).then(|| evidence.cause_of_loss(cores)).flatten();
    let of_parking = is_notable(parked, NOTABLE_PARKING).then(|| evidence.cause_of_parking());
    of_loss.or(of_parking).map(|bottleneck| Advice {
        bottleneck,
        lost_share: lost,
        parked_share: parked,
    })
}

struct Evidence<'s> {
    run: &'s Statistics,
    all: Counters,
    /// Shares of the workers' time in use.
    waited: f64,
    copied: f64,
}

impl<'s> Evidence<'s> {
    fn new(run: &'s Statistics, state_bytes: usize) -> Self {
        let all = run.counters();
        let nanoseconds = run.wall_time.as_secs_f64() * 1e9 * run.mean_workers_in_use();
        let waited = (all.blocked_nanoseconds as f64 / nanoseconds).min(1.0);
        let copying = all.saved_states as f64 * least_copy_nanoseconds(&all, state_bytes);
        Self { run, all, waited, copied: (copying / nanoseconds).min(1.0 - waited) }
    }

    /// The share of the workers' time in use that went on running events, for the first time or not.
    fn running(&self) -> f64 {
        1.0 - self.waited - self.copied
    }

    fn coasted(&self) -> f64 {
        let runs = (self.all.processed_events + self.all.coasted_events).max(1);
        self.running() * self.all.coasted_events as f64 / runs as f64
    }

    fn lost(&self) -> f64 {
        1.0 - (self.running() - self.coasted()) * self.all.efficiency()
    }

    /// A cause comes before those whose signs it also shows.
    fn cause_of_loss(&self, cores: usize) -> Option<Bottleneck> {
        let has_too_many_threads = self.run.mean_workers_in_use().round() > cores as f64;
        (self.lacks_memory().then_some(Bottleneck::Memory))
            .or_else(|| self.imbalance())
            .or(has_too_many_threads.then_some(Bottleneck::TooManyThreads { cores }))
            .or(self.waits_for_output().then_some(Bottleneck::Output))
            .or(self.saves_at_a_cost().then_some(Bottleneck::StateSaving))
            .or((self.all.efficiency() < POOR_EFFICIENCY).then_some(Bottleneck::TightCoupling))
    }

    /// The first worker is never parked, so an LP that limits the run ends up there.
    fn cause_of_parking(&self) -> Bottleneck {
        let even_share = 1.0 / self.run.workers.len() as f64;
        self.hot_lp(0, UNBALANCED_WORKER * even_share).unwrap_or(Bottleneck::LittleParallelism)
    }

    fn lacks_memory(&self) -> bool {
        let all = &self.all;
        let starves_often = all.starvations as f64 > STARVED_ROUNDS * all.gvt_rounds as f64;
        let is_narrowed =
            all.starvations > 0 && all.uncommitted_limit < NARROW_LIMIT && all.coasts == 0;
        starves_often || is_narrowed
    }

    fn imbalance(&self) -> Option<Bottleneck> {
        let in_use = self.steady_workers()?;
        let worker = (0..in_use).max_by_key(|&worker| self.committed_by(worker))?;
        let (share, even_share) = (self.share_of(worker), 1.0 / in_use as f64);
        // Moves even out time and not events, so after them only the others' waiting is proof.
        let has_moved = self.all.moves > 0;
        let is_waited_for = self.waited_by(worker) < self.waited / 2.0;
        if share < UNBALANCED_WORKER * even_share || (has_moved && !is_waited_for) {
            return None;
        }
        let imbalance = Bottleneck::Imbalance { worker, share, has_moved };
        Some(self.hot_lp(worker, HOT_LP * even_share).unwrap_or(imbalance))
    }

    /// How many workers were in use for nearly all of the run, if any one number was.
    fn steady_workers(&self) -> Option<usize> {
        let least = self.run.wall_time.mul_f64(STEADY);
        let time_with = |workers: usize| {
            self.run.time_in_use(workers - 1).saturating_sub(self.run.time_in_use(workers))
        };
        (1..=self.run.workers.len()).find(|&workers| time_with(workers) >= least)
    }

    /// The worker's hot LP, if it has at least that share of all events.
    fn hot_lp(&self, worker: usize, least_share: f64) -> Option<Bottleneck> {
        let hot = self.run.workers[worker].hot_lp?;
        let share = hot.share * self.share_of(worker);
        (share >= least_share).then_some(Bottleneck::HotLp { lp: hot.lp, share })
    }

    fn waits_for_output(&self) -> bool {
        let stalls_often =
            self.all.output_stalls as f64 > STALLED_ROUNDS * self.all.gvt_rounds as f64;
        stalls_often && self.waited >= self.lost() / 2.0
    }

    fn saves_at_a_cost(&self) -> bool {
        let fears_rollbacks = self.all.coasts > 0
            && self.all.uncommitted_limit < NARROW_LIMIT
            && self.all.saving_interval > SHORT_SAVING_INTERVAL.into();
        self.copied + self.coasted() >= NOTABLE_LOSS || fears_rollbacks
    }

    fn committed_by(&self, worker: usize) -> u64 {
        self.run.workers[worker].counters.committed_events()
    }

    fn share_of(&self, worker: usize) -> f64 {
        self.committed_by(worker) as f64 / self.all.committed_events().max(1) as f64
    }

    fn waited_by(&self, worker: usize) -> f64 {
        Duration::from_nanos(self.run.workers[worker].counters.blocked_nanoseconds)
            .div_duration_f64(self.run.time_in_use(worker))
    }
}

/// The kernel times its copies, so a long saving interval shows what a state has on the heap.
fn least_copy_nanoseconds(all: &Counters, state_bytes: usize) -> f64 {
    let by_size = state_bytes as f64 / f64::from(COPIED_BYTES_PER_NANOSECOND);
    if all.saving_interval > SHORT_SAVING_INTERVAL.into() {
        by_size.max(all.saving_interval as f64 * f64::from(COPY_NANOSECONDS_PER_EVENT))
    } else {
        by_size
    }
}
