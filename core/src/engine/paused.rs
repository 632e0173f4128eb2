//! What can be done with a run that has stopped: read it, add events, resume it or finish it.

use super::Engine;
use crate::counters::{StopReason, Summary};
use crate::error::{Cause, RunError, SetupError};
use crate::event::{Body, Event, Status};
use crate::host::Host;
use crate::key::Key;
use crate::model::{LpId, Model, Moment, Ordinal, Time};
use crate::pending::Entry;
use crate::site::Horizon;
use crate::worker::Executor;

impl<M: Model> Engine<'_, M> {
    fn is_started(&self) -> bool {
        self.workers.iter().any(|worker| worker.site().is_started)
    }

    fn paused(&self) -> Result<Summary<M::Time>, SetupError> {
        self.result()
            .and_then(Result::ok)
            .filter(|_| !self.is_finished)
            .ok_or(SetupError::NotPaused)
    }

    /// An LP's state, if the LP exists and is set up. While the run is under way, it is speculative.
    #[inline]
    pub fn state(&self, lp: LpId) -> Option<&M::State> {
        let address = (lp.0 < self.directory.lp_count()).then(|| self.directory.locate(lp))?;
        Some(&self.workers[address.worker.index()].site().lps.get(address.index as usize)?.state)
    }

    /// All states, in LP order.
    pub fn states(&self) -> impl Iterator<Item = &M::State> + Clone {
        (0..self.directory.lp_count()).map_while(|lp| self.state(LpId(lp)))
    }

    /// Moves all states out, in LP order.
    pub fn into_states(mut self) -> impl Iterator<Item = M::State> {
        self.workers.iter_mut().for_each(|worker| worker.site_mut().lps.reverse());
        (0..self.directory.lp_count()).map_while(move |lp| {
            let worker = self.directory.locate(LpId(lp)).worker;
            self.workers[worker.index()].site_mut().lps.pop().map(|lp| lp.state)
        })
    }

    /// Adds an event from outside, before the first step or during a pause. It comes after the model's
    /// own events of that time and depth, and after those added before it.
    pub fn inject(
        &mut self,
        lp: LpId,
        time: M::Time,
        message: M::Message,
    ) -> Result<(), SetupError> {
        let ordinal = time.after(0).map_err(|_| SetupError::Invalid {
            setting: "an event's time",
            expected: "finite, and zero or more",
        })?;
        if lp.0 >= self.directory.lp_count() {
            return Err(SetupError::UnknownLp(lp));
        }
        if self.is_started() {
            let Summary { committed_time, includes_committed_time, stop_reason, .. } =
                self.paused()?;
            self.was_drained = stop_reason == StopReason::Drained;
            if time < committed_time || (time == committed_time && includes_committed_time) {
                return Err(SetupError::AlreadyCommitted {
                    time: time.value(),
                    committed_time: committed_time.value(),
                });
            }
        }
        let address = self.directory.locate(lp);
        let key = Key { time: ordinal, depth: 0, sender: Key::OUTSIDE, sequence: self.injected };
        let event = Event {
            key,
            body: Body::Message { target: address.index, status: Status::Pending, message },
        };
        let allocated =
            self.workers[address.worker.index()].site_mut().pool.allocate(event).or_else(|event| {
                self.workers.iter_mut().for_each(|worker| worker.site_mut().give_up_buffers());
                self.workers[address.worker.index()].site_mut().pool.allocate(event)
            });
        let entry = Entry {
            time: ordinal,
            handle: allocated.map_err(|_| SetupError::Full)?,
            lp: address.index,
        };
        let site = self.workers[address.worker.index()].site_mut();
        site.pending.push(entry, &site.pool);
        self.injected += 1;
        Ok(())
    }

    /// Lets a paused run go on to a new end time, or sets the end time of one that has not started.
    /// The result is that of one unbroken run.
    pub fn resume(&mut self, end: M::Time) -> Result<(), SetupError> {
        let committed = if self.is_started() { Some(self.paused()?) } else { None };
        let too_early = SetupError::Invalid {
            setting: "the end time",
            expected: "zero or more, and beyond what is committed",
        };
        let is_beyond = |done: Summary<M::Time>| {
            end > done.committed_time
                || (end == done.committed_time && !done.includes_committed_time)
        };
        let ordinal =
            end.to_ordinal().filter(|_| committed.is_none_or(is_beyond)).ok_or(too_early)?;
        self.end = end;
        let from = committed.and_then(|done| done.committed_time.to_ordinal()).map(Horizon::cut_at);
        let is_included = committed.is_some_and(|done| done.includes_committed_time);
        let passed = from.map_or(0, |from| from.time + u64::from(is_included));
        self.was_drained = false;
        for worker in self.workers.iter_mut() {
            let site = worker.site_mut();
            site.horizon.set_end(ordinal, passed);
            site.metronome.forget_reading();
            // A failure that an interrupt overtook stays: blocking I/O is not run again to meet it.
            (site.ending, site.is_done) = (None, false);
            match (&mut worker.0, from) {
                (Executor::TimeWarp(executor), Some(from)) => executor.resume(from),
                (Executor::Sequential(executor), Some(from)) => executor.resume(from),
                (_, None) => {}
            }
        }
        Ok(())
    }

    /// Calls [`Model::finish`] for each LP of a run that has stopped, which then cannot be resumed.
    /// It does nothing the second time, or for a run that is under way or has failed.
    pub fn finish<H: Host<M>>(&mut self, _host: &mut H) -> Result<(), RunError> {
        self.paused().map_or(Ok(()), |summary| self.finish_at::<H>(summary.committed_time))
    }

    pub(crate) fn finish_at<H: Host<M>>(
        &mut self,
        committed_time: M::Time,
    ) -> Result<(), RunError> {
        if core::mem::replace(&mut self.is_finished, true) {
            return Ok(());
        }
        let model = self.workers[0].site().caller.model;
        let mut lp = LpId(0);
        let finished = H::guard(|| {
            while lp.0 < self.directory.lp_count() {
                let address = self.directory.locate(lp);
                if let Some(worker) = self.workers.get_mut(address.worker.index())
                    && let Some(record) = worker.site_mut().lps.get_mut(address.index as usize)
                {
                    model.finish(&mut record.state, Moment::new(lp, committed_time))?;
                }
                lp.0 += 1;
            }
            Ok(())
        });
        let cause =
            finished.map_err(Cause::Panic).and_then(|finished| finished.map_err(Cause::Model));
        cause.map_err(|cause| RunError { lp: Some(lp), time: committed_time.value(), cause })
    }
}
