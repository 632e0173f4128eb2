//! What a PE keeps so that it can undo events: its history, and the copies of states.

mod fossils;

use super::history::{History, Slot};
use super::saving::{Restored, StateSaver};
use crate::config::{Config, FossilCollection};
use crate::host::Host;
use crate::layout::Layout;
use crate::model::{Model, Status, is_cheap_to_save};
use crate::pe::Pe;
use crate::types::{Cause, ExpectOwned, Key, LocalLp, Ordinal};
use valleywarp_arena::{Memory, TooSmall};

/// Between two events, each LP's `last_event` is the slot of its newest event in the history, or is stale.
pub(super) struct UndoLog<'a, M: Model> {
    pub(super) history: History<'a>,
    pub(super) saver: StateSaver<'a, M>,
    fossil_collection: FossilCollection,
    /// Whether the history may hold events before GVT.
    has_fossils: bool,
    /// What coasting forward has cost so far, in events.
    coasting_cost: u64,
}

impl<'a, M: Model> UndoLog<'a, M> {
    pub(super) fn new(
        memory: &mut Memory<'a>,
        config: &Config<'_, M::Time>,
        layout: &Layout,
        lps: usize,
    ) -> Result<Self, TooSmall> {
        Ok(Self {
            saver: StateSaver::new(memory, config, layout, lps)?,
            history: History::new(memory, layout.state_slots as usize)?,
            fossil_collection: config.fossil_collection,
            has_fossils: false,
            coasting_cost: 0,
        })
    }

    pub(super) fn coasting_cost(&self) -> u64 {
        self.coasting_cost
    }

    /// The key of an LP's newest event that is not collected.
    #[inline]
    pub(super) fn last_key(&self, pe: &Pe<'_, M>, lp: LocalLp) -> Option<&Key> {
        self.history.key_of(pe.lps()[lp.index()].last_event, lp)
    }

    /// Undoes an LP's newest event, which has to be in the history. The caller then completes the
    /// restore of the last that it undoes.
    pub(super) fn undo_last(&mut self, pe: &mut Pe<'_, M>, local: LocalLp) -> (Slot, Restored) {
        let access = pe.access(local);
        let id = access.lp.last_event;
        let slot = self.history.remove(id);
        access.lp.last_event = slot.previous;
        access.lp.last_time =
            self.history.key_of(slot.previous, local).map_or(Ordinal::ZERO, |key| key.time);
        access.pool.get_mut(slot.event).expect_owned().set_status(Status::Pending);
        (slot, self.saver.undo(access, local, slot.event, id, slot.copy))
    }

    /// After an error the LP's state is lost.
    #[inline]
    pub(super) fn complete_restore<H: Host<M>>(
        &mut self,
        pe: &mut Pe<'_, M>,
        lp: LocalLp,
        restored: Restored,
    ) -> Result<(), Cause> {
        if !is_cheap_to_save::<M>() && restored == Restored::AfterCoasting {
            let events = self.saver.coast_forward::<H>(pe.access(lp), lp)?;
            let counters = pe.counters_mut();
            counters.coasts += 1;
            counters.coasted_events += u64::from(events);
            // Without the queue and its sends, an event costs about half as much.
            self.coasting_cost += u64::from(events / 2) + self.saver.events_per_copy() as u64;
        }
        Ok(())
    }
}
