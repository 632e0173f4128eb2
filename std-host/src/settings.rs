//! The settings that a run still needs once its engine is built.

use crate::controls::StopListener;
use crate::driver::Pinning;
use crate::formatting::Formatting;
use crate::monitor::Monitor;
use crate::thread_host::Callbacks;
use std::time::Duration;
use valleywarp_checkpoint_files::Identity;
use valleywarp_core::Model;

/// How a run's threads are placed, stopped and watched, where its output goes, and what its checkpoints say.
pub(crate) struct HostSettings<'m, M: Model> {
    pub(crate) pinning: Pinning,
    pub(crate) stop: StopListener,
    pub(crate) callbacks: Callbacks<'m, M>,
    pub(crate) formatting: Option<Formatting<'m, M>>,
    pub(crate) monitor: Monitor<'m, M::Time>,
    pub(crate) identity: Identity,
}

impl<M: Model> Default for HostSettings<'_, M> {
    fn default() -> Self {
        Self {
            pinning: Pinning::Automatic,
            stop: StopListener::default(),
            callbacks: Callbacks::default(),
            formatting: None,
            monitor: Monitor { time_limit: None, observer: None, shown_at: Duration::ZERO },
            identity: Identity::default(),
        }
    }
}

impl<M: Model> HostSettings<'_, M> {
    /// Whether the calling thread has nothing to watch, and no callback expects another thread.
    pub(crate) fn may_use_calling_thread(&self) -> bool {
        !self.callbacks.has_any()
            && self.callbacks.barrier.is_none()
            && self.monitor.observer.is_none()
    }
}
