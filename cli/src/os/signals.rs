//! Ending a run at a committed time on Ctrl-C, SIGTERM, SIGHUP or the warning of a time limit.

use super::{console, listener};
use crate::failure::Status;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};
use valleywarp::StopHandle;

pub(crate) use listener::outlive_file_size_limit;

/// How long a run that was told to stop at once may take over it. A handler that never returns, or
/// a sink that nobody reads, would take for ever.
const GRACE_PERIOD: Duration = Duration::from_secs(1);
/// A scheduler and a launcher may both pass on one request. Within this time, a SIGTERM or SIGHUP is
/// taken for an echo of the first.
const ECHO_PERIOD: Duration = Duration::from_secs(1);

/// The first signal stops the run at a committed time, and the second at once. Warnings are not
/// counted: SIGXCPU comes again every second, and a SIGTERM may follow while the checkpoint is being
/// written. A signal that the process was started to ignore stays ignored.
#[derive(Default)]
pub(crate) struct StopSignals {
    pub(crate) stop: StopHandle,
    /// The listener keeps it too, to know an echo that comes after the run.
    received: Arc<Received>,
}

#[derive(Default)]
struct Received {
    first: OnceLock<Status>,
    /// When the first came that is no warning.
    demanded_at: OnceLock<Instant>,
}

impl Received {
    /// Notes a signal, and says whether it asks for more than those before it.
    fn insists(&self, status: Status) -> bool {
        if status.is_warning() || self.demanded_at.set(Instant::now()).is_ok() {
            return false;
        }
        status == Status::Interrupted
            || self.demanded_at.get().is_some_and(|at| at.elapsed() >= ECHO_PERIOD)
    }
}

impl StopSignals {
    /// Once the result is dropped, the signals end the process again. The echo of one does not.
    pub(crate) fn install() -> Arc<Self> {
        let signals = Arc::new(Self::default());
        let (running, received) = (Arc::downgrade(&signals), signals.received.clone());
        listener::listen(move |status| {
            let Some(signals) = running.upgrade() else {
                return received.first.get().is_some() && !received.insists(status);
            };
            signals.receive(status);
            true
        });
        signals
    }

    /// The exit status for the first signal, if one has come.
    pub(crate) fn status(&self) -> Option<Status> {
        self.received.first.get().copied()
    }

    fn receive(&self, status: Status) {
        if self.received.first.set(status).is_ok() {
            self.stop.stop();
        }
        if self.received.insists(status) {
            self.stop.stop_at_once();
            std::thread::sleep(GRACE_PERIOD);
            console::print_to_stderr("\nerror: interrupted twice, and ended without a summary\n");
            std::process::exit(status as i32);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn warnings_do_not_count_towards_a_second_signal() {
        let received = Received::default();
        let signals = [
            Status::UserSignal1,
            Status::CpuLimit,
            Status::CpuLimit,
            Status::Interrupted,
            Status::UserSignal2,
            Status::Interrupted,
        ];
        let insisting = signals.map(|status| received.insists(status));
        assert_eq!(insisting, [false, false, false, false, false, true]);
    }
}
