//! Finishing in little memory.
//!
//! An event that finds no buffer is undone and waits for a round. If it is the event at GVT, the
//! round tells every PE to stop speculating and hand its free buffers to the global pool, and,
//! round by round, to undo the work that is furthest ahead. Once all report that they have nothing
//! more to give, the arena holds just what the sequential run's would; only then is it too small.

use super::TimeWarp;
use crate::host::Host;
use crate::model::{Abort, Model};
use crate::policies::Policies;
use crate::time_warp::optimism::Suspension;
use crate::time_warp::shortage::Remedy;
use crate::types::{Key, LpId, Ordinal};

/// An event that needs this many is not worth trying in every round: each try takes time in
/// proportion, and a round frees few.
pub(super) const MANY_BUFFERS: u64 = 8;

impl<M: Model, P: Policies> TimeWarp<'_, M, P> {
    /// The event at `key` found no buffer, and has been undone.
    pub(super) fn on_allocation_failure(&mut self, lp: LpId, key: Key) {
        if self.log.collect_all(&mut self.pe, &self.gvt) > 0
            || self.log.saver.release_retired(self.pe.pool_mut())
        {
            return;
        }
        if self.shortage.is_hopeless_for(key) {
            return self.pe.fail(Abort::NoBuffer, lp, key.time);
        }
        self.pe.counters_mut().starvations += 1;
        self.shortage.on_allocation_failure(key, self.gvt);
        self.optimism.suspend(Suspension::UntilNextRound(key));
    }

    /// The same for an event that needs [`MANY_BUFFERS`], before `on_allocation_failure`.
    pub(super) fn on_large_allocation_failure(&mut self, key: Key) {
        if key > self.gvt {
            #[cfg(feature = "internals")]
            self.pe.log(|log| log.put_off += 1);
            self.optimism.put_off(key);
        }
    }

    /// Undoes as much as the shortage calls for.
    pub(super) fn cancel_back(&mut self, host: &mut impl Host<M>) {
        let remedy = self.shortage.remedy();
        if remedy < Remedy::CancelHalf {
            return;
        }
        let (mut bound, highest) = (self.gvt.successor(), self.log.history.highest_key());
        if highest < bound {
            return;
        }
        if remedy == Remedy::CancelHalf {
            bound = bound.max(Key::start_of(Ordinal(self.gvt.time.0.midpoint(highest.time.0))));
        }
        self.pe.counters_mut().cancelbacks += 1;
        self.roll_back().all_from(bound, host);
    }

    /// Gives up every buffer that it can do without, and says whether none more can follow.
    pub(super) fn release_buffers(&mut self) -> bool {
        self.pe.commit_withdrawals(self.gvt());
        if self.shortage.remedy() >= Remedy::CancelHalf && self.pe.cancelled() > 0 {
            self.purge_cancelled();
        }
        self.log.release_segments(&mut self.pe, &self.gvt);
        self.pe.pool_mut().surrender();
        self.pe.cancelled() == 0
    }
}
