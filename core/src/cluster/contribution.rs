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
pub(super) struct GvtContribution {
    minimum: Key,
    signals: u32,
    /// These two are mostly `None`, which takes one byte.
    barrier: Option<Ordinal>,
    in_transit: Option<Ordinal>,
}

impl GvtContribution {
    /// While a packet is under way, the run is not quiescent.
    pub(super) fn of_packet(minimum: Key, gvt: Key) -> Self {
        let mut signals = Signals::ACTIVE;
        signals.set(TRANSIENT_AT_GVT, minimum <= gvt);
        Report { minimum, signals, in_transit: minimum.time, ..Report::NOTHING }.into()
    }
}

impl From<Report> for GvtContribution {
    fn from(Report { minimum, signals, barrier, in_transit }: Report) -> Self {
        let [barrier, in_transit] =
            [barrier, in_transit].map(|time| (time < Ordinal::MAX).then_some(time));
        Self { minimum, signals: signals.bits(), barrier, in_transit }
    }
}

impl From<GvtContribution> for Report {
    fn from(GvtContribution { minimum, signals, barrier, in_transit }: GvtContribution) -> Self {
        let [barrier, in_transit] = [barrier, in_transit].map(|time| time.unwrap_or(Ordinal::MAX));
        Self { minimum, signals: Signals::from_bits_retain(signals), barrier, in_transit }
    }
}

impl Bound for GvtContribution {
    const NOTHING: Self =
        Self { minimum: Key::INFINITY, signals: 0, barrier: None, in_transit: None };
    const MAX_ENCODED_BYTES: usize = (10 + 5 + 5 + 10) + 5 + 11 + 11;

    fn merge(self, other: Self) -> Self {
        Report::from(self).merged(other.into()).into()
    }
}
