//! The nodes of a finished run, and what crossed between them.

use serde::Serialize;
use valleywarp::cluster::Traffic;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Wiring {
    Simulated,
    Mpi,
}

/// What a run's record says of its nodes.
#[derive(Debug, Serialize)]
pub(crate) struct ClusterRecord {
    pub(crate) transport: Wiring,
    pub(crate) nodes: usize,
    pub(crate) algorithm: &'static str,
    #[serde(flatten)]
    pub(crate) traffic: Traffic,
}
