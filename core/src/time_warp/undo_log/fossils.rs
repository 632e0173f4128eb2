//! Fossil collection.

use super::UndoLog;
use crate::config::FossilCollection;
use crate::model::Model;
use crate::pe::Pe;
use crate::time_warp::history::{Batch, Slot};
use crate::time_warp::saving::StateSaver;
use crate::types::{ExpectOwned, Key, LocalLp, SlotId};

impl<M: Model> UndoLog<'_, M> {
    /// GVT may have moved.
    pub(in crate::time_warp) fn expect_fossils(&mut self) {
        self.has_fossils = true;
    }

    #[inline]
    pub(in crate::time_warp) fn has_fossils(&self) -> bool {
        self.has_fossils
    }

    #[inline]
    pub(in crate::time_warp) fn scans(&self) -> bool {
        self.fossil_collection == FossilCollection::Scan
    }

    pub(in crate::time_warp) fn collect_all(&mut self, pe: &mut Pe<'_, M>, gvt: &Key) -> usize {
        self.collect(pe, gvt, usize::MAX)
    }

    /// Frees `wanted` state slots or a few more, as far as they are fossils, and says how many.
    #[inline(never)]
    pub(in crate::time_warp) fn collect(
        &mut self,
        pe: &mut Pe<'_, M>,
        gvt: &Key,
        wanted: usize,
    ) -> usize {
        let before = self.history.len();
        if core::mem::take(&mut self.has_fossils) {
            if !self.scans() {
                self.has_fossils = self.reclaim(pe, gvt, wanted) >= wanted;
            } else if self.history.lowest_key().is_some_and(|lowest| lowest < *gvt) {
                (0..pe.lps().len() as u32).for_each(|lp| self.collect_from(pe, gvt, LocalLp(lp)));
            }
        }
        before - self.history.len()
    }

    fn reclaim(&mut self, pe: &mut Pe<'_, M>, gvt: &Key, wanted: usize) -> usize {
        let free = |Batch { slots: ids, is_unbroken }, slots: &[Slot]| {
            let (oldest, newest) = (&slots[ids.lowest().index()], &slots[ids.highest().index()]);
            pe.note_committed(newest.key.time);
            #[cfg(feature = "internals")]
            if StateSaver::<M>::FREES_BATCHES_AT_ONCE {
                pe.log(|log| log.batches_freed_at_once += u32::from(is_unbroken));
                pe.log(|log| log.broken_batches += u32::from(!is_unbroken));
            }
            let pool = pe.pool_mut();
            if StateSaver::<M>::FREES_BATCHES_AT_ONCE && is_unbroken {
                return pool.splice_free(newest.event, oldest.event, ids.len() as u32);
            }
            for Slot { event, copy, .. } in ids.map(|id| &slots[id.index()]) {
                if self.saver.commit(*event, *copy, pool) {
                    pool.release(*event).expect_owned();
                }
            }
        };
        self.history.reclaim(gvt, wanted, free)
    }

    /// The conventional way: back along one LP's processed list to GVT, and everything before it.
    fn collect_from(&mut self, pe: &mut Pe<'_, M>, gvt: &Key, lp: LocalLp) {
        let record = &mut pe.lps_mut()[lp.index()];
        let (mut kept, mut id) = (None, record.last_event);
        while self.history.key_of(id, lp).is_some_and(|key| key >= gvt) {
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
            pe.note_committed(slot.key.time);
            if self.saver.commit(slot.event, slot.copy, pe.pool_mut()) {
                pe.pool_mut().release(slot.event).expect_owned();
            }
        }
    }

    /// Frees the committed events that are kept for coasting forward, as far as no uncommitted event
    /// depends on them.
    pub(in crate::time_warp) fn release_segments(&mut self, pe: &mut Pe<'_, M>, gvt: &Key) {
        if self.saver.has_segments() {
            self.collect_all(pe, gvt);
            for lp in (0..pe.lps().len() as u32).map(LocalLp) {
                if self.last_key(pe, lp).is_none() {
                    self.saver.end_segment(lp, pe.pool_mut());
                }
            }
        }
        self.saver.release_retired(pe.pool_mut());
    }
}
