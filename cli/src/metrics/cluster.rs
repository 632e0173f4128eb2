//! The nodes of a finished run, and what crossed between them.

use serde::Serialize;
use valleywarp::cluster::Traffic;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum TransportKind {
    Simulated,
    Mpi,
}

/// The `cluster` object of the JSON.
#[derive(Debug, Serialize)]
pub(crate) struct ClusterMetrics {
    pub(crate) transport: TransportKind,
    pub(crate) nodes: usize,
    pub(crate) algorithm: &'static str,
    #[serde(flatten)]
    pub(crate) traffic: Traffic,
}
