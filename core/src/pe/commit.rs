//! What a PE does for good: I/O, output, failing, and telling the host how far the run has come.

use super::Pe;
use crate::config::OutputMode;
use crate::host::{Host, OutputClosed, Progress};
use crate::model::{Abort, Body, Event, Model, Status};
use crate::types::{AsOrdinal, Cause, Key, LpId, Moment, Ordinal, RunError, Tiers};

/// A committed record of output.
pub(crate) struct Record<M: Model> {
    pub(crate) key: Key,
    pub(crate) lp: LpId,
    pub(crate) value: M::Output,
}

impl<M: Model> Record<M> {
    #[inline(always)]
    pub(crate) fn moment(&self) -> Moment<M::Time> {
        Moment::new(self.lp, M::Time::from_ordinal(self.key.time))
    }
}

impl<M: Model> Pe<'_, M> {
    #[inline]
    pub(crate) fn note_committed(&mut self, time: Ordinal) {
        self.last_committed = self.last_committed.max(time);
    }

    /// The key before which everything is committed, at that GVT. It is beyond GVT during a replay.
    pub(crate) fn committed(&self, gvt: Key) -> Key {
        self.lifecycle.committed(gvt).max(self.dispatcher.output_from())
    }

    pub(crate) fn last_committed(&self) -> Ordinal {
        self.last_committed
    }

    /// Runs the irrevocable part of a blocking I/O event, which makes it an ordinary one unless it fails.
    #[cold]
    pub(crate) fn blocking_io<H: Host<M>>(&mut self, event: &mut Event<M>) -> Result<(), Abort> {
        if let Body::Message { status, target, message, .. } = &mut event.body {
            // Borrowed exclusively, so that it can go to another thread.
            let lp = &mut self.lps[target.local().index()];
            let moment = Moment::new(lp.id, M::Time::from_ordinal(event.key.time));
            self.dispatcher.guard::<H, _>(|model| {
                let (state, mut result) = (&mut lp.state, Ok(()));
                let outcome = &mut result;
                H::blocking_io(&mut move || *outcome = model.blocking_io(state, message, moment));
                result
            })?;
            *status = Status::Pending;
        }
        Ok(())
    }

    #[inline]
    pub(crate) fn first_record_time(&self) -> Ordinal {
        self.queues.first_record_time()
    }

    /// Takes out the first record, if it is before `bound`, which has to be committed.
    #[inline(always)]
    pub(crate) fn take_record_before(&mut self, bound: &Key) -> Option<Record<M>> {
        if self.first_record_time() > bound.time {
            return None;
        }
        let Event { key, body: Body::Output { lp, record, .. } } =
            self.queues.pop_record_before(bound, &mut self.pool)?
        else {
            unreachable!("kernel bug: a message is among the records")
        };
        self.note_committed(key.time);
        Some(Record { key, lp, value: record })
    }

    /// Hands the host all of this PE's records before `bound`, in order.
    #[inline]
    pub(crate) fn deliver_output(&mut self, bound: Key, host: &mut impl Host<M>) {
        while let Some(record) = self.take_record_before(&bound) {
            self.deliver(record, |moment, value| host.output(moment, value));
        }
    }

    /// Gives the next record of the run to `sink`, unless records are discarded or one was refused.
    #[inline(always)]
    pub(crate) fn deliver(
        &mut self,
        record: Record<M>,
        sink: impl FnOnce(Moment<M::Time>, M::Output) -> Result<(), OutputClosed>,
    ) {
        if self.sink_wants_records() && sink(record.moment(), record.value).is_err() {
            self.lifecycle.close_output(record.key.time);
        }
    }

    #[inline(always)]
    pub(super) fn sink_wants_records(&self) -> bool {
        self.dispatcher.output_mode() == OutputMode::Deliver
            && self.lifecycle.output_closed_at().is_none()
    }

    /// Records that the run fails at this event, for good.
    #[cold]
    pub(crate) fn fail(&mut self, abort: Abort, lp: LpId, time: Ordinal) {
        let (lp, cause) = match (abort, self.dispatcher.take_cause()) {
            (Abort::Failed, Some(cause)) => (Some(lp), cause),
            _ => (None, Cause::OutOfMemory { arena_bytes: self.arena_bytes }),
        };
        self.lifecycle.fail(RunError { lp, time: time.value::<M::Time>(), cause });
    }

    /// Brings the counters up to date, and tells the host.
    pub(crate) fn show_progress(
        &mut self,
        gvt: Key,
        uncommitted_events: u64,
        host: &mut impl Host<M>,
    ) {
        let pending_events = self.pending_events() as u64;
        let (pool, quota, counters) = (self.pool.counters(), self.pool.quota(), &mut self.counters);
        counters.waves = self.queues.events().merged_waves();
        counters.absorbed_delays = self.dispatcher.absorbed_delays();
        counters.buffers_given = pool.given;
        counters.buffers_taken = pool.taken;
        counters.buffers_touched = pool.first_used.into();
        counters.peak_spare_buffers = pool.peak_spare.into();
        counters.quota = quota.buffers().into();
        counters.delta = quota.delta().into();
        counters.blocked_nanoseconds = self.clock.blocked().as_nanos() as u64;
        counters.peak_pending_events = counters.peak_pending_events.max(pending_events);
        let gvt = self.lifecycle.committed(gvt);
        host.progress(&Progress {
            gvt: M::Time::from_ordinal(gvt.time),
            is_set_up: !gvt.is_init(),
            chain_depth: Tiers::new(M::PRIORITIES).chain_depth(gvt.depth),
            sender: gvt.sender_lp().filter(|_| gvt.time < self.lifecycle.time_limit()),
            counters,
            pending_events,
            uncommitted_events,
        });
    }
}
