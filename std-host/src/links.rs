//! An initial placement from the links that a model describes.

use crate::error::Error;
use valleywarp_core::{Config, Links, LpId, Model, RunError, Time};
use valleywarp_platform::panics;
use valleywarp_tuning::partition::{LinkList, Workers};

/// The partition of a model's links, as a placement function.
pub(crate) struct Partition(Box<dyn Fn(LpId, usize) -> usize + Sync>);

impl Partition {
    /// `None` if the settings leave no choice, or blocks will do. The settings have to be valid,
    /// and `heap_bytes` the same on all nodes.
    pub(crate) fn of<M: Model>(
        model: &M,
        config: &Config<'_, M::Time>,
        nodes: u32,
        heap_bytes: u64,
    ) -> Result<Option<Self>, Error> {
        let workers =
            config.workers_to_place().map(|count| Workers { nodes, per_node: count as u32 });
        let Some(workers) = workers.filter(|workers| workers.count() > 1) else { return Ok(None) };
        let mut list = LinkList::new(model.lp_count()).within(heap_bytes);
        let visit = || Links::visit(model, |one, other, weight| list.add(one, other, weight));
        let _hook = panics::keep_hook();
        let (visited, panic) = panics::silently(|| panics::catch(visit));
        visited.map_err(|text| {
            Error::of_run(RunError::panic_before_start(M::Time::ZERO.value(), text), panic)
        })??;
        let table = list.partition(workers);
        Ok(table.map(|table| Self(Box::new(move |lp, _| table[lp.index()].into()))))
    }

    /// `config`, starting from the partition if there is one.
    pub(crate) fn apply<'p, T: Time>(
        this: Option<&'p Self>,
        config: Config<'p, T>,
    ) -> Config<'p, T> {
        this.map_or(config, |partition| config.initial_placement(&partition.0))
    }
}

/// An arena of `bytes`, enlarged by what a partition needs beyond blocks. Whoever chose the size
/// could not know of the partition, and its table must not take the buffers that the size
/// guarantees.
pub(crate) fn with_room_for_partition(bytes: u64, needed: u64, needed_in_blocks: u64) -> u64 {
    bytes.saturating_add(needed.saturating_sub(needed_in_blocks))
}
