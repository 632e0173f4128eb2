//! Fossil collection.

use super::{Slot, TimeWarp};
use crate::config::FossilCollection;
use crate::event::{EventPool, Ours};
use crate::model::{Model, Saving};
use crate::site::release_list;
use valleywarp_arena::{Handle, Position};

/// Cancelled events are dropped when they come up. This many may wait for that, beside a number in
/// proportion to the live ones.
const TOLERATED_CANCELLED: usize = 1024;

impl<M: Model> TimeWarp<'_, M> {
    /// Fills the pool to its quota, and in any case frees a little more than a batch takes: a backlog
    /// dwindles, but does not flood the global pool. Says how many state slots that freed.
    #[inline]
    pub(super) fn collect_fossils(&mut self) -> usize {
        let mut freed = 0;
        if self.has_fossils {
            let (pool, batch) = (&self.site.pool, self.throttle.batch());
            let wanted = (pool.quota().buffers().saturating_sub(pool.spare()) as usize)
                .max(batch + batch.div_ceil(32));
            let is_urgent = self.pressure.is_on() || self.site.ending.is_some();
            freed = self.collect(if is_urgent { usize::MAX } else { wanted });
        }
        if self.site.cancelled > TOLERATED_CANCELLED + self.site.live_events() {
            self.purge_cancelled();
        }
        if !self.pressure.is_on() {
            self.site.pool.rebalance();
        }
        freed
    }

    pub(super) fn collect_all_fossils(&mut self) -> usize {
        if self.has_fossils { self.collect(usize::MAX) } else { 0 }
    }

    #[inline(never)]
    fn collect(&mut self, limit: usize) -> usize {
        let before = self.history.len();
        if self.fossil_collection == FossilCollection::Scan {
            if self.history.lowest().is_some_and(|lowest| lowest < self.gvt) {
                (0..self.site.lps.len() as u32).for_each(|lp| self.collect_from(lp));
                // A scan can outlast the interval between rounds, and must not count towards it.
                self.site.metronome.forget_reading();
                self.throttle.restart_interval();
            }
            self.has_fossils = false;
        } else {
            self.has_fossils = self.reclaim(limit) == limit;
        }
        before - self.history.len()
    }

    /// Buffers are released a group at a time, after a prefetch: the other core may have taken their
    /// cache lines along with their neighbours.
    fn reclaim(&mut self, limit: usize) -> usize {
        const GROUP_LEN: usize = 64;
        let (pool, mut total) = (&mut self.site.pool, 0);
        while total < limit {
            let (mut group, mut len, mut latest) =
                ([Handle::from_index(0); GROUP_LEN], 0, self.site.last_committed);
            self.history.reclaim(&self.gvt, GROUP_LEN.min(limit - total), |key, slot| {
                pool.prefetch(slot.event);
                (group[len % GROUP_LEN], len, latest) = (slot.event, len + 1, latest.max(key.time));
                release_inverses(pool, &slot);
            });
            pool.release_all(&group[..len]).ours();
            (total, self.site.last_committed) = (total + len, latest);
            if len < GROUP_LEN {
                break;
            }
        }
        total
    }

    /// The conventional way: back along one LP's processed list to GVT, and everything before it.
    fn collect_from(&mut self, lp: u32) {
        let (mut kept, mut position) = (None, self.site.lps[lp as usize].last_event);
        while let Some((_, slot)) = self.history.get(position).filter(|(key, _)| **key >= self.gvt)
        {
            (kept, position) = (Some(position), slot.previous);
        }
        // Cutting the list here means that this collector never meets a stale position.
        match kept.and_then(|kept| self.history.get_mut(kept)) {
            Some(slot) => slot.previous = Position::NOWHERE,
            None => self.site.lps[lp as usize].last_event = Position::NOWHERE,
        }
        while let Some((key, slot)) = self.history.remove(position) {
            position = slot.previous;
            self.site.last_committed = self.site.last_committed.max(key.time);
            release_inverses(&mut self.site.pool, &slot);
            self.site.pool.release(slot.event).ours();
        }
    }

    pub(super) fn purge_cancelled(&mut self) {
        self.site.purge_cancelled();
        self.reconsider_hold();
    }
}

#[inline(always)]
fn release_inverses<M: Model>(pool: &mut EventPool<'_, M>, slot: &Slot<M>) {
    if M::State::IS_INCREMENTAL {
        release_list(pool, slot.inverses);
    }
}
