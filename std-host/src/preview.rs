//! Finishing the states of a run that is to go on.

use crate::thread_host::ThreadHost;
use valleywarp_core::{Engine, Model, RunError, Unfinished};
use valleywarp_platform::panics;

/// With the text of the panic, if that is the cause.
pub(crate) type FailedFinish = Box<(RunError, Option<String>)>;

/// Also returns what [`Engine::unfinish`] has to be given.
pub(crate) fn finish_for_now<M: Model>(
    engine: &mut Engine<'_, M>,
    time: M::Time,
) -> (Vec<Unfinished<M>>, Result<(), FailedFinish>) {
    let (_hook, mut kept) = (panics::keep_hook(), Vec::new());
    let (error, panic) =
        panics::silently(|| engine.finish_for_now::<ThreadHost<M>>(time, &mut kept).err());
    (kept, error.map_or(Ok(()), |error| Err(Box::new((error, panic)))))
}
