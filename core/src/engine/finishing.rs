//! Calling `Model::finish`: for good, or on copies, for a sample of a run that goes on.

use super::Engine;
use crate::host::Host;
use crate::model::{Model, Saved, Saving};
use crate::pe::Pe;
use crate::placement::Address;
use crate::types::{Cause, LpId, ModelError, Moment, RunError, Time};

/// An LP's state as it was before [`Engine::finish_for_now`].
#[doc(hidden)]
#[allow(missing_debug_implementations, reason = "a state need not have one")]
pub struct Unfinished<M: Model>(Saved<M>);

impl<M: Model> Engine<'_, M> {
    /// Calls [`Model::finish`] for each LP of a run that has stopped, which then cannot be resumed.
    /// It does nothing the second time, or for a run that is under way or has failed.
    ///
    /// # Errors
    /// The first call that fails or panics, which is also the last that is made.
    pub fn finish<H: Host<M>>(&mut self, _host: &mut H) -> Result<(), RunError> {
        match self.paused() {
            Ok(Some(summary)) => self.finish_at::<H>(summary.committed_time),
            _ => Ok(()),
        }
    }

    pub(crate) fn finish_at<H: Host<M>>(&mut self, time: M::Time) -> Result<(), RunError> {
        let finished = self.finish_states::<H>(time, &mut |_| ());
        self.workers.iter_mut().for_each(|worker| worker.pe_mut().lifecycle_mut().finish());
        finished
    }

    /// Finishes the states of a run that is paused at `time`, and hands out what they were. Those have to
    /// be [put back](Self::unfinish), also after an error.
    #[doc(hidden)]
    pub fn finish_for_now<H: Host<M>>(
        &mut self,
        time: M::Time,
        keep: &mut impl Extend<Unfinished<M>>,
    ) -> Result<(), RunError> {
        self.finish_states::<H>(time, &mut |state| keep.extend([Unfinished(state.save())]))
    }

    #[doc(hidden)]
    pub fn unfinish(&mut self, kept: impl IntoIterator<Item = Unfinished<M>>) {
        let mut lp = LpId(0);
        for Unfinished(saved) in kept {
            if let Some(state) = self.own_state_from(&mut lp) {
                state.restore(saved);
                lp.0 += 1;
            }
        }
    }

    fn finish_states<H: Host<M>>(
        &mut self,
        time: M::Time,
        before: &mut dyn FnMut(&M::State),
    ) -> Result<(), RunError> {
        if self.pes().any(|pe| pe.lifecycle().is_finished()) {
            return Ok(());
        }
        let (model, mut lp) = (self.workers[0].pe().model(), LpId(0));
        let finished = H::guard(|| -> Result<(), ModelError> {
            while let Some(state) = self.own_state_from(&mut lp) {
                before(state);
                model.finish(state, Moment::new(lp, time))?;
                lp.0 += 1;
            }
            Ok(())
        });
        let cause = match finished {
            Ok(Ok(())) => return Ok(()),
            Ok(Err(error)) => Cause::Model(error),
            Err(panic) => Cause::Panic(panic),
        };
        Err(RunError { lp: Some(lp), time: time.value(), cause })
    }

    /// Moves `lp` on to the first of this engine's LPs from there, and gives its state.
    fn own_state_from(&mut self, lp: &mut LpId) -> Option<&mut M::State> {
        loop {
            let (next, address) = self.own_lp_from(*lp)?;
            *lp = next;
            let has_it = |&at: &usize| address.local.index() < self.workers[at].pe().lps().len();
            if let Some(at) = self.position_of(address.worker).filter(has_it) {
                return Some(&mut self.workers[at].pe_mut().lps_mut()[address.local.index()].state);
            }
            lp.0 += 1;
        }
    }

    /// The first of this engine's LPs from `lp` on. A node skips the others' without a look at each.
    fn own_lp_from(&self, lp: LpId) -> Option<(LpId, Address)> {
        let address = self.directory.find(lp)?;
        if address.worker.index() < self.workers.capacity() {
            return Some((lp, address));
        }
        let next_at = |pe: &Pe<'_, M>| {
            pe.lps().get(pe.lps().partition_point(|own| own.id < lp)).map(|own| own.id)
        };
        let next = self.pes().filter_map(next_at).min()?;
        Some((next, self.directory.locate(next)))
    }
}
