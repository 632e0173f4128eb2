//! What a node or a packet contributes to a round of GVT between nodes.

use super::gvt::Bound;
use crate::gvt::{Report, Signals};
use crate::types::{Key, Ordinal};
use serde::{Deserialize, Serialize};

/// Mail at GVT has yet to reach its worker.
pub(super) const TRANSIENT_AT_GVT: Signals = Signals::from_bits_retain(1 << 12);
/// A gateway has messages that wait for credit.
pub(super) const BACKLOG: Signals = Signals::from_bits_retain(1 << 13);
/// A gateway has no buffer for a message that has arrived.
pub(super) const CONGESTED: Signals = Signals::from_bits_retain(1 << 14);

/// A [`Report`] as it travels between nodes.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct GvtContribution(Key, u32, Option<Ordinal>);

impl GvtContribution {
    /// While a packet is under way, the run is not quiescent.
    pub(super) fn of_packet(minimum: Key, gvt: Key) -> Self {
        let mut signals = Signals::ACTIVE;
        signals.set(TRANSIENT_AT_GVT, minimum <= gvt);
        Report { minimum, signals, ..Report::NOTHING }.into()
    }
}

impl From<Report> for GvtContribution {
    fn from(Report { minimum, signals, barrier }: Report) -> Self {
        Self(minimum, signals.bits(), Some(barrier).filter(|&barrier| barrier < Ordinal::MAX))
    }
}

impl From<GvtContribution> for Report {
    fn from(GvtContribution(minimum, signals, barrier): GvtContribution) -> Self {
        Self {
            minimum,
            signals: Signals::from_bits_retain(signals),
            barrier: barrier.unwrap_or(Ordinal::MAX),
        }
    }
}

impl Bound for GvtContribution {
    const NOTHING: Self = Self(Key::INFINITY, 0, None);
    const MAX_ENCODED_BYTES: usize = (10 + 5 + 5 + 10) + 5 + 11;

    fn merge(self, other: Self) -> Self {
        Report::from(self).merged(other.into()).into()
    }
}
