//! Coasting forward.

use super::{EARLIER, INVERSES, StateSaver};
use crate::host::Host;
use crate::model::{Body, Effects, Model, Saving, Sending};
use crate::pe::{LpAccess, revert_list};
use crate::types::{Cause, ExpectOwned, LocalLp};
use valleywarp_arena::Handle;

impl<M: Model> StateSaver<'_, M> {
    /// Rebuilds an LP's state after the last event of its segment, and says how many events that took.
    ///
    /// It cannot run out of buffers: nothing is sent, and the inverses that it logs take the buffers of
    /// those that it has just applied.
    ///
    /// # Errors
    /// A `Clone` panicked, or an event failed that had succeeded before. The state is then lost.
    #[inline(never)]
    pub(in crate::time_warp) fn coast_forward<H: Host<M>>(
        &mut self,
        mut access: LpAccess<'_, '_, M>,
        local: LocalLp,
    ) -> Result<u32, Cause> {
        let segment = self.segments[local.index()];
        let copy = segment.copy.expect("kernel bug: an LP has no saved state");
        let first = revert_and_reverse(&mut access, segment.last);
        let LpAccess { lp, pool, dispatcher } = access;
        let restored = dispatcher.guard::<H, _>(|_| {
            self.copies.restore_from(copy, lp);
            Ok(())
        });
        let mut failure = restored.err().and_then(|_| dispatcher.take_cause());

        dispatcher.set_sending(Sending::Suppressed);
        let (mut earlier, mut next, mut events) = (None, first, 0);
        while let Some(handle) = next {
            events += 1;
            next = pool.link(handle, EARLIER);
            pool.set_link(handle, EARLIER, earlier.replace(handle));
            let (event, mut effects) = (pool.lend(handle).expect_owned(), Effects::default());
            if let (Body::Message { message, .. }, None) = (&event.body, &failure) {
                dispatcher.handle::<H>(pool, lp, &event.key, message, &mut effects);
            }
            Self::keep_inverses(handle, effects.inverses, pool);
            if effects.abort.is_some() {
                failure = Some(Cause::ReplayFailed);
            }
        }
        dispatcher.set_sending(Sending::On);
        failure.map_or(Ok(events), Err)
    }
}

/// Undoes the changes that a segment's events made to an incremental store, and turns their list round.
/// Returns the first event.
fn revert_and_reverse<M: Model>(
    access: &mut LpAccess<'_, '_, M>,
    last: Option<Handle>,
) -> Option<Handle> {
    let LpAccess { lp, pool, .. } = access;
    let (mut later, mut next) = (None, last);
    while let Some(event) = next {
        next = pool.link(event, EARLIER);
        pool.set_link(event, EARLIER, later.replace(event));
        if M::State::IS_INCREMENTAL {
            revert_list(pool, pool.link(event, INVERSES), &mut lp.state);
        }
    }
    later
}
