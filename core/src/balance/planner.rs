//! Finding a placement from a trace.
//!
//! Several placements are made from the first half of the trace, and judged by the second. So one that
//! only fits chance, or a load that has moved on, does not win.

use super::graph::Graph;
use super::observation::Observation;
use super::policy::Spread;
use super::traces::{Scale, Traces};
use crate::layout::MovingRoom;
use crate::placement::{Directory, Stripes};
use crate::types::{LpId, mix};
use valleywarp_arena::{FixedVec, Footprint, Memory, PoolId, TooSmall};

/// A worker can be about this many events ahead of another, so the load has to be even over that many.
const SLICE_EVENTS_PER_WORKER: usize = 512;
/// A trace misses many LPs that do have events. Each granule gets this part of the mean beforehand.
const UNSEEN_WEIGHT: f32 = 0.1;
/// Stripes stay even wherever the load goes, and so give way only to one that is this much better.
const STRIPES_BONUS: f32 = 0.92;
/// Over n samples, chance alone makes one plan seem better by this much over the root of n.
const CHANCE_GAIN: f64 = 8.0;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Candidate {
    /// Round robin.
    Stripes,
    /// Consecutive LPs, of equal weight.
    Blocks,
    /// The placement in use, with changes at its borders.
    Refined,
    Regions,
}

/// Its vectors are empty until a review first needs them, and then as long as they may be.
pub(super) struct Planner<'a> {
    room: MovingRoom,
    /// The worker of each granule: now, before the number of workers last changed, and in two plans.
    placement: FixedVec<'a, PoolId>,
    earlier: FixedVec<'a, PoolId>,
    candidate: FixedVec<'a, PoolId>,
    best: FixedVec<'a, PoolId>,
    earlier_workers: usize,
    weights: FixedVec<'a, f32>,
    ends: FixedVec<'a, u32>,
    neighbours: FixedVec<'a, u32>,
    queue: FixedVec<'a, u32>,
    /// One for each worker.
    loads: FixedVec<'a, f32>,
    counts: FixedVec<'a, u32>,
    factors: FixedVec<'a, f32>,
}

impl<'a> Planner<'a> {
    pub(super) const fn footprint(room: &MovingRoom, workers: u64) -> Footprint {
        let granules = room.granules as u64;
        (Footprint::of_whole::<PoolId>(granules).times(4))
            .and(Footprint::of_whole::<u32>(granules).times(3))
            .and(Footprint::of_whole::<u32>(room.trace_len * workers))
            .and(Footprint::of_whole::<u32>(workers).times(3))
    }

    pub(super) fn new(
        memory: &mut Memory<'a>,
        room: &MovingRoom,
        workers: usize,
    ) -> Result<Self, TooSmall> {
        let granules = room.granules as usize;
        Ok(Self {
            room: *room,
            placement: FixedVec::new(memory, granules)?,
            earlier: FixedVec::new(memory, granules)?,
            candidate: FixedVec::new(memory, granules)?,
            best: FixedVec::new(memory, granules)?,
            earlier_workers: 0,
            weights: FixedVec::new(memory, granules)?,
            ends: FixedVec::new(memory, granules)?,
            neighbours: FixedVec::new(memory, room.trace_len as usize * workers)?,
            queue: FixedVec::new(memory, granules)?,
            loads: FixedVec::new(memory, workers)?,
            counts: FixedVec::new(memory, workers)?,
            factors: FixedVec::new(memory, workers)?,
        })
    }

    pub(super) fn rearrange<'d>(&mut self, directory: Directory<'d>) -> Directory<'d> {
        directory.rearranged(&self.placement, &mut self.counts)
    }

    /// Reads the initial placement, unless it has already.
    pub(super) fn start_from(&mut self, directory: &Directory<'_>) {
        for granule in self.placement.len() as u32..self.room.granules {
            let _ = self.placement.push(directory.locate(LpId(granule << self.room.shift)).worker);
        }
        for plan in [&mut self.earlier, &mut self.candidate, &mut self.best] {
            plan.resize(plan.capacity(), PoolId(0));
        }
        self.loads.resize(self.loads.capacity(), 0.0);
        self.counts.resize(self.counts.capacity(), 0);
    }

    /// Takes the best placement that it finds, if that saves `least_gain` of the time. Tests ask for no gain.
    pub(super) fn improve(
        &mut self,
        traces: &Traces<'_>,
        steady: &Observation,
        least_gain: Option<f64>,
    ) -> bool {
        let scale = Scale::new(traces, steady);
        self.factors.truncate(0);
        for worker in 0..traces.workers {
            let _ = self.factors.push(scale.factor_for((traces.of_worker)(worker)));
        }
        let least_gain =
            least_gain.map_or(-1.0, |gain| gain.max(CHANCE_GAIN / libm::sqrt(traces.len() as f64)));
        self.build_graph(traces, scale);
        self.candidate.copy_from_slice(&self.placement);
        let present = self.cost(traces, scale) * self.bonus(traces);
        let (mut least, mut is_found) = (present * (1.0 - least_gain as f32), false);
        for kind in [Candidate::Stripes, Candidate::Blocks, Candidate::Refined, Candidate::Regions]
        {
            self.make(kind, traces.workers);
            let cost = self.cost(traces, scale);
            let is_new = self.candidate[..] != self.placement[..];
            if cost < least && is_new && self.candidate_fits() {
                least = cost * self.bonus(traces);
                is_found = true;
                core::mem::swap(&mut self.best, &mut self.candidate);
            }
        }
        if is_found {
            core::mem::swap(&mut self.best, &mut self.placement);
        }
        is_found
    }

    /// The part of the candidate's cost that another has to stay below to replace it.
    fn bonus(&self, traces: &Traces<'_>) -> f32 {
        if Stripes::over(traces.workers).is_like(&self.candidate) { STRIPES_BONUS } else { 1.0 }
    }

    /// Changes the number of workers, if their room allows it.
    pub(super) fn spread_over(
        &mut self,
        workers: usize,
        workers_now: usize,
        spread: Spread,
    ) -> bool {
        if spread == Spread::Stripes {
            self.make(Candidate::Stripes, workers);
        } else if spread == Spread::AsBefore && workers == self.earlier_workers {
            self.candidate.copy_from_slice(&self.earlier);
        } else {
            self.counts.fill(0);
            self.placement.iter().for_each(|worker| self.counts[worker.index()] += 1);
            let mut start = 0;
            self.counts.iter_mut().for_each(|count| start += core::mem::replace(count, start));
            for (new, old) in self.candidate.iter_mut().zip(self.placement.iter()) {
                let rank = &mut self.counts[old.index()];
                *new = PoolId((u64::from(*rank) * workers as u64 / u64::from(start)) as u16);
                *rank += 1;
            }
        }
        let fits = self.candidate_fits();
        if fits {
            core::mem::swap(&mut self.earlier, &mut self.placement);
            core::mem::swap(&mut self.placement, &mut self.candidate);
            self.earlier_workers = workers_now;
        }
        fits
    }

    /// For tests: a random placement.
    pub(super) fn scatter(&mut self, workers: usize, seed: u64) -> bool {
        for (granule, worker) in (0..).zip(self.candidate.iter_mut()) {
            *worker = PoolId((mix(seed ^ granule) % workers as u64) as u16);
        }
        let fits = self.candidate_fits();
        if fits {
            core::mem::swap(&mut self.placement, &mut self.candidate);
        }
        fits
    }

    /// A worker may get all its new LPs before it gives up any.
    fn candidate_fits(&mut self) -> bool {
        self.counts.fill(0);
        for (old, new) in self.placement.iter().zip(self.candidate.iter()) {
            self.counts[old.index()] += 1;
            self.counts[new.index()] += u32::from(new != old);
        }
        self.counts.iter().all(|&granules| self.room.holds(granules))
    }

    /// Granules are its vertices, and messages its edges.
    fn build_graph(&mut self, traces: &Traces<'_>, scale: Scale) {
        let (granules, shift) = (self.room.granules as usize, self.room.shift);
        let granule = |lp: LpId| (lp.0 >> shift) as usize;
        self.weights.truncate(0);
        self.weights.resize(granules, 0.0);
        self.ends.truncate(0);
        self.ends.resize(granules, 0);
        self.queue.resize(granules, 0);
        let mut total = 1.0;
        for (worker, &factor) in self.factors.iter().enumerate() {
            for sample in &(traces.of_worker)(worker)[..traces.first_half_len(worker)] {
                self.weights[granule(sample.lp)] += scale.of(sample, factor);
                total += f64::from(scale.of(sample, factor));
            }
        }
        let unseen = UNSEEN_WEIGHT * (total / granules as f64) as f32;
        self.weights.iter_mut().for_each(|weight| *weight += unseen);

        let most_edges = self.neighbours.capacity() / 2;
        let edges = || {
            let all =
                traces.first_half().map(|sample| (granule(sample.sender), granule(sample.lp)));
            all.filter(|(from, to)| from != to).take(most_edges)
        };
        for (from, to) in edges() {
            self.ends[from] += 1;
            self.ends[to] += 1;
        }
        // Each row is filled from its start, which so becomes its end.
        let mut start = 0;
        self.ends.iter_mut().for_each(|degree| start += core::mem::replace(degree, start));
        self.neighbours.truncate(0);
        self.neighbours.resize(start as usize, 0);
        for (from, to) in edges().flat_map(|(from, to)| [(from, to), (to, from)]) {
            self.neighbours[self.ends[from] as usize] = to as u32;
            self.ends[from] += 1;
        }
    }

    fn make(&mut self, kind: Candidate, workers: usize) {
        let graph =
            Graph { weights: &self.weights, ends: &self.ends, neighbours: &self.neighbours };
        let candidate = &mut self.candidate[..];
        match kind {
            Candidate::Stripes => {
                return candidate
                    .iter_mut()
                    .zip(Stripes::over(workers).workers())
                    .for_each(|(place, worker)| *place = worker);
            }
            Candidate::Blocks => {
                let total: f64 = graph.weights.iter().map(|&weight| f64::from(weight)).sum();
                let mut before = 0.0;
                for (place, &weight) in candidate.iter_mut().zip(graph.weights) {
                    let middle = (before + f64::from(weight) / 2.0) / total;
                    *place = PoolId(((middle * workers as f64) as usize).min(workers - 1) as u16);
                    before += f64::from(weight);
                }
                return;
            }
            Candidate::Refined => candidate.copy_from_slice(&self.placement),
            Candidate::Regions => graph.grow(workers, candidate, &mut self.queue),
        }
        graph.refine(candidate, &mut self.loads[..workers], &mut self.counts[..workers]);
    }

    /// The time that the second half of the traces would take with the candidate: in each slice of
    /// virtual time, that of the busiest worker.
    fn cost(&mut self, traces: &Traces<'_>, scale: Scale) -> f32 {
        let worker_of = |lp: LpId| self.candidate[(lp.0 >> self.room.shift) as usize].index();
        let (loads, taken) =
            (&mut self.loads[..traces.workers], &mut self.counts[..traces.workers]);
        (0..)
            .zip(taken.iter_mut())
            .for_each(|(at, taken)| *taken = traces.first_half_len(at) as u32);
        let slices = 1 + traces.len() / (2 * SLICE_EVENTS_PER_WORKER * traces.workers);
        let mut cost = 0.0;
        for slice in 1..=slices {
            let end = traces.end / 2.0 * (1.0 + slice as f32 / slices as f32);
            loads.fill(0.0);
            for (worker, taken) in taken.iter_mut().enumerate() {
                let rest = &(traces.of_worker)(worker)[*taken as usize..];
                for sample in rest.iter().take_while(|sample| sample.time <= end) {
                    let (from, to) = (worker_of(sample.sender), worker_of(sample.lp));
                    let message = if from == to { 0.0 } else { scale.message / 2.0 };
                    loads[to] += scale.of(sample, self.factors[worker]) + message;
                    loads[from] += message;
                    *taken += 1;
                }
            }
            cost += loads.iter().copied().fold(0.0, f32::max);
        }
        cost
    }
}

#[cfg(test)]
mod tests;
