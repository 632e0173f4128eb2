//! State saving.
//!
//! A state that is [cheap](is_cheap_to_save) is copied before every event. For the others a
//! [policy](SavingPolicy) chooses between that and *periodic* saving, in which one copy serves a
//! *segment*: some consecutive events of its LP. To undo one of them, the LP goes back to the copy and
//! *coasts forward*: it runs the segment's earlier events again, with their sends suppressed.
//!
//! So a segment keeps the buffers of its events even when they are committed, until the event that
//! starts the LP's next segment is committed too. An LP has at most two segments.

mod coast;
mod copies;
mod policy;
mod retired;

pub(crate) use copies::CopyId;
pub(super) use policy::Observation;

use crate::config::{Config, FossilCollection};
use crate::host::Host;
use crate::layout::Layout;
use crate::model::{Abort, Change, Event, EventPool, Model, Saved, Saving, is_cheap_to_save};
use crate::pe::{Lp, LpAccess, release_list, revert_list};
use crate::types::{Counters, LocalLp, SlotId};
use copies::Copies;
use core::mem::needs_drop;
use policy::{Plan, SavingPolicy};
use retired::Retired;
use valleywarp_arena::{FixedVec, Footprint, Handle, Link, Memory, TooSmall};

/// From the buffer of a processed event to that of the one before it in its segment.
const EARLIER: Link = Link::Next;
/// From the buffer of a processed event to the inverses of its changes.
const INVERSES: Link = Link::Branch;
/// The kernel cannot see what a message holds on the heap, so it keeps no more such messages than
/// speculation does.
const MOST_KEPT_HEAP_OWNERS: usize = 8192;

#[derive(Clone, Copy, Default)]
struct Segment {
    /// The LP's state before the first event. `None` if the LP has no segment.
    copy: Option<CopyId>,
    /// The events, last first.
    last: Option<Handle>,
    /// How many there are, and more if the segment is to end early.
    len: u32,
}

/// What goes with a copy that is not cheap.
#[derive(Clone, Copy, Default)]
struct CopyInfo {
    /// The segment that its LP had before, until the copy's event is committed.
    older: Segment,
    /// Otherwise it serves one event only.
    starts_segment: bool,
}

/// What may undo the events that run next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Risk {
    Speculative,
    /// Only a stop, a failure or a lack of memory can undo it, so its segment may be as long as memory allows.
    Safe,
    /// Memory is so short that nothing may be kept beyond what the sequential run holds.
    ShortOfMemory,
}

pub(crate) struct StateSaver<'a, M: Model> {
    copies: Copies<'a, M>,
    infos: FixedVec<'a, CopyInfo>,
    /// Each LP's current segment. It is empty until saving is first periodic.
    segments: FixedVec<'a, Segment>,
    /// How many segments there are, older ones included.
    open_segments: usize,
    retired: Retired,
    policy: SavingPolicy,
    plan: Plan,
    /// The length at which a segment ends, for the events in hand. Zero unless saving is periodic.
    segment_len: u32,
    history_capacity: usize,
    saved: u64,
}

impl<'a, M: Model> StateSaver<'a, M> {
    /// The bytes for each state slot. There are segments only with two slots for each LP.
    pub(crate) const SLOT_BYTES: usize = Copies::<M>::ITEM_BYTES
        + Self::if_costly((size_of::<CopyInfo>() + size_of::<Segment>() / 2) as u64) as usize;

    /// Whether a committed event holds nothing but its buffer, and that nothing to drop. The buffers of a
    /// batch then form a list, which joins the free ones as a whole.
    pub(super) const FREES_BATCHES_AT_ONCE: bool =
        is_cheap_to_save::<M>() && !M::State::IS_INCREMENTAL && !needs_drop::<Event<M>>();
    pub(super) const EARLIER_IN_BATCH: Link = Link::Next;

    const fn if_costly(count: u64) -> u64 {
        if is_cheap_to_save::<M>() { 0 } else { count }
    }

    /// For one PE.
    pub(crate) const fn footprint(slots: u64) -> Footprint {
        Copies::<M>::footprint(slots)
            .and(Footprint::of_whole::<CopyInfo>(Self::if_costly(slots)))
            .and(Footprint::of_whole::<Segment>(Self::if_costly(slots / 2)))
    }

    pub(super) fn new(
        memory: &mut Memory<'a>,
        config: &Config<'_, M::Time>,
        layout: &Layout,
        lps: usize,
    ) -> Result<Self, TooSmall> {
        let slots = layout.state_slots as usize;
        // Each LP may hold one copy whose event has left the history. The scanning collector meets an
        // LP's events last first, which segments do not allow.
        let most_segments = layout.most_lps(lps as u32).min(slots.saturating_sub(4) / 2);
        let may_be_periodic = !is_cheap_to_save::<M>()
            && most_segments >= lps
            && config.fossil_collection == FossilCollection::OnTheFly;
        let buffers_own_heap = needs_drop::<M::Message>() || needs_drop::<Change<M>>();
        let most_kept = if buffers_own_heap { MOST_KEPT_HEAP_OWNERS } else { usize::MAX };
        let spare_buffers =
            if may_be_periodic { most_kept.min(layout.share as usize / 2) } else { 0 };
        let policy = SavingPolicy::new::<Saved<M>>(lps, spare_buffers);
        let mut saver = Self {
            copies: Copies::new(memory, slots)?,
            infos: FixedVec::new(memory, Self::if_costly(slots as u64) as usize)?,
            segments: FixedVec::new(memory, if may_be_periodic { most_segments } else { 0 })?,
            open_segments: 0,
            retired: Retired::default(),
            plan: Plan::EVERY_EVENT,
            policy,
            segment_len: 0,
            history_capacity: if may_be_periodic { slots - most_segments } else { slots },
            saved: 0,
        };
        if !is_cheap_to_save::<M>() {
            saver.follow(saver.policy.plan());
        }
        Ok(saver)
    }

    /// The most processed events that there can ever be copies for.
    pub(super) fn history_capacity(&self) -> usize {
        self.history_capacity
    }

    /// The most that there should be now, so that their copies do not fill the heap.
    pub(super) fn most_uncommitted(&self) -> usize {
        self.plan.most_uncommitted
    }

    /// Called after each round of GVT.
    #[inline]
    pub(super) fn adapt(&mut self, observation: &Observation, counters: &mut Counters) {
        counters.saved_states = self.saved;
        if !is_cheap_to_save::<M>()
            && let Some(plan) = self.policy.review(observation)
        {
            self.follow(plan);
        }
        counters.saving_interval = self.plan.interval.max(1).into();
    }

    fn follow(&mut self, plan: Plan) {
        self.plan = plan;
        if plan.is_periodic() {
            self.segments.resize(self.policy.lps(), Segment::default());
        }
    }

    /// The PE has that many LPs now, and none has a segment.
    pub(super) fn on_move(&mut self, lps: usize) {
        self.policy.set_lps(lps, self.segments.capacity());
        if !is_cheap_to_save::<M>() {
            self.segments.truncate(0);
            self.follow(self.policy.plan());
        }
    }

    /// Whether a recovery line of that many LPs fits.
    pub(super) fn has_room_for_all(&self, lps: usize) -> bool {
        self.copies.capacity() >= lps
    }

    /// How many events take as long as one copy.
    pub(super) fn events_per_copy(&self) -> f32 {
        self.policy.events_per_copy()
    }

    pub(super) fn copy_nanoseconds(&self) -> f32 {
        self.policy.copy_nanoseconds()
    }

    /// That many events have run. Cheap copies are counted here, outside the hot loop.
    #[inline]
    pub(super) fn on_run(&mut self, events: u64) {
        self.saved += if is_cheap_to_save::<M>() { events } else { 0 };
    }

    /// Says what the events are like that run next.
    #[inline(always)]
    pub(super) fn expect(&mut self, risk: Risk) {
        if !is_cheap_to_save::<M>() {
            self.segment_len = match risk {
                Risk::Speculative => self.plan.interval,
                Risk::Safe => self.plan.longest_interval,
                Risk::ShortOfMemory => 0,
            };
        }
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, lp: LocalLp) {
        if !is_cheap_to_save::<M>() && self.segment_len > 0 {
            self.segments.prefetch(lp.index());
        }
    }

    /// Makes it possible to undo the event in `event`, which is about to run and has that slot in
    /// the history. Returns what its state slot has to keep.
    #[inline(always)]
    pub(super) fn save<H: Host<M>>(
        &mut self,
        access: &mut LpAccess<'_, '_, M>,
        local: LocalLp,
        event: Handle,
        slot: SlotId,
        host: &mut H,
    ) -> Result<Option<CopyId>, Abort> {
        if is_cheap_to_save::<M>() {
            return access.dispatcher.guard::<H, _>(|_| {
                self.copies.save_at(slot, access.lp);
                Ok(None)
            });
        }
        if self.segment_len > 0 {
            let segment = &mut self.segments[local.index()];
            let has_older = |copy: CopyId| self.infos[copy.index()].older.copy.is_some();
            if segment.copy.is_some_and(|copy| segment.len < self.segment_len || has_older(copy)) {
                access.pool.set_link(event, EARLIER, segment.last.replace(event));
                segment.len += 1;
                return Ok(None);
            }
        }
        self.save_costly(access, local, event, host).map(Some)
    }

    #[inline(never)]
    fn save_costly<H: Host<M>>(
        &mut self,
        access: &mut LpAccess<'_, '_, M>,
        local: LocalLp,
        event: Handle,
        host: &mut H,
    ) -> Result<CopyId, Abort> {
        let id = self.copies.reserve();
        let readings = self.policy.wants_timing().then(|| [host.clock(), host.clock()]);
        let copied = access.dispatcher.guard::<H, _>(|_| {
            self.copies.save(id, access.lp);
            Ok(())
        });
        copied.inspect_err(|_| self.copies.release(id))?;
        if let Some([Some(first), Some(second)]) = readings
            && let Some(third) = host.clock()
        {
            // The first two readings tell what reading the clock takes.
            self.policy.note_timing(
                third.saturating_sub(second).saturating_sub(second.saturating_sub(first)),
            );
        }
        self.saved += 1;
        let mut info = CopyInfo::default();
        if self.segment_len > 0 {
            let segment = &mut self.segments[local.index()];
            // First segments differ in length, or all LPs would free their buffers at about one time.
            let head_start = if segment.copy.is_none() {
                local.0.wrapping_mul(0x9e37_79b9) % self.segment_len
            } else {
                0
            };
            let new = Segment { copy: Some(id), last: Some(event), len: head_start + 1 };
            info = CopyInfo { older: core::mem::replace(segment, new), starts_segment: true };
            access.pool.set_link(event, EARLIER, None);
            self.open_segments += 1;
        } else if self.open_segments > 0 {
            info.older = core::mem::take(&mut self.segments[local.index()]);
        }
        if id.index() >= self.infos.len() {
            self.infos.resize(id.index() + 1, info);
        }
        self.infos[id.index()] = info;
        Ok(id)
    }

    /// Copies all states, for a recovery line. No other copy may be in use until `drop_all`.
    pub(super) fn save_all(&mut self, lps: &[Lp<M::State>], host: &mut impl Host<M>) {
        self.saved += lps.len() as u64;
        let started = host.clock();
        self.copies.save_all(lps);
        if let Some((started, ended)) = started.zip(host.clock()) {
            self.policy.note_timing_of_all(ended.saturating_sub(started));
        }
    }

    pub(super) fn restore_all(&mut self, lps: &mut [Lp<M::State>]) {
        self.copies.restore_all(lps);
    }

    /// Drops what is left of the copies of that many LPs.
    pub(super) fn drop_all(&mut self, lps: usize) {
        self.copies.drop_all(lps);
    }

    /// Keeps the inverses of the changes that an event has made.
    #[inline(always)]
    pub(super) fn keep_inverses(event: Handle, inverses: Option<Handle>, pool: &EventPool<'_, M>) {
        if M::State::IS_INCREMENTAL {
            pool.set_link(event, INVERSES, inverses);
        }
    }

    /// Undoes an LP's newest event, which had that `copy` and `slot`.
    #[inline]
    pub(super) fn undo(
        &mut self,
        access: LpAccess<'_, '_, M>,
        local: LocalLp,
        event: Handle,
        slot: SlotId,
        copy: Option<CopyId>,
    ) -> Restored {
        let LpAccess { lp, pool, .. } = access;
        if M::State::IS_INCREMENTAL {
            revert_list(pool, pool.link(event, INVERSES), &mut lp.state);
        }
        if is_cheap_to_save::<M>() {
            self.copies.restore(CopyId::of_event(slot), lp);
            return Restored::Exactly;
        }
        let Some(id) = copy else {
            let segment = &mut self.segments[local.index()];
            segment.last = pool.link(event, EARLIER);
            segment.len -= 1;
            return Restored::AfterCoasting;
        };
        self.copies.restore(id, lp);
        self.copies.release(id);
        let info = self.infos[id.index()];
        self.open_segments -= usize::from(info.starts_segment);
        if let Some(segment) = self.segments.get_mut(local.index()) {
            *segment = info.older;
        }
        Restored::Exactly
    }

    /// Lets go of what only a committed event needed, and says whether its own buffer is among that.
    /// An LP's events have to come in their order.
    #[inline(always)]
    pub(super) fn commit(
        &mut self,
        event: Handle,
        copy: Option<CopyId>,
        pool: &mut EventPool<'_, M>,
    ) -> bool {
        if !is_cheap_to_save::<M>() {
            let Some(id) = copy else { return false };
            let info = &mut self.infos[id.index()];
            let (older, starts_segment) = (core::mem::take(&mut info.older), info.starts_segment);
            self.retire(older, pool);
            if starts_segment {
                return false;
            }
            self.copies.release(id);
        }
        release_inverses(event, pool);
        true
    }

    #[inline(always)]
    fn retire(&mut self, segment: Segment, pool: &mut EventPool<'_, M>) {
        if let Segment { copy: Some(copy), last: Some(last), .. } = segment {
            self.open_segments -= 1;
            self.retired.add(last, self.policy.lps(), pool);
            self.copies.release(copy);
        }
    }

    /// Releases the buffers of segments that are no longer needed, and says whether there were any.
    pub(super) fn release_retired(&mut self, pool: &mut EventPool<'_, M>) -> bool {
        !is_cheap_to_save::<M>() && self.retired.release_all(pool)
    }

    /// Whether any LP still has a segment from before the plan changed, or under it.
    pub(super) fn has_segments(&self) -> bool {
        !is_cheap_to_save::<M>() && self.open_segments > 0
    }

    pub(super) fn is_periodic(&self) -> bool {
        self.plan.is_periodic()
    }

    /// Ends the segment of an LP that has no event in the history.
    pub(super) fn end_segment(&mut self, local: LocalLp, pool: &mut EventPool<'_, M>) {
        let segment = core::mem::take(&mut self.segments[local.index()]);
        self.retire(segment, pool);
    }

    /// Visits the buffers of events that segments hold, or held. `copies` are those of the history.
    #[cfg(feature = "internals")]
    pub(super) fn for_each_kept(
        &self,
        copies: impl Iterator<Item = CopyId>,
        pool: &EventPool<'_, M>,
        visit: impl FnMut(Handle),
    ) {
        let older = copies.map(|copy| &self.infos[copy.index()].older);
        let lasts = self
            .segments
            .iter()
            .chain(older)
            .filter_map(|segment| segment.last)
            .chain(self.retired.iter());
        lasts
            .flat_map(|last| core::iter::successors(Some(last), |&event| pool.link(event, EARLIER)))
            .for_each(visit);
    }

    /// Whether an event of the history is in no segment.
    #[cfg(feature = "internals")]
    pub(super) fn is_alone(&self, copy: Option<CopyId>) -> bool {
        is_cheap_to_save::<M>() || copy.is_some_and(|copy| !self.infos[copy.index()].starts_segment)
    }

    /// How many buffers a processed event holds.
    #[cfg(feature = "internals")]
    pub(super) fn count_buffers(event: Handle, pool: &EventPool<'_, M>) -> usize {
        let first = pool.link(event, INVERSES).filter(|_| M::State::IS_INCREMENTAL);
        1 + core::iter::successors(first, |&inverse| pool.link(inverse, Link::Sibling)).count()
    }
}

/// When an LP's state is as it was before an event that has been undone.
#[derive(Clone, Copy, PartialEq, Eq)]
#[must_use]
pub(super) enum Restored {
    Exactly,
    AfterCoasting,
}

#[inline(always)]
fn release_inverses<M: Model>(event: Handle, pool: &mut EventPool<'_, M>) {
    if M::State::IS_INCREMENTAL {
        release_list(pool, pool.link(event, INVERSES));
    }
}
