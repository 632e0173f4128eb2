//! What is carved from a block before the workers.

use super::demand::Demand;
use super::moving_room::MovingDemand;
use crate::config::Config;
use crate::layout::Layout;
use crate::mail::Shared;
use crate::model::{Event, Model, ModelFacts};
use crate::placement::{Directory, Placement};
use crate::types::{NodeId, SetupError};
use core::mem::MaybeUninit;
use valleywarp_arena::{ALIGNMENT, Memory, Pools};

/// Which of how many nodes an engine is.
#[derive(Clone, Copy)]
pub(crate) struct NodeRank {
    pub(crate) me: NodeId,
    pub(crate) nodes: u32,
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
        block: &'a mut [MaybeUninit<u8>],
        config: &Config<'_, M::Time>,
        facts: ModelFacts<M::Time>,
        demand: Demand,
        rank: Option<NodeRank>,
    ) -> Result<Self, SetupError> {
        config.validate()?;
        facts.validate()?;
        let mut layout = demand.fit::<M>(block.len() as u64)?;
        if let (Placement::Auto, None) = (config.placement, rank) {
            let moving = MovingDemand {
                lps: facts.lp_count,
                workers: config.workers as u64,
                has_table: config.first_placement.is_some(),
                is_forced: config.forced_stretch.is_some(),
            };
            layout = moving.fit::<M>(demand, layout).unwrap_or(layout);
        }
        if !block.as_ptr().addr().is_multiple_of(ALIGNMENT) {
            return Err(SetupError::Misaligned);
        }
        let mut memory = Memory::new(block);
        let all_workers = config.workers * rank.map_or(1, |rank| rank.nodes as usize);
        let mut directory =
            Directory::new(&mut memory, config.starting_placement(), facts.lp_count, all_workers)?;
        if let Some(rank) = rank {
            directory = directory.part(&mut memory, rank.me, config.workers)?;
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
}
