//! What joins the nodes of a run.

use super::Link;
use super::network::Network;
use crate::error::Error;
use serde::Serialize;
use serde::de::DeserializeOwned;
use valleywarp_core::cluster::{Fault, NodeId};

pub(super) enum Interconnect<'m> {
    Simulated(Network),
    Real(&'m mut dyn Link),
}

impl Interconnect<'_> {
    /// Gives `own` to all processes, and returns each one's, in the nodes' order.
    pub(super) fn share<T: Serialize + DeserializeOwned>(
        &mut self,
        own: T,
    ) -> Result<Vec<T>, Error> {
        let Self::Real(link) = self else { return Ok(vec![own]) };
        let me = link.node();
        let bytes = postcard::to_extend(&own, Vec::new()).unwrap_or_default();
        let mut all = Vec::new();
        for (node, bytes) in (0..).map(NodeId::new).zip(link.share(&bytes).map_err(Error::Link)?) {
            let Ok(value) = postcard::from_bytes(&bytes) else {
                let problem = Fault::Mismatch(me.min(node), me.max(node)).to_string();
                return Err(Error::Node { node, problem });
            };
            all.push(value);
        }
        Ok(all)
    }

    /// Goes on only if all processes can. Otherwise each gets the error of the first that cannot.
    pub(super) fn agree<T>(&mut self, own: Result<T, Error>) -> Result<T, Error> {
        let Self::Real(link) = self else { return own };
        let me = link.node();
        let problems = self.share(own.as_ref().err().map(Error::to_string))?;
        let mut problems = (0..).map(NodeId::new).zip(problems);
        match problems.find_map(|(node, problem)| Some((node, problem?))) {
            Some((node, problem)) if node != me => Err(Error::Node { node, problem }),
            _ => own,
        }
    }
}
