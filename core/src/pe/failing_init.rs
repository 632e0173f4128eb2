//! Finding the `init` that fails, in a run whose `init`s have filled the arena.
//!
//! Each worker runs its own `init`s, and none is undone. So those beyond a failing one, which a
//! sequential run never makes, can take the buffers of those before it. Such a run fails either way.
//! To fail alike, the first worker makes the remaining calls in order, and keeps nothing that they send.
//! It delivers their records, since a sink that refuses one ends a run in ample memory too.

use super::{Pe, Record};
use crate::host::Host;
use crate::model::{Effect, Model, Probe};
use crate::types::{Key, LpId, RunError, Time};

impl<M: Model> Pe<'_, M> {
    /// The run has run out of memory at `cut`, and the records before that are delivered.
    #[cold]
    #[inline(never)]
    pub(crate) fn look_for_failing_init<H: Host<M>>(&mut self, cut: Key, host: &mut H) {
        if !cut.is_init() || self.directory.output_worker() != self.id() {
            return;
        }
        let (model, seed) = (self.model(), self.dispatcher.seed());
        let init = |lp, observe: &mut dyn FnMut(Effect<M>)| {
            Probe::new(model, LpId(lp), seed).init_guarded(observe, |call| H::guard(call)).err()
        };
        let lp_count = self.directory.lp_count();
        let failure = (cut.sender..lp_count).find_map(|lp| Some((lp, init(lp, &mut drop)?)));
        let time = M::Time::ZERO.value();
        for lp in cut.sender..failure.as_ref().map_or(lp_count, |&(failing, _)| failing) {
            if !self.sink_wants_records() {
                break;
            }
            let mut records = |effect| {
                if let Effect::Emit(value) = effect {
                    let record = Record { key: Key::init(LpId(lp)), lp: LpId(lp), value };
                    self.deliver(record, |moment, value| host.output(moment, value));
                }
            };
            // It has just succeeded, so this is a panic of the sink.
            if let Some(cause) = init(lp, &mut records) {
                return self.lifecycle.fail(RunError { lp: None, time, cause });
            }
        }
        if let Some((failing, cause)) = failure {
            self.lifecycle.fail(RunError { lp: Some(LpId(failing)), time, cause });
        }
    }
}
