//! The checkpoint of a run on several nodes. It has the same form as that of one engine.

use super::node::Node;
use super::tally::Tally;
use crate::checkpoint::{
    Checkpointable, Notes, RestoreError, RestoreMode, SaveError, Saver, Seal, Sink, Site, Source,
    restore,
};
use crate::engine::Engine;
use crate::types::{NodeId, SetupError};

impl<M: Checkpointable> Node<'_, M> {
    /// Writes this node's part of a checkpoint, given the tally of all nodes. The parts, in the nodes'
    /// order, are the checkpoint. Node 0 gets the default [`Seal`], and each other the one that the node
    /// before it returned. Only node 0's `notes` count.
    ///
    /// # Errors
    /// As for [`Engine::save`]; also [`SaveError::EventsLost`].
    pub fn save(
        &mut self,
        whole: &Tally,
        before: Seal,
        notes: &[(&str, &str)],
        buffer: &mut [u8],
        sink: &mut dyn Sink,
    ) -> Result<Seal, SaveError> {
        if !self.is_paused() || whole.report.has_failed() {
            return Err(SaveError::NotPaused);
        }
        if self.gateway.has_lost_events() {
            return Err(SaveError::EventsLost);
        }
        let (me, mut saver) = (self.gateway.node().get(), Saver::new(sink, buffer, before));
        if me == 0 {
            saver.start(&self.engine, &whole.report, notes)?;
        }
        saver.contents_of(&mut self.engine)?;
        self.gateway.held_events().try_for_each(|(event, lp)| saver.event(event, lp))?;
        if me + 1 < self.gateway.node_count() {
            return saver.end_part();
        }
        saver.end().map(|()| before)
    }

    /// Reads a checkpoint into the nodes of this process, which are consecutive and have not started.
    /// They keep their own parts of it. All nodes of the cluster have to read the same; they are then
    /// paused, so merge their [tallies](Self::tally) and [`resume`](Self::resume) them.
    ///
    /// # Errors
    /// As for [`Engine::restore`].
    pub fn restore(
        nodes: &mut [&mut Self],
        source: &mut dyn Source,
        mode: RestoreMode,
        accept: &mut dyn FnMut(Notes<'_>) -> bool,
    ) -> Result<(), RestoreError> {
        let is_next = |pair: &[&mut Self]| pair[0].node().get() + 1 == pair[1].node().get();
        if nodes.is_empty() || !nodes.windows(2).all(is_next) {
            let (setting, expected) = ("the nodes to restore", "one or more, in a row");
            return Err(SetupError::Invalid { setting, expected }.into());
        }
        restore(nodes, source, mode, accept)?;
        nodes.iter_mut().for_each(|node| node.gateway.pause_restored());
        Ok(())
    }
}

impl<'a, M: Checkpointable> Site<'a, M> for &mut Node<'a, M> {
    type Policies = crate::policies::Full;

    fn engine(&mut self) -> &mut Engine<'a, M> {
        &mut self.engine
    }

    fn node(&self) -> NodeId {
        self.gateway.node()
    }
}
