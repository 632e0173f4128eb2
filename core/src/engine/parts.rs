//! What is carved from a block before the workers.

use crate::cluster::{Cluster, NodeId};
use crate::config::Config;
use crate::error::SetupError;
use crate::event::Event;
use crate::layout::{Demand, Layout};
use crate::model::{Model, Time};
use crate::placement::{Directory, Placement};
use crate::shared::Shared;
use core::mem::MaybeUninit;
use valleywarp_arena::{ALIGNMENT, Memory, Pools};

/// What the workers of an engine share, with its gateway if it has one.
pub(crate) struct Parts<'a, M: Model> {
    pub(crate) directory: Directory<'a>,
    pub(crate) shared: Shared<'a>,
    pub(crate) pools: Pools<'a, Event<M>>,
}

impl<'a, M: Model> Parts<'a, M> {
    pub(crate) fn new(
        memory: &mut Memory<'a>,
        (model, config, layout): (&M, &Config<'_, M::Time>, &Layout),
        node: Option<(&Cluster, NodeId)>,
    ) -> Result<Self, SetupError> {
        let all_workers = config.workers * node.map_or(1, |(cluster, _)| cluster.nodes as usize);
        let whole = Directory::new(memory, config.placement, model.lp_count(), all_workers)?;
        let members = config.workers + usize::from(node.is_some());
        Ok(Self {
            directory: node.map_or(Ok(whole), |(_, me)| whole.part(memory, me, config.workers))?,
            shared: Shared::new(memory, members, layout.share())?,
            pools: Pools::new(memory, layout.buffers, config.quota_for(layout.buffers))?,
        })
    }
}

impl<T> Config<'_, T> {
    /// What a run with these settings and that many LPs needs, before its peak of buffers is added.
    pub const fn demand(&self, lps: u32) -> Demand {
        let demand = Demand::new(lps).workers(self.workers);
        if let Placement::Custom(_) = self.placement { demand.custom_placement() } else { demand }
    }
}

impl<T: Time> Config<'_, T> {
    /// Checks the settings and the block, and divides it.
    pub(crate) fn layout<M: Model>(
        &self,
        model: &M,
        cluster: Option<&Cluster>,
        block: &[MaybeUninit<u8>],
    ) -> Result<Layout, SetupError> {
        self.validate()?;
        if !(1..u32::MAX).contains(&model.lp_count()) {
            let (setting, expected) = ("the number of LPs", "from 1 to 4294967294");
            return Err(SetupError::Invalid { setting, expected });
        }
        let demand = self.demand(model.lp_count());
        let demand = cluster.map_or(demand, |cluster| demand.node_of(cluster));
        let layout = demand.fit::<M>(block.len() as u64)?;
        if block.as_ptr().addr().is_multiple_of(ALIGNMENT) {
            Ok(layout)
        } else {
            Err(SetupError::Misaligned)
        }
    }
}
