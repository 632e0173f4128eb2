//! What can be done with a run that has stopped: read it, add events or resume it.

use super::Engine;
use crate::model::{Body, Event, Model, Status, Target};
use crate::pending::Entry;
use crate::placement::Address;
use crate::policies::Policies;
use crate::types::{
    AsOrdinal, Key, LocalLp, LpId, Ordinal, SetupError, StopReason, Summary, Tiers, Time,
};
use valleywarp_arena::PoolId;

impl<M: Model, P: Policies> Engine<'_, M, P> {
    /// How it paused, or `None` if it has not started.
    pub(super) fn paused(&self) -> Result<Option<Summary<M::Time>>, SetupError> {
        let is_finished = self.pes().any(|pe| pe.lifecycle().is_finished());
        let mut in_use = self.pes().filter(|pe| pe.id().index() < self.workers_in_use);
        match self.result() {
            None if !in_use.any(|pe| pe.lifecycle().is_started()) => Ok(None),
            Some(Ok(summary)) if !is_finished => Ok(Some(summary)),
            _ => Err(SetupError::NotPaused),
        }
    }

    /// An LP's state, if the LP exists and is set up. While the run is under way, it is speculative.
    #[inline]
    pub fn state(&self, lp: LpId) -> Option<&M::State> {
        let address = self.directory.find(lp)?;
        let pe = self.workers[self.position_of(address.worker)?].pe();
        Some(&pe.lps().get(address.local.index())?.state)
    }

    /// All states, in LP order.
    pub fn states(&self) -> impl Iterator<Item = &M::State> + Clone {
        (0..self.directory.lp_count()).map_while(|lp| self.state(LpId(lp)))
    }

    /// Moves all states out, in LP order.
    pub fn into_states(mut self) -> impl Iterator<Item = M::State> {
        self.workers.iter_mut().for_each(|worker| worker.pe_mut().lps_mut().reverse());
        (0..self.directory.lp_count()).map_while(move |lp| {
            let at = self.position_of(self.directory.locate(LpId(lp)).worker)?;
            self.workers[at].pe_mut().pop_lp().map(|lp| lp.state)
        })
    }

    /// Adds an event from outside, before the first step or during a pause. It comes after the model's
    /// own events of that time and depth, and after those added before it.
    ///
    /// # Errors
    /// The time or the priority is [invalid](SetupError::Invalid) or [committed](SetupError::AlreadyCommitted), the LP
    /// is [unknown](SetupError::UnknownLp), the arena is [full](SetupError::Full), or the run is
    /// [not paused](SetupError::NotPaused). The message is dropped, and the run is as it was.
    pub fn inject(
        &mut self,
        lp: LpId,
        time: M::Time,
        message: M::Message,
    ) -> Result<(), SetupError> {
        let invalid = SetupError::Invalid {
            setting: "an event's time",
            expected: "finite, and zero or more",
        };
        let ordinal = time.after(Ordinal::ZERO).map_err(|_| invalid)?;
        self.directory.find(lp).ok_or(SetupError::UnknownLp(lp))?;
        let priority = M::priority(&message);
        if priority.0 >= M::PRIORITIES {
            let (setting, expected) = ("an event's priority", "below the model's number of them");
            return Err(SetupError::Invalid { setting, expected });
        }
        let depth = Tiers::new(M::PRIORITIES).at_new_time(priority);
        if let Some(summary) = self.paused()? {
            if !is_open(time, &summary) {
                let committed_time = summary.committed_time.value();
                return Err(SetupError::AlreadyCommitted { time: time.value(), committed_time });
            }
            if summary.stop_reason == StopReason::Drained {
                let in_use = self.workers.iter_mut().filter(|it| it.index() < self.workers_in_use);
                in_use.for_each(|worker| worker.pe_mut().lifecycle_mut().note_drained());
            }
        }
        self.add_pending(Event {
            key: Key { time: ordinal, depth, sender: Key::OUTSIDE, sequence: self.injected },
            body: Body::message(Target::unrouted(lp), Status::Pending, message),
        })?;
        self.injected += 1;
        Ok(())
    }

    /// Queues a message that is not routed yet, for an LP of this engine, or else a record.
    pub(crate) fn add_pending(&mut self, mut event: Event<M>) -> Result<(), SetupError> {
        let mut address = Address { worker: PoolId(0), local: LocalLp::OUTPUT };
        if let Body::Message { target, .. } = &mut event.body {
            address = self.directory.locate(target.id());
            *target = Target::routed(address.local);
        }
        let (at, time) = (self.position_of(address.worker), event.key.time);
        let at = at.ok_or(SetupError::NotPaused)?;
        let allocated = self.workers[at].pe_mut().pool_mut().allocate(event).or_else(|event| {
            self.workers.iter_mut().for_each(|worker| worker.pe_mut().give_up_buffers());
            self.workers[at].pe_mut().pool_mut().allocate(event)
        });
        let handle = allocated.map_err(|_| SetupError::Full)?;
        self.workers[at].pe_mut().enqueue(Entry { time, handle, lp: address.local });
        Ok(())
    }

    /// Lets a paused run go on to a new end time, or sets the end time of one that has not started.
    /// The result is that of one unbroken run.
    ///
    /// # Errors
    /// The run is [not paused](SetupError::NotPaused), or `end` is [invalid](SetupError::Invalid):
    /// negative, NaN, or a time that is committed.
    pub fn resume(&mut self, end: M::Time) -> Result<(), SetupError> {
        self.resume_from(self.paused()?, end)
    }

    /// `paused` is the summary of the whole run, which on a node is more than this engine's.
    pub(crate) fn resume_from(
        &mut self,
        paused: Option<Summary<M::Time>>,
        end: M::Time,
    ) -> Result<(), SetupError> {
        let Some(ordinal) =
            end.to_ordinal().filter(|_| paused.is_none_or(|summary| is_open(end, &summary)))
        else {
            let expected = "zero or more, and beyond what is committed";
            return Err(SetupError::Invalid { setting: "the end time", expected });
        };
        self.end = end;
        for worker in self.workers.iter_mut().filter(|worker| worker.index() < self.workers_in_use)
        {
            match paused {
                None => worker.pe_mut().lifecycle_mut().set_end(ordinal),
                Some(summary) => {
                    let from = Ordinal::or_zero(summary.committed_time);
                    let passed = if summary.includes_committed_time { from.next() } else { from };
                    worker.resume(ordinal, from, passed);
                }
            }
        }
        Ok(())
    }
}

/// Whether no event at `time` has been handled.
fn is_open<T: Time>(time: T, paused: &Summary<T>) -> bool {
    time > paused.committed_time
        || (time == paused.committed_time && !paused.includes_committed_time)
}
