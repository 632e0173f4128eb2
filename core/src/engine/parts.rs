//! What is carved from a block before the workers.

use super::demand::Demand;
use super::moving_room::MovingDemand;
use crate::config::Config;
use crate::layout::Layout;
use crate::mail::Shared;
use crate::model::{Event, Model, ModelFacts};
use crate::pe::Pe;
use crate::placement::{Directory, NodePlacement, Place, Placement};
use crate::policies::{Full, Policies};
use crate::types::{NodeId, SetupError};
use valleywarp_arena::{Memory, Pools, TooSmall};

/// Which of how many nodes an engine is.
#[derive(Clone, Copy)]
pub(crate) struct NodeRank<'a> {
    pub(crate) me: NodeId,
    pub(crate) nodes: u32,
    /// The function of a custom placement, if the node keeps that in place of a table.
    pub(crate) kept: Option<Place<'a>>,
}

impl<'a> NodeRank<'a> {
    pub(crate) fn view<'p>(self, place: Place<'p>, lps: u32, workers: usize) -> NodePlacement<'p> {
        let Self { me, nodes, .. } = self;
        NodePlacement { place, lp_count: lps, me, nodes, workers_per_node: workers as u32 }
    }

    /// Carves the node's directory, once it is clear that the block has room for that.
    fn directory<M: Model>(
        self,
        block: Memory<'a>,
        config: &Config<'_, M::Time>,
        lps: u32,
        demand: Demand,
    ) -> Result<(Memory<'a>, Directory<'a>), SetupError> {
        let (bytes, placement) = (block.bytes_left() as u64, config.starting_placement());
        if let Some(place) = self.kept {
            let view = self.view(place, lps, config.workers);
            let census = view.census()?;
            demand.own_lps(census.own_lps).fit::<M>(bytes)?;
            let mut memory = aligned(block)?;
            let directory = Directory::of_own(&mut memory, view, census)?;
            return Ok((memory, directory));
        }
        // The function is called once for each LP, so its table does the counting. Only where there
        // is no room for that are they counted apart, for the error.
        let own_lps = match (placement, demand.own_lps(0).fit::<M>(bytes)) {
            (Placement::Custom(place), Err(_)) => {
                self.view(place, lps, config.workers).census()?.own_lps
            }
            _ => 0,
        };
        demand.own_lps(own_lps).fit::<M>(bytes)?;
        let mut memory = aligned(block)?;
        let whole =
            Directory::new(&mut memory, placement, lps, config.workers * self.nodes as usize)?;
        let directory = whole.part(&mut memory, self.me, config.workers)?;
        Ok((memory, directory))
    }
}

fn aligned(block: Memory<'_>) -> Result<Memory<'_>, SetupError> {
    if block.is_aligned() { Ok(block) } else { Err(SetupError::Misaligned) }
}

/// What the workers of an engine share, with its gateway if it has one, and the rest of the block.
pub(crate) struct Parts<'a, M: Model> {
    pub(crate) memory: Memory<'a>,
    pub(crate) facts: ModelFacts<M::Time>,
    pub(crate) layout: Layout,
    pub(crate) directory: Directory<'a>,
    pub(crate) shared: Shared<'a>,
    pub(crate) pools: Pools<'a, Event<M>>,
}

impl<'a, M: Model> Parts<'a, M> {
    /// Checks the settings and the block, and divides it.
    pub(crate) fn new(
        block: Memory<'a>,
        config: &Config<'_, M::Time>,
        facts: ModelFacts<M::Time>,
        demand: Demand,
        rank: Option<NodeRank<'a>>,
    ) -> Result<Self, SetupError> {
        Self::for_policies::<Full>(block, config, facts, demand, rank)
    }

    /// The same, with no room for what those policies leave out.
    pub(crate) fn for_policies<P: Policies>(
        block: Memory<'a>,
        config: &Config<'_, M::Time>,
        facts: ModelFacts<M::Time>,
        demand: Demand,
        rank: Option<NodeRank<'a>>,
    ) -> Result<Self, SetupError> {
        config.validate()?;
        facts.validate()?;
        let (bytes, lps) = (block.bytes_left() as u64, facts.lp_count);
        let (mut memory, mut directory) = match rank {
            Some(rank) => rank.directory::<M>(block, config, lps, demand)?,
            None => {
                demand.fit::<M>(bytes)?;
                let mut memory = aligned(block)?;
                let directory =
                    Directory::new(&mut memory, config.starting_placement(), lps, config.workers)?;
                (memory, directory)
            }
        };
        let mut layout = demand.own_lps(directory.own_count()).fit::<M>(bytes)?;
        if let (Placement::Auto, None, true) = (config.placement, rank, P::REBALANCES) {
            let moving = MovingDemand {
                lps: facts.lp_count,
                workers: config.workers as u64,
                has_table: config.initial_placement.is_some(),
                forced: config.forced_moves,
            };
            layout = moving.fit::<M>(demand, layout).unwrap_or(layout);
        }
        if let Some(room) = &layout.moving {
            directory = directory.movable(&mut memory, room)?;
        }
        let participants = config.workers + usize::from(rank.is_some());
        Ok(Self {
            shared: Shared::new(&mut memory, participants, layout.share)?,
            pools: Pools::new(&mut memory, layout.buffers, config.quota_for(layout.buffers))?,
            directory,
            facts,
            layout,
            memory,
        })
    }

    /// The PE of the next pool.
    #[inline(always)]
    pub(super) fn next_pe<P: Policies>(
        &mut self,
        model: &'a M,
        config: &Config<'_, M::Time>,
    ) -> Result<Pe<'a, M>, TooSmall> {
        let Self { memory, facts, layout, directory, pools, .. } = self;
        Pe::new::<P>(
            memory,
            model,
            *facts,
            config,
            layout,
            *directory,
            pools.next().ok_or(TooSmall)?,
        )
    }
}
