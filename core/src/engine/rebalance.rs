//! The pauses in which a run with automatic placement is reviewed.

use super::Engine;
use crate::balance::{Balancer, Decision, Observation, Stretch};
use crate::host::Host;
use crate::model::Model;
use crate::pe::{EndingKind, Inits, Lp, Pe};
use crate::policies::Policies;
use crate::types::{AsOrdinal, Key, Ordinal, Time};
use valleywarp_arena::PoolId;

impl<'a, M: Model, P: Policies> Engine<'a, M, P> {
    /// With [`Placement::Auto`](crate::Placement::Auto), all workers are done from time to time although
    /// the run is not. This then moves LPs and parks or wakes workers if that pays, and returns true:
    /// step the workers again. In any other case it does nothing, and returns false.
    ///
    /// ```
    /// # use valleywarp_core::*;
    /// fn run<M: Model>(engine: &mut Engine<M>, host: &mut impl Host<M>, step_all: fn(&mut [Worker<M>])) {
    ///     step_all(engine.workers());
    ///     while engine.rebalance(host) {
    ///         step_all(engine.workers());
    ///     }
    /// }
    /// ```
    pub fn rebalance<H: Host<M>>(&mut self, host: &mut H) -> bool {
        let Some(cut) = self.review_cut().filter(|_| P::REBALANCES) else { return false };
        let Some(balancer) = self.balancer.take() else { return false };
        self.sort_workers();
        let (seen, decision) = self.review(balancer, cut, host);
        if decision.moves {
            let started = host.clock();
            let directory =
                self.postponed.take().unwrap_or_else(|| balancer.rearrange(self.directory));
            let inits = if cut.is_init() { Inits::Left } else { Inits::Done };
            // A `Drop` may panic, and so may a queue that the system refuses memory.
            if let Err(panic) = H::guard(|| self.move_lps(directory, decision.workers, inits)) {
                self.workers[0].fail_with_panic(cut, panic);
                return false;
            }
            if let Some((started, ended)) = started.zip(host.clock()) {
                balancer.on_moved(&seen, ended.saturating_sub(started));
            }
        }
        self.balancer = Some(balancer);
        self.go_on(cut, decision.workers);
        for worker in self.workers[..decision.workers].iter_mut() {
            worker.pe_mut().begin_stretch(decision.next, cut);
        }
        true
    }

    fn review(
        &self,
        balancer: &mut Balancer<'a>,
        cut: Key,
        host: &mut impl Host<M>,
    ) -> (Observation, Decision) {
        let pes = || self.workers[..self.workers_in_use].iter().map(|worker| worker.pe());
        let started = pes().filter_map(Pe::meter).map(|meter| meter.start_time()).min();
        let started = started.unwrap_or(cut.time);
        let seen = Observation {
            has_clock: host.clock().is_some(),
            preempted: host.preempted_share(),
            ..self.observe(started, cut.time)
        };
        if self.postponed.is_some() {
            return (seen, balancer.review_start(&seen));
        }
        (seen, balancer.review(&seen, &self.directory))
    }

    /// Gives the first worker all LPs, until the run proves long enough for the initial placement.
    pub(super) fn start_alone(&mut self) {
        self.postponed = Some(self.directory);
        self.directory = self.directory.on_one_worker();
        self.workers_in_use = 1;
        for worker in self.workers.iter_mut() {
            worker.pe_mut().rearrange(self.directory, Inits::Left);
        }
        self.workers[1..].iter_mut().for_each(|worker| worker.pe_mut().lifecycle_mut().park());
        self.workers[0].become_one_of(1, Key::ZERO);
        self.workers[0].pe_mut().begin_stretch(Stretch::ALONE, Key::ZERO);
    }

    /// How many workers have LPs to run. They are those with the lowest [indices](super::Worker::index).
    /// The others are parked: they are done at once, and need not be stepped.
    pub fn workers_in_use(&self) -> usize {
        self.workers_in_use
    }

    /// Where the run has paused, if that is for a review and nothing else has ended it.
    pub(super) fn review_cut(&self) -> Option<Key> {
        let is_whole = self.workers.room() == 0 && self.workers.iter().all(|it| self.owns(it));
        let endings =
            || self.pes().map(|pe| pe.lifecycle().ending().filter(|_| pe.lifecycle().is_done()));
        let first = self.workers[self.position_of(PoolId(0))?].pe().lifecycle().ending()?;
        let is_paused =
            endings().all(|ending| ending.is_some_and(|ending| ending.kind == EndingKind::Review));
        (is_whole && is_paused && !self.pes().any(|pe| pe.lifecycle().has_failed()))
            .then_some(first.cut)
    }

    fn observe(&self, started: Ordinal, now: Ordinal) -> Observation {
        let end = Ordinal::or_zero(self.end);
        let mut seen = Observation {
            workers: self.workers_in_use,
            is_in_blocks: self.directory.is_in_blocks(),
            state_bytes: u64::from(self.lp_count()) * size_of::<Lp<M::State>>() as u64,
            time_left: (self.end < M::Time::NEVER)
                .then(|| M::Time::distance(now, end) / M::Time::distance(started, now)),
            ..Observation::default()
        };
        for worker in self.workers[..self.workers_in_use].iter() {
            let Some(meter) = worker.pe().meter() else { continue };
            let work = meter.work_in_stretch(worker.pe().work());
            let (useful, committed) = (work.useful_nanoseconds(), work.committed());
            let undone = meter.undone_to_pause() as f64 * useful / committed.max(1) as f64;
            seen.nanoseconds = seen.nanoseconds.max(work.nanoseconds());
            seen.committed += committed;
            seen.events_per_nanosecond += committed as f64 / work.nanoseconds().max(1.0);
            seen.blocked_nanoseconds += work.blocked.as_secs_f64() * 1e9;
            seen.waits += u64::from(work.waits);
            seen.remote_messages += work.remote_messages;
            seen.useful_nanoseconds += useful;
            seen.saving_nanoseconds +=
                useful.min(work.saved_states as f64 * worker.copy_nanoseconds());
            seen.busiest_nanoseconds = seen.busiest_nanoseconds.max(useful);
            let stopping = meter.time_since_end(worker.pe().work()).as_secs_f64() * 1e9;
            // The worker that is furthest ahead has time to spare. One may have lost its core while it stopped.
            let restarting = undone / 4.0 + worker.recopying_nanoseconds();
            seen.lost_nanoseconds =
                seen.lost_nanoseconds.max(restarting + stopping.min(restarting));
            seen.queued += worker.pe().queued();
        }
        seen
    }

    fn go_on(&mut self, cut: Key, workers: usize) {
        let limits = self.workers[0].pe().lifecycle().limits();
        self.workers_in_use = workers;
        self.workers[..workers].iter_mut().for_each(|worker| worker.go_on(cut, limits, workers));
    }
}
