//! A PE's part in automatic placement: measuring its stretches, and giving and taking LPs between them.

use super::{Lp, Pe};
use crate::balance::{Meter, Stretch, Work};
use crate::host::Host;
use crate::model::Model;
use crate::placement::Directory;
use crate::types::Key;

/// Whether all LPs of the run are set up.
#[derive(Clone, Copy)]
pub(crate) enum Inits {
    Done,
    Left,
}

impl<'a, M: Model> Pe<'a, M> {
    /// `None` if LPs cannot move.
    pub(crate) fn meter(&self) -> Option<&Meter> {
        self.meter.as_deref()
    }

    pub(crate) fn meter_mut(&mut self) -> Option<&mut Meter> {
        self.meter.as_deref_mut()
    }

    /// All that it has done so far.
    pub(crate) fn work(&self) -> Work {
        Work {
            elapsed: self.clock.elapsed(),
            blocked: self.clock.blocked(),
            waits: self.clock.waits(),
            processed: self.counters.processed_events,
            undone: self.counters.rolled_back_events,
            remote_messages: self.counters.remote_messages,
            saved_states: self.counters.saved_states,
        }
    }

    #[inline]
    pub(crate) fn wants_review(&mut self, gvt: &Key, host: &mut impl Host<M>) -> bool {
        self.meter.is_some() && {
            self.clock.catch_up(host.clock());
            let (work, queued) = (self.work(), self.queued());
            self.meter_mut().is_some_and(|meter| meter.is_over(work, gvt, queued))
        }
    }

    pub(crate) fn end_stretch(&mut self, host: &mut impl Host<M>) {
        self.clock.catch_up(host.clock());
        let work = self.work();
        if let Some(meter) = self.meter_mut() {
            meter.end(work);
        }
    }

    pub(crate) fn begin_stretch(&mut self, stretch: Stretch, from: Key) {
        self.clock.restart();
        let work = self.work();
        if let Some(meter) = self.meter_mut() {
            meter.begin(stretch, work, from.time);
        }
    }

    /// The LPs are out of order until `rearrange`.
    pub(crate) fn swap_remove_lp(&mut self, index: usize) -> Lp<M::State> {
        let last = self.lps.len() - 1;
        self.lps.swap(index, last);
        self.lps.pop().expect("it has that LP")
    }

    pub(crate) fn adopt_lp(&mut self, lp: Lp<M::State>) {
        self.counters.moved_lps += 1;
        assert!(self.lps.push(lp).is_ok(), "kernel bug: a PE has no room for an LP that moves");
    }

    /// Puts its LPs in the places that a new directory gives them. No event may be queued or kept.
    pub(crate) fn rearrange(&mut self, directory: Directory<'a>, inits: Inits) {
        self.inits_left = match inits {
            Inits::Done => 0,
            Inits::Left => directory.count_at(self.id()) - self.lps.len() as u32,
        };
        self.directory = directory;
        assert!(self.put_lps_in_place(), "kernel bug: a PE has an LP twice");
    }
}
