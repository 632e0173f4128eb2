//! The recovery line: drawing it, letting go of it, and going back to it.
//!
//! It consists of a copy of each LP's state, and of the events and records that were queued. Those are
//! only marked. A marked event keeps its buffer after it has run, and no other does.

use crate::host::Host;
use crate::model::{EventPool, Model};
use crate::time_warp::TimeWarp;
use crate::types::{ExpectOwned, Key};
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

    pub(super) fn key(&self) -> Key {
        self.key
    }

    /// How many events have run since, given how many have in all.
    pub(super) fn events_since(&self, processed: u64) -> u64 {
        processed - self.processed
    }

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

impl<M: Model> TimeWarp<'_, M> {
    /// Draws a line at GVT, after which no event has run. False if a `Clone` has panicked.
    pub(super) fn draw_line<H: Host<M>>(&mut self, host: &mut H) -> bool {
        self.collect_all_fossils();
        self.release_segments();
        debug_assert!(self.history.len() == 0 && !self.saver.has_segments());
        self.pe.purge_cancelled();
        self.pe.for_each_queued(|buffer, pool| pool.set_link(buffer, MARK, Some(buffer)));
        let counters = self.pe.counters_mut();
        counters.recovery_lines += 1;
        self.unsaved.line =
            RecoveryLine { key: self.gvt, kept: None, processed: counters.processed_events };
        self.unsaved.holds_copies = true;
        H::guard(|| self.saver.save_all(self.pe.lps(), host)).is_ok()
    }

    /// All unsaved events are committed. The copies stay, for the next line to replace one by one.
    pub(super) fn commit_unsaved_events(&mut self) {
        let highest = core::mem::replace(&mut self.unsaved.highest, Key::ZERO);
        self.pe.note_committed(highest.time);
        while let Some(event) = self.unsaved.line.pop_kept(self.pe.pool()) {
            self.pe.pool_mut().release(event).expect_owned();
        }
    }

    /// Undoes all events since the line. The records that are committed stay queued.
    #[cold]
    pub(super) fn go_back_to_line(&mut self) {
        self.saver.restore_all(self.pe.lps_mut());
        let committed = self.pe.dispatcher().output_from();
        self.pe.retain_records(|record, pool| {
            is_marked(record, pool) || pool.get(record).expect_owned().key < committed
        });
        self.pe.drain_events(|pe, entry| self.unsaved.line.dispose_of(entry.handle, pe.pool_mut()));
        while let Some(event) = self.unsaved.line.pop_kept(self.pe.pool()) {
            self.pe.requeue(self.pe.entry_of(event));
        }
        let counters = self.pe.counters_mut();
        let undone = self.unsaved.line.events_since(counters.processed_events);
        counters.rolled_back_events += undone;
        counters.recoveries += 1;
        self.unsaved.policy.on_recovery(counters.processed_events, undone);
        self.unsaved.highest = Key::ZERO;
        self.unsaved.stuck_at = Key::INFINITY;
    }
}
