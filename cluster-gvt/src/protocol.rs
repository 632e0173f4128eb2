//! The part of a GVT algorithm that differs from the others.

use super::error::GvtError;
use super::round_state::RoundState;
use super::{Bound, Load, Stamp};
use crate::node_id::NodeId;

/// An algorithm's own rules. `AnyGvt` does what all share: it owns the [`RoundState`], checks that
/// `to` and `from` are peers, and calls [`advance`](Self::advance) before each poll.
pub(super) trait Protocol<V: Bound> {
    /// Counts a packet that leaves, and returns its stamp.
    fn on_send(&mut self, to: NodeId, value: V) -> Stamp;

    /// Counts a packet that has arrived.
    fn on_receive(&mut self, from: NodeId, stamp: Stamp) -> Result<(), GvtError>;

    /// Takes the load that came with a request for a round. Only elections use it.
    fn set_load(&mut self, _: Load) {}

    /// Takes the round as far as the inputs so far allow.
    fn advance(&mut self, state: &mut RoundState<V>);

    /// Runs at the instant that a sample is asked for. Returns the bound of the earlier packets
    /// that this node has to answer for.
    fn at_sample(&mut self) -> V;

    /// Writes the next control message, and returns its destination and length.
    fn poll_control(
        &mut self,
        state: &mut RoundState<V>,
        buffer: &mut [u8],
    ) -> Result<Option<(NodeId, usize)>, GvtError>;

    /// Takes in a control message. An error changes nothing.
    fn on_control(
        &mut self,
        state: &mut RoundState<V>,
        from: NodeId,
        bytes: &[u8],
    ) -> Result<(), GvtError>;
}
