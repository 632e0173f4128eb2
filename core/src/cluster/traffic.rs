//! What has crossed between nodes.

use super::gvt;
use serde::{Deserialize, Serialize};

/// What one gateway has sent, or all together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Traffic {
    /// Messages and records.
    pub messages: u64,
    /// Anti-messages.
    pub anti_messages: u64,
    /// Anti-messages received before their message had a buffer.
    pub early_anti_messages: u64,
    /// Packets of all kinds.
    pub packets: u64,
    /// Their bytes.
    pub bytes: u64,
    /// Rounds of GVT in which a message that had arrived found no buffer.
    pub congested_rounds: u64,
    /// The gateway's steps from the start of a round on its node to the result, over all rounds. Of
    /// several gateways, the largest stands.
    pub round_steps: u64,
    /// The cost of the GVT algorithm.
    pub gvt: gvt::Counters,
}

impl Traffic {
    /// The traffic of two sets of nodes together.
    #[must_use]
    pub fn merged(&self, other: &Self) -> Self {
        Self {
            messages: self.messages + other.messages,
            anti_messages: self.anti_messages + other.anti_messages,
            early_anti_messages: self.early_anti_messages + other.early_anti_messages,
            packets: self.packets + other.packets,
            bytes: self.bytes + other.bytes,
            congested_rounds: self.congested_rounds + other.congested_rounds,
            round_steps: self.round_steps.max(other.round_steps),
            gvt: self.gvt.merged(&other.gvt),
        }
    }
}
