//! One worker's part of a simulation, as the Time Warp and the sequential executor both hold it.

mod caller;
mod horizon;
mod metronome;

pub(crate) use crate::model::{Effects, Logging, Setback};
pub(crate) use caller::{Caller, release_list, revert_list};
pub(crate) use horizon::{Ending, EndingKind, Horizon};

use crate::config::{Config, OutputMode};
use crate::counters::{Counters, HotLpSampler};
use crate::error::{Cause, RunError};
use crate::event::{Body, EventPool, Ours, Status};
use crate::host::{Host, Progress};
use crate::key::Key;
use crate::layout::Layout;
use crate::model::{Init, LpId, Model, Moment, Ordinal, Setting, Stream, Time};
use crate::pending::{Entry, Keyed, PendingSet, SkewHeap};
use crate::placement::{Address, Directory};
use metronome::Metronome;
use valleywarp_arena::{FixedVec, Handle, Memory, Position, TooSmall};

/// An LP.
pub(crate) struct Lp<S> {
    pub(crate) state: S,
    pub(crate) stream: Stream,
    pub(crate) id: LpId,
    /// The newest of its processed events. Once that is collected, the position is stale.
    pub(crate) last_event: Position,
    /// Not before the time of any event that it could still undo.
    pub(crate) last_time: u64,
}

pub(crate) struct Site<'a, M: Model> {
    pub(crate) caller: Caller<'a, M>,
    pub(crate) pool: EventPool<'a, M>,
    pub(crate) pending: PendingSet<'a, M::Time>,
    pub(crate) lps: FixedVec<'a, Lp<M::State>>,
    pub(crate) directory: Directory<'a>,
    /// GTW's I/O queue. All records go to the first worker's, which puts them in order.
    pub(crate) outputs: SkewHeap,
    /// How many of the pending events and records are cancelled.
    pub(crate) cancelled: usize,
    pub(crate) horizon: Horizon,
    pub(crate) metronome: Metronome,
    pub(crate) counters: Counters,
    pub(crate) hot_lps: HotLpSampler,
    /// The time of the latest committed event or record.
    pub(crate) last_committed: u64,
    pub(crate) ending: Option<Ending>,
    pub(crate) is_started: bool,
    pub(crate) is_done: bool,
    pub(crate) failure: Option<RunError>,
    /// The time of the record that the sink refused.
    pub(crate) output_closed_at: Option<u64>,
    pub(crate) arena_bytes: u64,
    seed: u64,
}

impl<'a, M: Model> Site<'a, M> {
    pub(crate) fn new(
        memory: &mut Memory<'a>,
        (model, config, layout): (&'a M, &Config<'_, M::Time>, &Layout),
        directory: Directory<'a>,
        pool: EventPool<'a, M>,
    ) -> Result<Self, TooSmall> {
        Ok(Self {
            caller: Caller {
                model,
                setting: Setting {
                    lp_count: directory.lp_count(),
                    output: config.output,
                    logging: Logging::On,
                    cause: None,
                },
            },
            lps: FixedVec::new(memory, directory.count_at(pool.id()) as usize)?,
            pending: PendingSet::new(memory, config.queue, layout.share() as usize)?,
            pool,
            directory,
            outputs: SkewHeap::default(),
            cancelled: 0,
            horizon: Horizon::new(config),
            metronome: Metronome::new(config.gvt_interval),
            counters: Counters::default(),
            hot_lps: HotLpSampler::default(),
            last_committed: 0,
            ending: None,
            is_started: false,
            is_done: false,
            failure: None,
            output_closed_at: None,
            arena_bytes: layout.arena_bytes,
            seed: config.seed,
        })
    }

    /// The first of its LPs that has no state yet.
    #[inline]
    pub(crate) fn next_to_init(&self) -> Option<LpId> {
        let address = Address { worker: self.pool.id(), index: self.lps.len() as u32 };
        self.directory.lp_at(address, self.lps.last().map(|lp| lp.id))
    }

    /// Calls `init`. After a setback nothing is left of the call.
    #[inline(always)]
    pub(crate) fn init<H: Host<M>>(
        &mut self,
        id: LpId,
    ) -> Result<(Lp<M::State>, Effects), Setback> {
        let mut stream = Stream::new(self.seed, id);
        let (event, mut effects) = ((&Key::init(id), id, &mut stream), Effects::default());
        let state =
            self.caller.call::<H, _>(&mut self.pool, event, &mut effects, |model, context| {
                model.init(&mut Init(context))
            });
        let (Some(state), None) = (state, effects.setback) else {
            release_list(&mut self.pool, effects.children);
            return Err(effects.setback.unwrap_or(Setback::Failed));
        };
        Ok((Lp { state, stream, id, last_event: Position::NOWHERE, last_time: 0 }, effects))
    }

    #[inline]
    pub(crate) fn add_lp(&mut self, lp: Lp<M::State>) {
        assert!(
            self.lps.push(lp).is_ok(),
            "kernel bug: a worker has more LPs than the directory says"
        );
    }

    /// Queues a message or a record.
    #[inline(always)]
    pub(crate) fn file(&mut self, entry: Entry) {
        if entry.lp == Entry::OUTPUT {
            self.outputs.push(entry.handle, &self.pool);
        } else {
            self.push(entry);
        }
    }

    /// Queues a message.
    #[inline(always)]
    pub(crate) fn push(&mut self, entry: Entry) {
        if !self.pending.can_stage(entry.time) {
            // It may be next, with no time to come up in the usual prefetch.
            self.lps.prefetch(entry.lp as usize);
        }
        self.pending.push(entry, &self.pool);
    }

    /// Starts to fetch what an event soon to come will need.
    #[inline(always)]
    pub(crate) fn prefetch_upcoming(&self) {
        if let Some(upcoming) = self.pending.upcoming() {
            self.pool.prefetch_value(upcoming.handle);
            self.lps.prefetch(upcoming.lp as usize);
        }
    }

    /// Runs the irrevocable part of a blocking I/O event, which makes it an ordinary one.
    #[cold]
    pub(crate) fn blocking_io<H: Host<M>>(&mut self, handle: Handle) -> Result<(), Setback> {
        let entry = self.pool.get(handle).ours().entry(handle);
        let lp = &self.lps[entry.lp as usize];
        let moment = Moment::new(lp.id, M::Time::from_ordinal(entry.time));
        if let Body::Message { status, message, .. } =
            &mut self.pool.get_mut(entry.handle).ours().body
        {
            *status = Status::Pending;
            self.caller.guard::<H, _>(|model| model.blocking_io(&lp.state, message, moment))?;
        }
        Ok(())
    }

    /// Hands the host all records before `bound`, in order.
    #[inline]
    pub(crate) fn deliver_output(&mut self, bound: Key, host: &mut impl Host<M>) {
        while let Some(handle) =
            self.outputs.top().filter(|&top| self.pool.get(top).ours().key < bound)
        {
            self.outputs.pop(&self.pool);
            let event = self.pool.release(handle).ours();
            let Body::Output { status, lp, record, .. } = event.body else { continue };
            if status == Status::Cancelled {
                self.cancelled -= 1;
            } else if self.output_closed_at.is_none() {
                self.last_committed = self.last_committed.max(event.key.time);
                if self.caller.setting.output == OutputMode::Discard {
                    continue;
                }
                let delivered =
                    host.output(Moment::new(lp, M::Time::from_ordinal(event.key.time)), record);
                self.output_closed_at = delivered.err().map(|_| event.key.time);
            }
        }
    }

    /// Records that the run fails at this event, for good.
    #[cold]
    pub(crate) fn fail(&mut self, setback: Setback, lp: LpId, time: u64) {
        let (lp, cause) = match (setback, self.caller.setting.cause.take()) {
            (Setback::Failed, Some(cause)) => (Some(lp), cause),
            _ => (None, Cause::OutOfMemory { arena_bytes: self.arena_bytes }),
        };
        self.failure = Some(RunError { lp, time: M::Time::from_ordinal(time).value(), cause });
    }

    /// Gives the global pool all buffers that hold nothing of use.
    pub(crate) fn give_up_buffers(&mut self) {
        self.purge_cancelled();
        self.pool.surrender();
    }

    /// Frees the cancelled events without waiting for them to come up.
    #[cold]
    pub(crate) fn purge_cancelled(&mut self) {
        if self.cancelled > 0 {
            self.cancelled -=
                self.outputs.purge(&mut self.pool) + self.pending.purge(&mut self.pool);
        }
    }

    /// How many events and records are pending and not cancelled.
    pub(crate) fn live_events(&self) -> usize {
        (self.pending.len() + self.outputs.len()).saturating_sub(self.cancelled)
    }

    /// Brings the counters up to date, and tells the host.
    pub(crate) fn show_progress(
        &mut self,
        gvt: Key,
        uncommitted_events: u64,
        host: &mut impl Host<M>,
    ) {
        let (pool, quota, counters) = (self.pool.counters(), self.pool.quota(), &mut self.counters);
        let pending_events = self.pending.len() as u64;
        (counters.buffers_given, counters.buffers_taken) = (pool.given, pool.taken);
        (counters.buffers_touched, counters.peak_spare_buffers) =
            (pool.first_used.into(), pool.peak_spare.into());
        (counters.quota, counters.delta) = (quota.buffers().into(), quota.delta().into());
        counters.blocked_nanoseconds = self.metronome.blocked.as_nanos() as u64;
        counters.peak_pending_events = counters.peak_pending_events.max(pending_events);
        let gvt = self.horizon.committed(gvt);
        let sender = gvt.sender_lp().filter(|_| gvt.time < self.horizon.limit());
        let (gvt, chain_depth) = (M::Time::from_ordinal(gvt.time), gvt.depth);
        host.progress(&Progress {
            gvt,
            chain_depth,
            sender,
            counters,
            pending_events,
            uncommitted_events,
        });
    }
}
