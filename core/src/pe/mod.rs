//! A processing element (PE): one worker's LPs, buffers and pending events, as the Time Warp and the
//! sequential executor both hold them.

mod checkpoint;
mod commit;
mod dispatch;
mod events;
mod failing_init;
mod hot_lp;
mod lifecycle;
mod lp;
mod queues;
mod records;
mod stretches;
mod time_limits;
mod timer_index;
mod timers;
mod wall_clock;

pub(crate) use commit::Record;
pub(crate) use dispatch::{Dispatcher, release_list, revert_list};
pub(crate) use lifecycle::{Ending, EndingKind, Lifecycle, StopCauses};
pub(crate) use lp::Lp;
pub(crate) use stretches::Inits;
pub(crate) use time_limits::TimeLimits;
pub(crate) use timers::{Timers, tolerated_timers};

use crate::balance::Meter;
use crate::config::Config;
use crate::host::Host;
use crate::layout::Layout;
use crate::model::{Abort, Effects, EventPool, Model, ModelFacts};
use crate::placement::{Address, Directory};
use crate::policies::Policies;
use crate::types::{Counters, HotLp, LocalLp, LpId, Ordinal};
use hot_lp::HotLpSampler;
use queues::Queues;
use valleywarp_arena::{FixedVec, Memory, PoolId, TooSmall};
use wall_clock::WallClock;

/// Its methods keep these true:
///
/// - `lps` are the first LPs that the directory gives this PE, in order. The rest await their `init`.
/// - Every queued buffer belongs to `pool`, and every cancelled one is counted.
/// - Records leave in key order, and none after the sink has refused one.
/// - `last_committed` never falls.
pub(crate) struct Pe<'a, M: Model> {
    dispatcher: Dispatcher<'a, M>,
    pool: EventPool<'a, M>,
    queues: Queues<'a, M>,
    lps: FixedVec<'a, Lp<M::State>>,
    inits_left: u32,
    meter: Option<&'a mut Meter>,
    timers: Option<&'a mut Timers<'a>>,
    directory: Directory<'a>,
    lifecycle: Lifecycle,
    clock: WallClock,
    counters: Counters,
    hot_lps: HotLpSampler,
    /// The time of the latest committed event or record.
    last_committed: Ordinal,
    arena_bytes: u64,
    #[cfg(feature = "internals")]
    incidents: crate::audit::IncidentLog,
}

/// What it takes to run or undo an event of one LP, borrowed all at once.
pub(crate) struct LpAccess<'p, 'a, M: Model> {
    pub(crate) lp: &'p mut Lp<M::State>,
    pub(crate) pool: &'p mut EventPool<'a, M>,
    pub(crate) dispatcher: &'p mut Dispatcher<'a, M>,
}

impl<'a, M: Model> Pe<'a, M> {
    #[inline(never)]
    pub(crate) fn new<P: Policies>(
        memory: &mut Memory<'a>,
        model: &'a M,
        facts: ModelFacts<M::Time>,
        config: &Config<'_, M::Time>,
        layout: &Layout,
        directory: Directory<'a>,
        pool: EventPool<'a, M>,
    ) -> Result<Self, TooSmall> {
        let lps = directory.count_at(pool.id());
        Ok(Self {
            meter: layout.moving.map(|_| Meter::new(memory, config.forced_moves)).transpose()?,
            timers: Timers::new::<M>(memory, layout)?,
            inits_left: lps,
            dispatcher: Dispatcher::new(model, facts, config.seed, config.output),
            lps: FixedVec::new(memory, layout.most_lps(lps))?,
            queues: Queues::new::<P>(memory, config.queue, layout.share)?,
            pool,
            directory,
            lifecycle: Lifecycle::new(Ordinal::or_zero(config.end)),
            clock: WallClock::new(config.gvt_interval, config.batch),
            counters: Counters::default(),
            hot_lps: HotLpSampler::default(),
            last_committed: Ordinal::ZERO,
            arena_bytes: layout.arena_bytes,
            #[cfg(feature = "internals")]
            incidents: crate::audit::IncidentLog::default(),
        })
    }
}

// Its parts, which keep their own invariants.
impl<'a, M: Model> Pe<'a, M> {
    #[inline(always)]
    pub(crate) fn id(&self) -> PoolId {
        self.pool.id()
    }

    pub(crate) fn model(&self) -> &'a M {
        self.dispatcher.model()
    }

    pub(crate) fn lookahead(&self) -> M::Time {
        self.dispatcher.lookahead()
    }

    pub(crate) fn dispatcher(&self) -> &Dispatcher<'a, M> {
        &self.dispatcher
    }

    pub(crate) fn dispatcher_mut(&mut self) -> &mut Dispatcher<'a, M> {
        &mut self.dispatcher
    }

    #[inline(always)]
    pub(crate) fn pool(&self) -> &EventPool<'a, M> {
        &self.pool
    }

    #[inline(always)]
    pub(crate) fn pool_mut(&mut self) -> &mut EventPool<'a, M> {
        &mut self.pool
    }

    #[inline(always)]
    pub(crate) fn directory(&self) -> &Directory<'a> {
        &self.directory
    }

    /// For addressing a message in its buffer.
    #[inline(always)]
    pub(crate) fn pool_and_directory(&mut self) -> (&mut EventPool<'a, M>, &Directory<'a>) {
        (&mut self.pool, &self.directory)
    }

    #[inline(always)]
    pub(crate) fn lifecycle(&self) -> &Lifecycle {
        &self.lifecycle
    }

    #[inline(always)]
    pub(crate) fn lifecycle_mut(&mut self) -> &mut Lifecycle {
        &mut self.lifecycle
    }

    #[inline(always)]
    pub(crate) fn clock(&mut self) -> &mut WallClock {
        &mut self.clock
    }

    #[inline(always)]
    pub(crate) fn counters(&self) -> &Counters {
        &self.counters
    }

    #[inline(always)]
    pub(crate) fn counters_mut(&mut self) -> &mut Counters {
        &mut self.counters
    }

    pub(crate) fn arena_bytes(&self) -> u64 {
        self.arena_bytes
    }

    #[cfg(feature = "internals")]
    pub(crate) fn log(&mut self, note: impl FnOnce(&mut crate::audit::IncidentLog)) {
        note(&mut self.incidents);
    }
}

// Its LPs.
impl<'a, M: Model> Pe<'a, M> {
    /// Those that have had their `init`.
    #[inline(always)]
    pub(crate) fn lps(&self) -> &[Lp<M::State>] {
        &self.lps
    }

    #[inline(always)]
    pub(crate) fn lps_mut(&mut self) -> &mut [Lp<M::State>] {
        &mut self.lps
    }

    #[inline(always)]
    pub(crate) fn access(&mut self, lp: LocalLp) -> LpAccess<'_, 'a, M> {
        LpAccess {
            lp: &mut self.lps[lp.index()],
            pool: &mut self.pool,
            dispatcher: &mut self.dispatcher,
        }
    }

    /// Removes the LP that is last in `lps`, when the run is over.
    pub(crate) fn pop_lp(&mut self) -> Option<Lp<M::State>> {
        self.lps.pop()
    }

    /// With those that await their `init`.
    pub(crate) fn lp_count(&self) -> usize {
        self.lps.len() + self.inits_left as usize
    }

    #[inline]
    pub(crate) fn has_inits_left(&self) -> bool {
        self.inits_left > 0
    }

    /// The first of its LPs that has no state yet.
    #[inline]
    pub(crate) fn next_to_init(&self) -> Option<LpId> {
        if !self.has_inits_left() {
            return None;
        }
        let address = Address { worker: self.id(), local: LocalLp(self.lps.len() as u32) };
        self.directory.lp_at(address, self.lps.last().map(|lp| lp.id))
    }

    /// Calls `init`. After an abort nothing is left of the call.
    #[inline(always)]
    pub(crate) fn init<H: Host<M>>(&mut self, id: LpId) -> Result<(Lp<M::State>, Effects), Abort> {
        self.dispatcher.init::<H>(&mut self.pool, id)
    }

    /// Adds the LP that `next_to_init` names.
    #[inline]
    pub(crate) fn add_lp(&mut self, lp: Lp<M::State>) {
        debug_assert_eq!(Some(lp.id), self.next_to_init());
        self.inits_left -= 1;
        assert!(self.lps.push(lp).is_ok(), "kernel bug: a PE has more LPs than the directory says");
    }

    /// Puts each LP where the directory says. False if one is there twice, or has no place.
    pub(crate) fn put_lps_in_place(&mut self) -> bool {
        for index in 0..self.lps.len() {
            while let place = self.directory.locate(self.lps[index].id).local.index()
                && place != index
            {
                if self.lps.get(place).is_none_or(|there| there.id == self.lps[index].id) {
                    return false;
                }
                self.lps.swap(index, place);
            }
        }
        true
    }

    /// Counts an event of this LP towards finding a hot one.
    #[inline]
    pub(crate) fn sample_lp(&mut self, lp: LocalLp) {
        self.hot_lps.sample(self.lps[lp.index()].id);
    }

    pub(crate) fn hot_lp(&self) -> Option<HotLp> {
        self.hot_lps.hottest()
    }
}
