//! Which worker is to have which granule, as the number of workers changes.

use super::policy::Spread;
use crate::layout::MovingRoom;
use crate::placement::{Directory, Stripes};
use crate::types::LpId;
use valleywarp_arena::{FixedVec, Footprint, Memory, PoolId, TooSmall};

/// Its vectors are empty until a review first needs them, and then as long as they may be.
pub(super) struct Assignment<'a> {
    room: MovingRoom,
    /// The worker of each granule: at the start, now, before the last move, and after the next.
    initial: FixedVec<'a, PoolId>,
    present: FixedVec<'a, PoolId>,
    earlier: FixedVec<'a, PoolId>,
    candidate: FixedVec<'a, PoolId>,
    earlier_workers: usize,
    /// One for each worker.
    counts: FixedVec<'a, u32>,
}

impl<'a> Assignment<'a> {
    pub(super) const fn footprint(room: &MovingRoom, workers: u64) -> Footprint {
        (Footprint::of_whole::<PoolId>(room.granules as u64).times(4))
            .and(Footprint::of_whole::<u32>(workers))
    }

    pub(super) fn new(
        memory: &mut Memory<'a>,
        room: &MovingRoom,
        workers: usize,
    ) -> Result<Self, TooSmall> {
        let granules = room.granules as usize;
        Ok(Self {
            room: *room,
            initial: FixedVec::new(memory, granules)?,
            present: FixedVec::new(memory, granules)?,
            earlier: FixedVec::new(memory, granules)?,
            candidate: FixedVec::new(memory, granules)?,
            earlier_workers: 0,
            counts: FixedVec::new(memory, workers)?,
        })
    }

    pub(super) fn rearrange<'d>(&mut self, directory: Directory<'d>) -> Directory<'d> {
        directory.rearranged(&self.present, &mut self.counts)
    }

    /// Whether granules are in round robin over that many workers. Any other placement shows in the first few.
    pub(super) fn is_in_stripes(&self, directory: &Directory<'_>, workers: usize) -> bool {
        let worker_of = |granule| directory.locate(LpId(granule << self.room.shift)).worker;
        let striped = Stripes::over(workers).workers().take(self.room.granules as usize);
        (0..self.room.granules).map(worker_of).eq(striped)
    }

    /// Reads the initial placement, unless it has already.
    pub(super) fn start_from(&mut self, directory: &Directory<'_>) {
        for granule in self.present.len() as u32..self.room.granules {
            let _ = self.present.push(directory.locate(LpId(granule << self.room.shift)).worker);
        }
        self.initial.extend_from_slice(&self.present[self.initial.len()..]);
        for other in [&mut self.earlier, &mut self.candidate] {
            other.resize(other.capacity(), PoolId(0));
        }
        self.counts.resize(self.counts.capacity(), 0);
    }

    /// Spreads the granules over that many workers, if their room allows it.
    pub(super) fn spread_over(
        &mut self,
        workers: usize,
        workers_now: usize,
        spread: Spread,
    ) -> bool {
        match spread {
            Spread::Stripes => self.propose(Stripes::over(workers).workers()),
            Spread::Initial => self.candidate.copy_from_slice(&self.initial),
            Spread::AsBefore if workers == self.earlier_workers => {
                self.candidate.copy_from_slice(&self.earlier);
            }
            Spread::AsBefore | Spread::Together => self.propose_together(workers),
            #[cfg(feature = "internals")]
            Spread::AtRandom(seed) => self.propose(
                (0..).map(|at| PoolId((crate::types::mix(seed ^ at) % workers as u64) as u16)),
            ),
        }
        let fits = self.candidate_fits();
        if fits {
            core::mem::swap(&mut self.earlier, &mut self.present);
            core::mem::swap(&mut self.present, &mut self.candidate);
            self.earlier_workers = workers_now;
        }
        fits
    }

    fn propose(&mut self, workers: impl Iterator<Item = PoolId>) {
        self.candidate.iter_mut().zip(workers).for_each(|(place, worker)| *place = worker);
    }

    /// Ranks the granules by their present worker, and cuts that row into equal parts.
    fn propose_together(&mut self, workers: usize) {
        self.counts.fill(0);
        self.present.iter().for_each(|worker| self.counts[worker.index()] += 1);
        let mut total = 0;
        self.counts.iter_mut().for_each(|count| total += core::mem::replace(count, total));
        for (new, old) in self.candidate.iter_mut().zip(self.present.iter()) {
            let rank = &mut self.counts[old.index()];
            *new = PoolId((u64::from(*rank) * workers as u64 / u64::from(total)) as u16);
            *rank += 1;
        }
    }

    /// A worker may get all its new LPs before it gives up any.
    fn candidate_fits(&mut self) -> bool {
        self.counts.fill(0);
        for (old, new) in self.present.iter().zip(self.candidate.iter()) {
            self.counts[old.index()] += 1;
            self.counts[new.index()] += u32::from(new != old);
        }
        self.counts.iter().all(|&granules| self.room.holds(granules))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::placement::Placement;
    use core::mem::MaybeUninit;

    const LPS: u32 = 1024;
    const ROOM: MovingRoom = MovingRoom { lps: LPS, shift: 0, granules: LPS, lps_per_worker: LPS };

    fn on_four_workers(
        room: MovingRoom,
        first: Placement<'_>,
        test: impl FnOnce(&mut Assignment<'_>),
    ) {
        let mut block = std::vec![MaybeUninit::uninit(); 1 << 16];
        let memory = &mut Memory::new(&mut block);
        let mut assignment = Assignment::new(memory, &room, 4).unwrap();
        assignment.start_from(&Directory::new(memory, first, LPS, 4).unwrap());
        test(&mut assignment);
    }

    #[test]
    fn another_spread_gives_even_shares_and_can_be_taken_back() {
        let scattered = |lp: LpId, workers| crate::types::mix(lp.0.into()) as usize % workers;
        on_four_workers(ROOM, Placement::Custom(&scattered), |assignment| {
            let before = assignment.present.to_vec();
            for (workers, spread) in [(2, Spread::AsBefore), (4, Spread::Stripes)] {
                assert!(assignment.spread_over(workers, 4, spread));
                let at_first = assignment.present.iter().filter(|&&worker| worker == PoolId(0));
                assert_eq!(at_first.count(), LPS as usize / workers);
                assert!(assignment.spread_over(4, workers, Spread::AsBefore));
                assert_eq!(assignment.present[..], before);
            }
            assert!(assignment.spread_over(4, 4, Spread::Stripes));
            assert!(assignment.spread_over(1, 4, Spread::Together));
            assert!(assignment.spread_over(4, 1, Spread::Initial));
            assert_eq!(assignment.present[..], before);
        });
    }

    #[test]
    fn round_robin_is_recognised_however_it_was_given() {
        let mut block = std::vec![MaybeUninit::uninit(); 1 << 16];
        let memory = &mut Memory::new(&mut block);
        let assignment = Assignment::new(memory, &ROOM, 4).unwrap();
        let striped = |lp: LpId, workers| lp.index() % workers;
        let found = [Placement::Custom(&striped), Placement::Block].map(|first| {
            assignment.is_in_stripes(&Directory::new(memory, first, LPS, 4).unwrap(), 4)
        });
        assert_eq!(found, [true, false]);
    }

    #[test]
    fn no_worker_gets_more_lps_than_it_has_room_for() {
        on_four_workers(
            MovingRoom { lps_per_worker: 600, ..ROOM },
            Placement::Block,
            |assignment| {
                assert!(!assignment.spread_over(1, 4, Spread::AsBefore));
                assert!(assignment.spread_over(3, 4, Spread::AsBefore));
            },
        );
    }
}
