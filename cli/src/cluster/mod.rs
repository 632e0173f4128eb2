//! `--nodes` and `--mpi`.

mod flags;
mod job;
mod ranks;

pub(crate) use flags::ClusterFlags;
pub(crate) use job::ClusterJob;
pub(crate) use ranks::{agree, on_mpi};

use crate::summary::threads;
use crate::units::{Bytes, Count};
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

impl ClusterRecord {
    /// Such as "2 ranks of 4 threads".
    pub(crate) fn shape(&self, workers: usize) -> String {
        let (nodes, each) = (self.nodes, workers / self.nodes);
        let plural = |count| if count == 1 { "" } else { "s" };
        match self.transport {
            Wiring::Mpi => format!("{nodes} rank{} of {}", plural(nodes), threads(each)),
            Wiring::Simulated => {
                format!("{nodes} simulated node{} of {each} worker{}", plural(nodes), plural(each))
            }
        }
    }

    pub(crate) fn fact(&self) -> (&'static str, String) {
        let Traffic { messages, anti_messages, packets, bytes, gvt, .. } = self.traffic;
        let text = format!(
            "{} messages and {} anti-messages; {} packets, {} of them for {} GVT; {}",
            Count(messages),
            Count(anti_messages),
            Count(packets),
            Count(gvt.control_messages + gvt.acknowledgement_messages),
            self.algorithm,
            Bytes(bytes)
        );
        ("network", text)
    }
}
