//! The recovery line: drawing it, letting go of it, and going back to it.
//!
//! It consists of a copy of each LP's state, and of the events and records that were queued. Those are
//! only marked. A marked event keeps its buffer after it has run, and no other does.

use super::Unsaved;
use crate::host::Host;
use crate::model::{EventPool, Model};
use crate::pe::Pe;
use crate::time_warp::undo_log::UndoLog;
use crate::types::{ExpectOwned, Key, Time};
use valleywarp_arena::{Handle, Link};

/// A marked buffer is its own sibling. The event that sent it is committed, and so has no more use for
/// the link.
const MARK: Link = Link::Sibling;
const KEPT: Link = Link::Next;

pub(super) struct RecoveryLine {
    /// After all events that had run, and not after any that was pending.
    key: Key,
    /// The marked events that have left the pending set.
    kept: Option<Handle>,
    /// The PE's count of processed events when it was drawn.
    processed: u64,
}

impl RecoveryLine {
    pub(super) const NONE: Self = Self { key: Key::ZERO, kept: None, processed: 0 };

    /// Releases the buffer of an event that has left the pending set, unless it is part of the line.
    #[inline(always)]
    pub(super) fn dispose_of<M: Model>(&mut self, event: Handle, pool: &mut EventPool<'_, M>) {
        if is_marked(event, pool) {
            pool.set_link(event, KEPT, self.kept.replace(event));
        } else {
            pool.release(event).expect_owned();
        }
    }

    #[cfg(feature = "internals")]
    pub(super) fn kept(&self) -> Option<Handle> {
        self.kept
    }

    fn pop_kept<M: Model>(&mut self, pool: &EventPool<'_, M>) -> Option<Handle> {
        let event = self.kept?;
        self.kept = pool.link(event, KEPT);
        Some(event)
    }
}

#[inline(always)]
fn is_marked<M: Model>(buffer: Handle, pool: &EventPool<'_, M>) -> bool {
    pool.link(buffer, MARK) == Some(buffer)
}

impl<T: Time> Unsaved<T> {
    pub(crate) fn line_key(&self) -> Key {
        self.line.key
    }

    /// How many events have run since the line, given how many have in all.
    pub(crate) fn events_since_line(&self, processed: u64) -> u64 {
        processed - self.line.processed
    }

    /// Draws a line at GVT, after which no event has run. False if a `Clone` has panicked.
    pub(in crate::time_warp) fn draw_line<M: Model, H: Host<M>>(
        &mut self,
        pe: &mut Pe<'_, M>,
        log: &mut UndoLog<'_, M>,
        gvt: Key,
        host: &mut H,
    ) -> bool {
        log.collect_all(pe, &gvt);
        log.release_segments(pe, &gvt);
        debug_assert!(log.history.len() == 0 && !log.saver.has_segments());
        pe.purge_cancelled();
        pe.for_each_queued(|buffer, pool| pool.set_link(buffer, MARK, Some(buffer)));
        let counters = pe.counters_mut();
        counters.recovery_lines += 1;
        self.line = RecoveryLine { key: gvt, kept: None, processed: counters.processed_events };
        self.holds_copies = true;
        H::guard(|| log.saver.save_all(pe.lps(), host)).is_ok()
    }

    /// All unsaved events are committed. The copies stay, for the next line to replace one by one.
    pub(crate) fn commit<M: Model>(&mut self, pe: &mut Pe<'_, M>) {
        pe.note_committed(core::mem::replace(&mut self.highest, Key::ZERO).time);
        while let Some(event) = self.line.pop_kept(pe.pool()) {
            pe.pool_mut().release(event).expect_owned();
        }
    }

    /// Time Warp takes over, and needs the places of the line's copies.
    pub(in crate::time_warp) fn drop_copies<M: Model>(
        &mut self,
        log: &mut UndoLog<'_, M>,
        lps: usize,
    ) {
        if core::mem::take(&mut self.holds_copies) {
            log.saver.drop_all(lps);
        }
    }

    /// Undoes all events since the line. The records that are committed stay queued.
    #[cold]
    pub(in crate::time_warp) fn go_back_to_line<M: Model>(
        &mut self,
        pe: &mut Pe<'_, M>,
        log: &mut UndoLog<'_, M>,
    ) {
        log.saver.restore_all(pe.lps_mut());
        let committed = pe.dispatcher().output_from();
        pe.retain_records(|record, pool| {
            is_marked(record, pool) || pool.get(record).expect_owned().key < committed
        });
        pe.drain_events(|pe, entry| self.line.dispose_of(entry.handle, pe.pool_mut()));
        while let Some(event) = self.line.pop_kept(pe.pool()) {
            pe.requeue(pe.entry_of(event));
        }
        let counters = pe.counters_mut();
        let undone = self.events_since_line(counters.processed_events);
        counters.rolled_back_events += undone;
        counters.recoveries += 1;
        self.policy.on_recovery(counters.processed_events, undone);
        self.highest = Key::ZERO;
        self.stuck_at = Key::INFINITY;
    }
}
