//! Fossil collection.

use super::TimeWarp;
use super::history::{Batch, Slot};
use super::saving::StateSaver;
use crate::config::FossilCollection;
use crate::model::Model;
use crate::pe::tolerated_timers;
use crate::types::{ExpectOwned, LocalLp, Ordinal, SlotId};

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
            if self.history.lowest_key().is_some_and(|lowest| lowest < self.gvt) {
                (0..self.pe.lps().len() as u32).for_each(|lp| self.collect_from(LocalLp(lp)));
                // A scan can outlast the interval between rounds, and must not count towards it.
                self.pe.clock().forget_reading();
                self.round_timer.restart_interval(None);
            }
            self.has_fossils = false;
        } else {
            self.has_fossils = self.reclaim(limit) >= limit;
        }
        before - self.history.len()
    }

    fn reclaim(&mut self, wanted: usize) -> usize {
        let (pool, mut latest) = (self.pe.pool_mut(), Ordinal::ZERO);
        let count =
            self.history.reclaim(&self.gvt, wanted, |Batch { slots: ids, is_unbroken }, slots| {
                let (first, last) = (&slots[ids.lowest().index()], &slots[ids.highest().index()]);
                latest = latest.max(last.key.time);
                if StateSaver::<M>::FREES_BATCHES_AT_ONCE && is_unbroken {
                    return pool.splice_free(last.event, first.event, ids.len() as u32);
                }
                for Slot { event, copy, .. } in ids.map(|id| &slots[id.index()]) {
                    if self.saver.commit(*event, *copy, pool) {
                        pool.release(*event).expect_owned();
                    }
                }
            });
        self.pe.note_committed(latest);
        count
    }

    /// The conventional way: back along one LP's processed list to GVT, and everything before it.
    fn collect_from(&mut self, lp: LocalLp) {
        let record = &mut self.pe.lps_mut()[lp.index()];
        let (mut kept, mut id) = (None, record.last_event);
        while self.history.key_of(id, lp).is_some_and(|key| *key >= self.gvt) {
            kept = Some(id);
            id = self.history[id].previous;
        }
        // Cutting the list here means that this collector never meets a stale id.
        match kept {
            Some(kept) => self.history[kept].previous = SlotId::NONE,
            None => record.last_event = SlotId::NONE,
        }
        while self.history.key_of(id, lp).is_some() {
            let slot = self.history.remove(id);
            id = slot.previous;
            self.pe.note_committed(slot.key.time);
            if self.saver.commit(slot.event, slot.copy, self.pe.pool_mut()) {
                self.pe.pool_mut().release(slot.event).expect_owned();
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
