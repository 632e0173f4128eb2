//! The kernel's record of an LP.

use crate::model::KernelState;
use crate::types::{LpId, Ordinal, SlotId};

pub(crate) struct Lp<S> {
    pub(crate) state: S,
    pub(crate) kernel_state: KernelState,
    pub(crate) id: LpId,
    /// The newest of its processed events. Once that is collected, the slot is stale.
    pub(crate) last_event: SlotId,
    /// Not before the time of any event that it could still undo.
    pub(crate) last_time: Ordinal,
}

impl<S> Lp<S> {
    /// One that has no event to undo.
    #[inline(always)]
    pub(crate) fn new(id: LpId, state: S, kernel_state: KernelState) -> Self {
        Self { state, kernel_state, id, last_event: SlotId::NONE, last_time: Ordinal::ZERO }
    }
}
