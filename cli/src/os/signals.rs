//! Ending a run at a committed time on Ctrl-C, SIGTERM or SIGHUP.

use super::console;
use crate::failure::Status;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};
use valleywarp::StopHandle;

/// How long a run that was told to stop at once may take over it. A handler that never returns, or
/// a sink that nobody reads, would take for ever.
const GRACE_PERIOD: Duration = Duration::from_secs(1);
/// A scheduler and a launcher may both pass on one request. Within this time, a SIGTERM or SIGHUP is
/// taken for an echo of the first signal.
const ECHO_PERIOD: Duration = Duration::from_secs(1);

/// The first signal stops the run at a committed time, and the second at once. One that the process
/// was started to ignore stays ignored.
#[derive(Default)]
pub(crate) struct StopSignals {
    pub(crate) stop: StopHandle,
    /// The listener keeps it too, to know an echo that comes after the run.
    first: Arc<OnceLock<(Status, Instant)>>,
}

impl StopSignals {
    /// Once the result is dropped, the signals end the process again. The echo of one does not.
    pub(crate) fn install() -> Arc<Self> {
        let signals = Arc::new(Self::default());
        let (listener, first) = (Arc::downgrade(&signals), signals.first.clone());
        super::listener::listen(move |status| {
            let Some(signals) = listener.upgrade() else {
                return first.get().is_some_and(|(_, first_at)| first_at.elapsed() < ECHO_PERIOD);
            };
            signals.receive(status);
            true
        });
        signals
    }

    /// The exit status for the first signal, if one has come.
    pub(crate) fn status(&self) -> Option<Status> {
        self.first.get().map(|&(status, _)| status)
    }

    fn receive(&self, status: Status) {
        let Some(&(_, first_at)) = self.first.get() else {
            self.first.get_or_init(|| (status, Instant::now()));
            return self.stop.stop();
        };
        if status == Status::Interrupted || first_at.elapsed() >= ECHO_PERIOD {
            self.stop.stop_at_once();
            std::thread::sleep(GRACE_PERIOD);
            console::print_to_stderr("\nerror: interrupted twice, and ended without a summary\n");
            std::process::exit(status as i32);
        }
    }
}
