//! A PE's part in saving and restoring a run.

use super::{Lp, Pe};
use crate::model::{Body, Event, EventPool, Model};
use crate::pending::Keyed;
use crate::types::{ExpectOwned, LpId};
use valleywarp_arena::Handle;

/// Pending events are all over the arena, and so are their LPs. So many are fetched at a time.
const GROUP_LEN: usize = 32;

impl<M: Model> Pe<'_, M> {
    /// Visits the pending messages with their receivers, and then the records with their LPs.
    pub(crate) fn try_for_each_live<E>(
        &mut self,
        mut visit: impl FnMut(&Event<M>, LpId) -> Result<(), E>,
    ) -> Result<(), E> {
        let (pool, lps) = (&self.pool, &self.lps[..]);
        let (mut group, mut result) = (heapless::Vec::<Handle, GROUP_LEN>::new(), Ok(()));
        let mut add = |handle| {
            pool.prefetch_value(handle);
            let _ = group.push(handle);
            if group.is_full() {
                if result.is_ok() {
                    result = visit_group(&group, pool, lps, &mut visit);
                }
                group.clear();
            }
        };
        self.queues.for_each_event(pool, &mut add);
        self.queues.for_each_record(pool, &mut add);
        result.and_then(|()| visit_group(&group, pool, lps, &mut visit))
    }

    /// Takes an LP in place of its `init`, in any order. False if it has all its LPs already.
    pub(crate) fn add_restored_lp(&mut self, lp: Lp<M::State>) -> bool {
        let Some(inits_left) = self.inits_left.checked_sub(1) else { return false };
        self.inits_left = inits_left;
        self.lps.push(lp).is_ok()
    }
}

fn visit_group<M: Model, E>(
    group: &[Handle],
    pool: &EventPool<'_, M>,
    lps: &[Lp<M::State>],
    visit: &mut impl FnMut(&Event<M>, LpId) -> Result<(), E>,
) -> Result<(), E> {
    let events = || {
        let all = group.iter().map(|&handle| pool.get(handle).expect_owned());
        all.filter(|event| !event.is_cancelled())
    };
    // In a loop of its own, the reads of the LPs overlap.
    let mut ids = [LpId(0); GROUP_LEN];
    for (id, event) in ids.iter_mut().zip(events()) {
        *id = match event.body {
            Body::Message { target, .. } => lps[target.local().index()].id,
            Body::Output { lp, .. } => lp,
            _ => unreachable!("kernel bug: neither a message nor a record is pending"),
        };
    }
    events().zip(ids).try_for_each(|(event, lp)| visit(event, lp))
}
