//! The checkpoint of a run on nodes. It is one stream, which only node 0 writes or reads.

use super::Link;
use super::interconnect::Interconnect;
use super::run::ClusterRun;
use crate::error::Error;
use crate::memory::OwnedEngine;
use std::io::{self, Read, Write};
use valleywarp_checkpoint_files::{
    Broadcast, CheckpointError, Processes, read_from, save_in_turns, write_to,
};
use valleywarp_core::Summary;
use valleywarp_core::checkpoint::{Checkpointable, RestoreMode, SaveError, Seal};
use valleywarp_core::cluster::Node;

impl<M: Checkpointable> ClusterRun<'_, M> {
    /// As [`Run::save`](crate::Run::save). The checkpoint of all nodes goes to node 0's `writer`, and
    /// the other processes' is not used.
    ///
    /// # Errors
    ///
    /// Those of `Run::save`; [`Error::Node`] if one of them is in another process; [`Error::Link`].
    pub fn save(&mut self, mut writer: impl Write) -> Result<(), Error> {
        let whole = self.whole_tally().cloned();
        let whole = &whole.ok_or(CheckpointError::Save(SaveError::NotPaused))?;
        let Self { nodes, interconnect, settings, .. } = self;
        let save_own = &mut |before: Seal, writer: &mut dyn Write| {
            settings.identity.with_stored::<M, _>(|notes| {
                write_to::<M, _>(writer, |buffer, sink| {
                    let mut nodes = nodes.iter_mut().map(OwnedEngine::engine_mut);
                    nodes.try_fold(before, |seal, node| node.save(whole, seal, notes, buffer, sink))
                })
            })
        };
        let saved = match interconnect {
            Interconnect::Simulated(_) => save_own(Seal::default(), &mut writer).map(drop),
            Interconnect::Real(link) => {
                save_in_turns(&mut Linked(*link), &mut writer, save_own).map_err(Error::Link)?
            }
        };
        interconnect.agree(saved.map_err(Error::from))
    }

    /// As [`Run::restore`](crate::Run::restore). The checkpoint comes from node 0's `reader`, and the
    /// other processes' is not used. It may have been made on any number of nodes, or without any.
    ///
    /// # Errors
    ///
    /// Those of `Run::restore`; [`Error::Node`] if one of them is in another process; [`Error::Link`].
    /// A run that had not started has then failed.
    pub fn restore(
        &mut self,
        mut reader: impl Read,
        mode: RestoreMode,
    ) -> Result<Summary<M::Time>, Error> {
        let Self { nodes, interconnect, settings, .. } = self;
        let mut restore_own = |reader: &mut dyn Read| {
            let mut own: Vec<_> = nodes.iter_mut().map(OwnedEngine::engine_mut).collect();
            read_from::<M, _>(reader, &settings.identity, mode, |source, accept| {
                Ok(Node::restore(&mut own, source, mode, accept)?)
            })
        };
        let restored = match interconnect {
            Interconnect::Simulated(_) => restore_own(&mut reader),
            Interconnect::Real(link) => {
                let mut processes = Linked(*link);
                let mut broadcast = Broadcast::new(&mut processes, &mut reader);
                let restored = restore_own(&mut broadcast);
                broadcast.wait_for_others().map_err(Error::Link)?;
                restored
            }
        };
        let refusal = || nodes.iter().find_map(OwnedEngine::refusal);
        match interconnect.agree(restored.map_err(|error| refusal().unwrap_or(error.into()))) {
            Ok(((), notes)) => {
                settings.identity.notes = notes;
                self.on_restored()
            }
            Err(error) => {
                self.on_refused();
                Err(error)
            }
        }
    }
}

/// The processes that a link joins.
struct Linked<'l>(&'l mut dyn Link);

impl Processes for Linked<'_> {
    fn own_index(&self) -> usize {
        self.0.node().index()
    }

    fn share(&mut self, bytes: &[u8]) -> io::Result<Vec<Vec<u8>>> {
        self.0.share(bytes)
    }
}
