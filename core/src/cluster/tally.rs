//! How a run has ended on some of its nodes.

use super::traffic::Traffic;
use crate::engine::EndReport;
use crate::types::{RunError, Summary, Time};
use serde::{Deserialize, Serialize};

/// How a run has ended on some of its nodes. Those of all nodes, [merged](Self::merged) in any
/// order, give its [result](Self::result).
#[derive(Clone, Debug, Serialize, Deserialize)]
#[doc(alias = "node result")]
pub struct Tally {
    pub(super) report: EndReport,
    pub(super) traffic: Traffic,
}

impl Tally {
    /// The tally of two sets of nodes together.
    #[must_use]
    pub fn merged(self, other: Self) -> Self {
        Self {
            traffic: self.traffic.merged(&other.traffic),
            report: self.report.merged(other.report),
        }
    }

    /// What these nodes have sent.
    pub fn traffic(&self) -> &Traffic {
        &self.traffic
    }

    /// The run's result, if this is the tally of all nodes. `T` is the model's time.
    ///
    /// # Errors
    /// The run has failed on one of the nodes.
    pub fn result<T: Time>(&self) -> Result<Summary<T>, RunError> {
        self.report.result()
    }
}
