//! The checking mode for a model that has checkpoints.

use crate::simulation::Simulation;
use valleywarp_core::ExecutorKind;
use valleywarp_core::checkpoint::Checkpointable;

impl<M: Checkpointable> Simulation<'_, M> {
    /// [`checking`](Self::checking), which also fails where a [restore](Self::restore) would change the
    /// run. It saves and reads back each state and message, and runs each event on those copies too.
    #[doc(alias = "HashMap")]
    pub fn checking_restores(mut self) -> Self {
        self.executor = ExecutorKind::checking_restores();
        self
    }
}
