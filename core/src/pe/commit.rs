//! What a PE does for good: I/O, output, failing, and telling the host how far the run has come.

use super::Pe;
use crate::config::OutputMode;
use crate::host::{Host, Progress};
use crate::model::{Abort, Body, Model, Status};
use crate::types::{AsOrdinal, Cause, ExpectOwned, Key, LpId, Moment, Ordinal, RunError};
use valleywarp_arena::Handle;

impl<M: Model> Pe<'_, M> {
    #[inline]
    pub(crate) fn note_committed(&mut self, time: Ordinal) {
        self.last_committed = self.last_committed.max(time);
    }

    pub(crate) fn last_committed(&self) -> Ordinal {
        self.last_committed
    }

    /// Runs the irrevocable part of a blocking I/O event, which makes it an ordinary one.
    #[cold]
    pub(crate) fn blocking_io<H: Host<M>>(&mut self, handle: Handle) -> Result<(), Abort> {
        let entry = self.entry_of(handle);
        let lp = &self.lps[entry.lp.index()];
        let moment = Moment::new(lp.id, M::Time::from_ordinal(entry.time));
        if let Body::Message { status, message, .. } =
            &mut self.pool.get_mut(handle).expect_owned().body
        {
            *status = Status::Pending;
            self.dispatcher.guard::<H, _>(|model| model.blocking_io(&lp.state, message, moment))?;
        }
        Ok(())
    }

    #[inline]
    pub(crate) fn first_record_time(&self) -> Ordinal {
        self.queues.first_record_time()
    }

    /// Hands the host all records before `bound`, in order.
    #[inline]
    pub(crate) fn deliver_output(&mut self, bound: Key, host: &mut impl Host<M>) {
        while let Some(event) = self.queues.pop_record_before(&bound, &mut self.pool) {
            let Body::Output { lp, record, .. } = event.body else { continue };
            if self.lifecycle.output_closed_at().is_some() {
                continue;
            }
            self.note_committed(event.key.time);
            let moment = Moment::new(lp, M::Time::from_ordinal(event.key.time));
            if self.dispatcher.output_mode() == OutputMode::Deliver
                && host.output(moment, record).is_err()
            {
                self.lifecycle.close_output(event.key.time);
            }
        }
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
            chain_depth: gvt.depth,
            sender: gvt.sender_lp().filter(|_| gvt.time < self.lifecycle.time_limit()),
            counters,
            pending_events,
            uncommitted_events,
        });
    }
}
