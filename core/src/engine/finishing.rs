//! Calling `Model::finish`: for good, or on copies, for a sample of a run that goes on.

use super::Engine;
use crate::host::Host;
use crate::model::{Model, Saved, Saving};
use crate::pe::Pe;
use crate::placement::Address;
use crate::policies::Policies;
use crate::types::{Cause, LpId, ModelError, Moment, RunError, Time};

/// An LP's state as it was before [`Engine::finish_for_now`], unless its `Clone` has panicked.
#[doc(hidden)]
#[allow(missing_debug_implementations, reason = "a state need not have one")]
pub struct Unfinished<M: Model>(Option<Saved<M>>);

impl<M: Model, P: Policies> Engine<'_, M, P> {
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
        if self.is_finished() {
            return Ok(());
        }
        self.workers.iter_mut().for_each(|worker| worker.pe_mut().lifecycle_mut().finish());
        let (model, mut lp) = (self.workers[0].pe().model(), LpId(0));
        while let Some((next, address)) = self.own_lp_from(lp) {
            if let Some(at) = self.position_of(address.worker)
                && let Some(own) =
                    self.workers[at].pe_mut().lps_mut().get_mut(address.local.index())
            {
                finish_one::<M, H>(next, time, || {
                    model.finish(&mut own.state, Moment::new(next, time))
                })?;
            }
            lp = LpId(next.0 + 1);
        }
        Ok(())
    }

    /// Finishes the states of a run that is paused at `time`, in no order, and hands out what they were.
    /// Those have to be [put back](Self::unfinish), also after an error, which is that of the lowest LP.
    #[doc(hidden)]
    pub fn finish_for_now<H: Host<M>>(
        &mut self,
        time: M::Time,
        keep: &mut impl Extend<Unfinished<M>>,
    ) -> Result<(), RunError> {
        if self.is_finished() {
            return Ok(());
        }
        let (model, mut first) = (self.workers[0].pe().model(), None::<RunError>);
        for lp in self.workers.iter_mut().flat_map(|worker| worker.pe_mut().lps_mut().iter_mut()) {
            let mut saved = None;
            let finished = finish_one::<M, H>(lp.id, time, || {
                let state = &mut lp.state;
                saved = Some(state.save());
                let is_needed = first.as_ref().is_none_or(|first| Some(lp.id) < first.lp);
                if is_needed { model.finish(state, Moment::new(lp.id, time)) } else { Ok(()) }
            });
            keep.extend([Unfinished(saved)]);
            if let Err(error) = finished {
                first = Some(error);
            }
        }
        first.map_or(Ok(()), Err)
    }

    #[doc(hidden)]
    pub fn unfinish(&mut self, kept: impl IntoIterator<Item = Unfinished<M>>) {
        let lps = self.workers.iter_mut().flat_map(|worker| worker.pe_mut().lps_mut().iter_mut());
        for (lp, Unfinished(saved)) in lps.zip(kept) {
            saved.into_iter().for_each(|saved| lp.state.restore(saved));
        }
    }

    fn is_finished(&self) -> bool {
        self.pes().any(|pe| pe.lifecycle().is_finished())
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

#[inline]
fn finish_one<M: Model, H: Host<M>>(
    lp: LpId,
    time: M::Time,
    finish: impl FnOnce() -> Result<(), ModelError>,
) -> Result<(), RunError> {
    let cause = match H::guard(finish) {
        Ok(Ok(())) => return Ok(()),
        Ok(Err(error)) => Cause::Model(error),
        Err(panic) => Cause::Panic(panic),
    };
    Err(RunError { lp: Some(lp), time: time.value(), cause })
}
