//! Finishing in little memory.
//!
//! An event that finds no buffer is undone and waits for a round. If it is the event at GVT, the
//! verdict tells every worker to stop speculating and hand its free buffers to the global pool, and,
//! round by round, to undo the work that is furthest ahead. Once all report that they have nothing
//! more to give, the arena holds just what the sequential run's would; only then is it too small.

use super::{Hold, TimeWarp};
use crate::config::Config;
use crate::gvt::Signals;
use crate::host::Host;
use crate::key::Key;
use crate::model::{LpId, Model};
use crate::site::Setback;
use valleywarp_arena::Quota;

/// From this many starved rounds at one GVT, workers roll back half of their lead.
const CANCEL_BACK_FROM: u32 = 2;
/// From this many, they roll back everything.
const CANCEL_ALL_FROM: u32 = 4;
const SMALLEST_QUOTA: u32 = 4;
const CALM_ROUNDS_TO_RAISE_QUOTA: u32 = 1024;

pub(super) struct Pressure {
    /// How many verdicts in a row have said that the event at this GVT is starved.
    rounds: u32,
    /// The last verdict said so, and that nobody has anything more to give.
    is_exhausted: bool,
    /// The event of this worker that starved at GVT.
    starved: Option<Key>,
    /// The pools' quota in calm times, unless the user has fixed it.
    full_quota: Option<u32>,
    calm_rounds: u32,
}

impl Pressure {
    pub(super) fn new<T>(config: &Config<'_, T>, quota: Quota) -> Self {
        let full_quota = config.quota.is_none().then_some(quota.buffers());
        Self { rounds: 0, is_exhausted: false, starved: None, full_quota, calm_rounds: 0 }
    }

    /// Whether only the event at GVT may run.
    #[inline]
    pub(super) fn is_on(&self) -> bool {
        self.rounds > 0
    }

    pub(super) fn is_starved_at(&self, key: Key) -> bool {
        self.starved == Some(key)
    }

    pub(super) fn release(&mut self) {
        (self.rounds, self.is_exhausted, self.starved) = (0, false, None);
    }
}

impl<M: Model> TimeWarp<'_, M> {
    /// The event at `key` found no buffer, and has been undone.
    pub(super) fn starve(&mut self, lp: LpId, key: Key) {
        if self.collect_all_fossils() > 0 {
            return;
        }
        if self.pressure.is_exhausted && self.pressure.is_starved_at(key) {
            return self.site.fail(Setback::Starved, lp, key.time);
        }
        self.site.counters.starvations += 1;
        self.signals |= Signals::SHORT;
        self.hold = Some(Hold::UntilNextRound(key));
        if key <= self.gvt {
            self.pressure.starved = Some(key);
        }
    }

    /// Acts on what a verdict says about memory.
    pub(super) fn follow_pressure(
        &mut self,
        signals: Signals,
        gvt_has_moved: bool,
        host: &mut impl Host<M>,
    ) {
        self.adapt_quota(signals);
        let (pressure, is_starved) = (&mut self.pressure, signals.contains(Signals::STARVED));
        pressure.rounds = match (is_starved, gvt_has_moved) {
            (false, _) => 0,
            (true, true) => 1,
            (true, false) => pressure.rounds.saturating_add(1),
        };
        pressure.is_exhausted = is_starved && !signals.contains(Signals::UNSETTLED);
        let rounds = pressure.rounds;
        if rounds < CANCEL_BACK_FROM {
            return;
        }
        let (after_gvt, highest) = (self.gvt.successor(), self.highest_key());
        if highest >= after_gvt {
            let halfway = Key::start_of(self.gvt.time.midpoint(highest.time));
            self.site.counters.cancelbacks += 1;
            self.roll_back_all_from(
                if rounds < CANCEL_ALL_FROM { halfway.max(after_gvt) } else { after_gvt },
                host,
            );
        }
    }

    /// Gives up every buffer that it can do without, and says whether none more can follow.
    pub(super) fn give_way(&mut self) -> bool {
        if self.pressure.rounds >= CANCEL_BACK_FROM && self.site.cancelled > 0 {
            self.purge_cancelled();
        }
        self.site.pool.surrender();
        self.site.cancelled == 0
    }

    /// Free buffers in one pool are of no use to another, so in hard times pools keep fewer.
    fn adapt_quota(&mut self, signals: Signals) {
        let Some(full) = self.pressure.full_quota else { return };
        let mut quota = self.site.pool.quota().buffers();
        self.pressure.calm_rounds += 1;
        if signals.contains(Signals::SHORT) {
            quota = (quota / 2).max(SMALLEST_QUOTA);
        } else if self.pressure.calm_rounds >= CALM_ROUNDS_TO_RAISE_QUOTA {
            quota = (quota + quota / 4).min(full);
        } else {
            return;
        }
        self.pressure.calm_rounds = 0;
        self.site.pool.set_quota(Quota::new(quota, quota));
    }
}
