//! Which worker has which LP.

mod own_lps;
mod stripes;

pub(crate) use own_lps::{Census, NodePlacement};
pub(crate) use stripes::Stripes;

use crate::layout::MovingRoom;
use crate::sync::{AtomicU32, Ordering};
use crate::types::{LocalLp, LpId, NodeId, SetupError};
use core::fmt;
use own_lps::{OwnLps, digest_of};
use valleywarp_arena::{Footprint, Memory, PoolId, TooSmall};

/// How LPs are spread over the workers. It changes the speed of a run, never its result.
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
#[doc(alias = "mapping")]
pub enum Placement<'p> {
    /// Each worker has a run of consecutive LPs.
    #[default]
    Block,
    /// LP `i` is on worker `i % workers`.
    RoundRobin,
    /// A function of the LP and the number of workers names the worker. It is called once for each
    /// LP, and its answers take 8 bytes each in the arena. On a cluster with over 262,144 LPs or
    /// little memory, a `Simulation` asks it again instead of keeping all answers on every node, so
    /// there it has to give the same each time.
    Custom(&'p (dyn Fn(LpId, usize) -> usize + Sync)),
    /// The engine measures work and traffic, and moves LPs to round robin where that pays. They start from the
    /// [initial placement](crate::Config::initial_placement), and stay there on a cluster, or if the
    /// arena has no memory to spare. The runtime has to call
    /// [`Engine::rebalance`](crate::Engine::rebalance).
    Auto,
}

impl fmt::Debug for Placement<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Block => "Block",
            Self::RoundRobin => "RoundRobin",
            Self::Custom(_) => "Custom",
            Self::Auto => "Auto",
        })
    }
}

/// The function of a [`Placement::Custom`].
pub(crate) type Place<'p> = &'p (dyn Fn(LpId, usize) -> usize + Sync);

/// Where an LP lives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Address {
    pub(crate) worker: PoolId,
    /// Its place among that worker's LPs, which are in rising order.
    pub(crate) local: LocalLp,
}

/// A word has room for a place among this many, and a worker.
pub(crate) const MOST_GRANULES: u32 = 1 << 20;

/// A block's number is a fixed-point product, which spares each send a division.
const FRACTION_BITS: u32 = 48;

#[derive(Clone, Copy)]
enum Rule<'a> {
    Block {
        workers_per_lp: u64,
        starts: &'a [u32],
    },
    RoundRobin(Stripes),
    Table(&'a [Address]),
    Part(&'a Part<'a>),
    /// LPs have moved, and `Directory::granules` says where to.
    Moved,
    /// They have moved to stripes, which spares each send a look at that table.
    MovedToStripes(Stripes),
    /// The first worker has all.
    OneWorker,
}

/// One node's view of a placement over the workers of all nodes.
struct Part<'a> {
    known: Known<'a>,
    /// It comes after the node's workers, so this is also their number.
    gateway: PoolId,
}

/// The LPs whose addresses a node knows.
enum Known<'a> {
    All { whole: Directory<'a>, first_worker: u16 },
    Own(OwnLps<'a>),
}

impl Part<'_> {
    /// The gateway stands for the LPs of other nodes, and knows them by their ids.
    #[inline(never)]
    fn locate(&self, lp: LpId) -> Address {
        let own = match &self.known {
            Known::All { whole, first_worker } => {
                let Address { worker, local } = whole.locate(lp);
                let worker = PoolId(worker.0.wrapping_sub(*first_worker));
                (worker < self.gateway).then_some(Address { worker, local })
            }
            Known::Own(own) => own.find(lp),
        };
        own.unwrap_or(Address { worker: self.gateway, local: LocalLp(lp.0) })
    }
}

/// A placement, worked out.
#[derive(Clone, Copy)]
pub(crate) struct Directory<'a> {
    rule: Rule<'a>,
    lp_count: u32,
    /// How many LPs each worker has at the start.
    counts: &'a [u32],
    /// For each granule, its worker and its place among that worker's granules. It is written only in a
    /// pause, so its accesses are Relaxed: whatever hands the workers to their threads orders them.
    granules: &'a [AtomicU32],
    granule_shift: u8,
    output_worker: PoolId,
}

impl<'a> Directory<'a> {
    pub(crate) const fn footprint(workers: u64, table_len: u64) -> Footprint {
        Footprint::of_whole::<u32>(workers).times(2).and(Footprint::of_whole::<Address>(table_len))
    }

    pub(crate) fn new(
        memory: &mut Memory<'a>,
        placement: Placement<'_>,
        lp_count: u32,
        workers: usize,
    ) -> Result<Self, SetupError> {
        let counts = memory.fill(workers, |_| Ok(0))?;
        let rule = match placement {
            Placement::Block | Placement::Auto => {
                let workers_per_lp = ((workers as u64) << FRACTION_BITS) / u64::from(lp_count);
                let start = |worker: usize| {
                    let edge =
                        ((worker as u64) << FRACTION_BITS).saturating_sub(workers_per_lp / 2);
                    if worker == workers {
                        lp_count
                    } else {
                        edge.div_ceil(workers_per_lp).min(lp_count.into()) as u32
                    }
                };
                let starts = memory.fill(workers, |_| Ok(0))?;
                for worker in 0..workers {
                    starts[worker] = start(worker);
                    counts[worker] = start(worker + 1) - start(worker);
                }
                Rule::Block { workers_per_lp, starts }
            }
            Placement::RoundRobin => {
                for (worker, count) in (0..).zip(counts.iter_mut()) {
                    *count = lp_count.saturating_sub(worker).div_ceil(workers as u32);
                }
                Rule::RoundRobin(Stripes::over(workers))
            }
            Placement::Custom(place) => {
                let table = memory.fill(lp_count as usize, |_| {
                    Ok(Address { worker: PoolId(0), local: LocalLp(0) })
                })?;
                for (lp, address) in (0..lp_count).map(LpId).zip(table.iter_mut()) {
                    let worker = place(lp, workers);
                    let count = counts.get_mut(worker).ok_or(SetupError::Misplaced {
                        lp,
                        worker,
                        workers,
                    })?;
                    *address = Address { worker: PoolId(worker as u16), local: LocalLp(*count) };
                    *count += 1;
                }
                Rule::Table(table)
            }
        };
        Ok(Self {
            rule,
            lp_count,
            counts,
            granules: &[],
            granule_shift: 0,
            output_worker: PoolId(0),
        })
    }

    pub(crate) const fn movable_footprint(granules: u32) -> Footprint {
        Footprint::of_whole::<AtomicU32>(granules as u64)
    }

    /// The same placement, which can then be [rearranged](Self::rearranged).
    pub(crate) fn movable(
        self,
        memory: &mut Memory<'a>,
        room: &MovingRoom,
    ) -> Result<Self, TooSmall> {
        let granules = memory.fill(room.granules as usize, |_| Ok(AtomicU32::new(0)))?;
        Ok(Self { granules, granule_shift: room.shift as u8, ..self })
    }

    /// With that worker for each granule. All earlier copies of the directory are void.
    pub(crate) fn rearranged(self, placement: &[PoolId], counts: &mut [u32]) -> Self {
        counts.fill(0);
        for (entry, worker) in self.granules.iter().zip(placement) {
            let count = &mut counts[worker.index()];
            entry.store(u32::from(worker.0) * MOST_GRANULES + *count, Ordering::Relaxed);
            *count += 1;
        }
        let stripes = Stripes::over(counts.iter().filter(|&&count| count > 0).count());
        let is_striped = self.granule_shift == 0 && stripes.is_like(placement);
        Self { rule: if is_striped { Rule::MovedToStripes(stripes) } else { Rule::Moved }, ..self }
    }

    pub(crate) fn is_in_blocks(&self) -> bool {
        matches!(self.rule, Rule::Block { .. })
    }

    pub(crate) fn on_one_worker(self) -> Self {
        Self { rule: Rule::OneWorker, ..self }
    }

    pub(crate) const PART_FOOTPRINT: Footprint = Footprint::of_whole::<Part>(1);

    /// What one node sees of a directory of the whole cluster.
    pub(crate) fn part(
        self,
        memory: &mut Memory<'a>,
        node: NodeId,
        workers: usize,
    ) -> Result<Self, SetupError> {
        let (first, gateway) = (node.index() * workers, PoolId(workers as u16));
        let known = Known::All { whole: self, first_worker: first as u16 };
        let part = memory.place(Part { known, gateway })?;
        Ok(Self {
            rule: Rule::Part(part),
            counts: &self.counts[first..first + workers],
            output_worker: if first == 0 { PoolId(0) } else { gateway },
            ..self
        })
    }

    /// Beside the footprints of a directory without a table, and of a part.
    pub(crate) const fn own_footprint(own_lps: u64) -> Footprint {
        OwnLps::footprint(own_lps)
    }

    /// Like a [`part`](Self::part), but it keeps the function in place of a table of all LPs.
    pub(crate) fn of_own(
        memory: &mut Memory<'a>,
        placement: NodePlacement<'a>,
        census: Census,
    ) -> Result<Self, SetupError> {
        let gateway = PoolId(placement.workers_per_node as u16);
        let counts = memory.fill(gateway.index(), |_| Ok(0))?;
        let known = Known::Own(OwnLps::new(memory, placement, census, counts)?);
        Ok(Self {
            rule: Rule::Part(memory.place(Part { known, gateway })?),
            lp_count: placement.lp_count,
            counts,
            granules: &[],
            granule_shift: 0,
            output_worker: if placement.me.get() == 0 { PoolId(0) } else { gateway },
        })
    }

    /// Whether other nodes have LPs too.
    #[inline]
    pub(crate) fn has_gateway(&self) -> bool {
        matches!(self.rule, Rule::Part(_))
    }

    /// For an LP of another node.
    #[inline]
    pub(crate) fn node_of(&self, lp: LpId) -> NodeId {
        let Rule::Part(part) = self.rule else { return NodeId::new(0) };
        match &part.known {
            Known::All { whole, .. } => {
                NodeId::new((whole.locate(lp).worker.0 / part.gateway.0).into())
            }
            Known::Own(own) => own.node_of(lp),
        }
    }

    /// A hash of which node has which LP, the same with a table and without.
    pub(crate) fn digest_of_nodes(&self) -> u64 {
        if let Rule::Part(Part { known: Known::Own(own), .. }) = self.rule {
            return own.digest();
        }
        let lps = (0..self.lp_count).map(LpId);
        lps.map(|lp| digest_of(lp, self.node_of(lp))).fold(0, u64::wrapping_add)
    }

    /// Whether both belong to one engine.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        core::ptr::eq(self.counts, other.counts)
    }

    /// Where an LP lives, if it exists.
    #[inline]
    pub(crate) fn find(&self, lp: LpId) -> Option<Address> {
        (lp.0 < self.lp_count).then(|| self.locate(lp))
    }

    pub(crate) fn lp_count(&self) -> u32 {
        self.lp_count
    }

    /// The worker that puts all output in order, and whose host moves the time barrier. On all nodes
    /// but the first, the gateway stands for it.
    #[inline]
    pub(crate) fn output_worker(&self) -> PoolId {
        self.output_worker
    }

    /// How many LPs this engine's workers have together.
    pub(crate) fn own_count(&self) -> u32 {
        self.counts.iter().sum()
    }

    pub(crate) fn count_at(&self, worker: PoolId) -> u32 {
        match self.rule {
            Rule::OneWorker if worker == PoolId(0) => self.lp_count,
            Rule::OneWorker => 0,
            _ => self.counts[worker.index()],
        }
    }

    #[inline(always)]
    pub(crate) fn locate(&self, lp: LpId) -> Address {
        match self.rule {
            Rule::Block { workers_per_lp, starts } => {
                let worker =
                    (u64::from(lp.0) * workers_per_lp + workers_per_lp / 2) >> FRACTION_BITS;
                Address {
                    worker: PoolId(worker as u16),
                    local: LocalLp(lp.0 - starts[worker as usize]),
                }
            }
            Rule::RoundRobin(stripes) | Rule::MovedToStripes(stripes) => stripes.locate(lp),
            Rule::Table(table) => table[lp.index()],
            Rule::Part(part) => part.locate(lp),
            Rule::OneWorker => Address { worker: PoolId(0), local: LocalLp(lp.0) },
            Rule::Moved => {
                let shift = self.granule_shift;
                let entry = self.granules[lp.index() >> shift].load(Ordering::Relaxed);
                Address {
                    worker: PoolId((entry / MOST_GRANULES) as u16),
                    local: LocalLp((entry % MOST_GRANULES) << shift | lp.0 & ((1 << shift) - 1)),
                }
            }
        }
    }

    /// The LP at an address, if there is one. `previous` is the LP at the index before.
    #[inline]
    pub(crate) fn lp_at(
        &self,
        Address { worker, local }: Address,
        previous: Option<LpId>,
    ) -> Option<LpId> {
        if local.0 >= self.count_at(worker) {
            return None;
        }
        match self.rule {
            Rule::Block { starts, .. } => Some(LpId(starts[worker.index()] + local.0)),
            Rule::RoundRobin(_) => {
                Some(LpId(local.0 * self.counts.len() as u32 + u32::from(worker.0)))
            }
            Rule::Table(table) => {
                let first = previous.map_or(0, |lp| lp.0 + 1);
                (first..self.lp_count).map(LpId).find(|lp| table[lp.index()].worker == worker)
            }
            Rule::OneWorker => Some(LpId(local.0)),
            // All LPs are set up before any leaves its first worker.
            Rule::Moved | Rule::MovedToStripes(_) => None,
            Rule::Part(Part { known: Known::All { whole, first_worker }, .. }) => {
                whole.lp_at(Address { worker: PoolId(first_worker + worker.0), local }, previous)
            }
            Rule::Part(Part { known: Known::Own(own), .. }) => {
                Some(own.lp_at(Address { worker, local }))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use core::mem::MaybeUninit;

    #[test]
    fn every_lp_has_one_address_and_the_shares_are_even() {
        let mut block = std::vec![MaybeUninit::uninit(); 1 << 16];
        let reversed = |lp: LpId, workers| workers - 1 - lp.index() % workers;
        for placement in [Placement::Block, Placement::RoundRobin, Placement::Custom(&reversed)] {
            for (lp_count, workers) in
                (1..70).chain([1000, 4097]).flat_map(|lps| [1, 2, 3, 8, 100].map(|n| (lps, n)))
            {
                let directory =
                    Directory::new(&mut Memory::new(&mut block), placement, lp_count, workers)
                        .unwrap();
                assert_eq!(directory.counts.iter().sum::<u32>(), lp_count);
                assert!(
                    directory
                        .counts
                        .iter()
                        .all(|&count| count.abs_diff(lp_count / workers as u32) <= 1)
                );
                let mut previous = std::vec![None; workers];
                for lp in (0..lp_count).map(LpId) {
                    let address = directory.locate(lp);
                    let before = previous[address.worker.index()].replace(lp);
                    assert_eq!(directory.lp_at(address, before), Some(lp));
                }
            }
        }
    }

    #[test]
    fn moved_lps_are_found_with_the_table_and_in_stripes_without() {
        let mut block = std::vec![MaybeUninit::uninit(); 1 << 16];
        let room = MovingRoom { lps: 5, shift: 0, granules: 5, lps_per_worker: 5 };
        for (workers, is_striped) in [
            ([0, 1, 2, 0, 1], true),
            ([0, 1, 0, 1, 0], true),
            ([0, 0, 0, 0, 0], true),
            ([0, 1, 0, 1, 1], false),
            ([0, 2, 0, 2, 0], false),
        ] {
            let memory = &mut Memory::new(&mut block);
            let blocks = Directory::new(memory, Placement::Auto, 5, 3).unwrap();
            let placement = workers.map(PoolId);
            let moved = blocks.movable(memory, &room).unwrap().rearranged(&placement, &mut [0; 3]);
            assert_eq!(matches!(moved.rule, Rule::MovedToStripes(_)), is_striped);
            for (lp, &worker) in placement.iter().enumerate() {
                let before = placement[..lp].iter().filter(|&&other| other == worker).count();
                let local = LocalLp(before as u32);
                assert_eq!(moved.locate(LpId(lp as u32)), Address { worker, local });
            }
        }
    }

    #[test]
    fn round_robin_divides_exactly_up_to_the_last_id() {
        let mut block = std::vec![MaybeUninit::uninit(); 1 << 16];
        for workers in [1, 2, 3, 7, 4095, 4096] {
            let memory = &mut Memory::new(&mut block);
            let directory =
                Directory::new(memory, Placement::RoundRobin, u32::MAX - 1, workers as usize)
                    .unwrap();
            for lp in u32::MAX - 10_000..u32::MAX - 1 {
                let Address { worker, local } = directory.locate(LpId(lp));
                assert_eq!((u32::from(worker.0), local.0), (lp % workers, lp / workers));
            }
        }
    }

    #[test]
    fn the_last_of_the_most_lps_is_on_the_last_worker() {
        let mut block = std::vec![MaybeUninit::uninit(); 1 << 16];
        let directory =
            Directory::new(&mut Memory::new(&mut block), Placement::Block, u32::MAX - 1, 4096)
                .unwrap();
        let address = directory.locate(LpId(u32::MAX - 2));
        assert_eq!(
            (address.worker, address.local.0 + 1),
            (PoolId(4095), directory.count_at(PoolId(4095)))
        );
    }
}
