//! Fossil collection.

use super::TimeWarp;
use crate::config::FossilCollection;
use crate::model::Model;
use crate::pe::tolerated_timers;
use crate::types::{ExpectOwned, LocalLp, Ordinal};
use valleywarp_arena::{Handle, Position};

/// Cancelled events are dropped when they come up, or by a purge once they exceed the live ones by
/// this many.
const TOLERATED_CANCELLED: usize = 1024;

impl<M: Model> TimeWarp<'_, M> {
    /// Fills the pool to its quota, and in any case frees a little more than a batch takes: a backlog
    /// dwindles, but does not flood the global pool. Says how many state slots that freed.
    #[inline]
    pub(super) fn collect_fossils(&mut self) -> usize {
        let mut freed = 0;
        let is_urgent = self.shortage.is_acute() || self.pe.lifecycle().ending().is_some();
        if self.has_fossils {
            let (pool, batch) = (self.pe.pool(), self.optimism.throttle().batch());
            let wanted = (pool.quota().buffers().saturating_sub(pool.spare()) as usize)
                .max(batch + batch.div_ceil(32));
            freed = self.collect(if is_urgent { usize::MAX } else { wanted });
        }
        let live = self.pe.live();
        let tolerated =
            if M::HAS_TIMERS { tolerated_timers(live) } else { TOLERATED_CANCELLED + live };
        if self.pe.cancelled() > tolerated {
            self.purge_cancelled();
        }
        if !is_urgent {
            self.pe.pool_mut().rebalance();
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
                (0..self.pe.lps().len() as u32).for_each(|lp| self.collect_from(LocalLp(lp)));
                // A scan can outlast the interval between rounds, and must not count towards it.
                self.pe.clock().forget_reading();
                self.round_timer.restart_interval(None);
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
        let (pool, mut total, mut latest) = (self.pe.pool_mut(), 0, Ordinal::ZERO);
        while total < limit {
            let (mut group, mut len) = ([Handle::from_index(0); GROUP_LEN], 0);
            let collected =
                self.history.reclaim(&self.gvt, GROUP_LEN.min(limit - total), |key, processed| {
                    latest = latest.max(key.time);
                    if self.saver.commit(processed.event, processed.copy, pool) {
                        pool.prefetch(processed.event);
                        group[len % GROUP_LEN] = processed.event;
                        len += 1;
                    }
                });
            pool.release_all(&group[..len]).expect_owned();
            total += collected;
            if collected < GROUP_LEN {
                break;
            }
        }
        self.pe.note_committed(latest);
        total
    }

    /// The conventional way: back along one LP's processed list to GVT, and everything before it.
    fn collect_from(&mut self, lp: LocalLp) {
        let record = &mut self.pe.lps_mut()[lp.index()];
        let (mut kept, mut position) = (None, record.last_event);
        while let Some((_, processed)) =
            self.history.get(position).filter(|(key, _)| **key >= self.gvt)
        {
            kept = Some(position);
            position = processed.previous;
        }
        // Cutting the list here means that this collector never meets a stale position.
        match kept.and_then(|kept| self.history.get_mut(kept)) {
            Some(processed) => processed.previous = Position::NOWHERE,
            None => record.last_event = Position::NOWHERE,
        }
        while let Some((key, processed)) = self.history.remove(position) {
            position = processed.previous;
            self.pe.note_committed(key.time);
            if self.saver.commit(processed.event, processed.copy, self.pe.pool_mut()) {
                self.pe.pool_mut().release(processed.event).expect_owned();
            }
        }
    }

    /// Frees the committed events that are kept for coasting forward, as far as no uncommitted event
    /// depends on them.
    pub(super) fn release_segments(&mut self) {
        if self.saver.has_segments() {
            self.collect_all_fossils();
            for lp in (0..self.pe.lps().len() as u32).map(LocalLp) {
                if self.last_key(lp).is_none() {
                    self.saver.end_segment(lp, self.pe.pool_mut());
                }
            }
        }
        self.saver.release_retired(self.pe.pool_mut());
    }

    pub(super) fn purge_cancelled(&mut self) {
        self.pe.purge_cancelled();
        self.optimism.reconsider();
    }
}
