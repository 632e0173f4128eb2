//! Receiving the signals that ask a process to end, on threads that may do anything.

use crate::failure::Status;
use std::sync::{Arc, Condvar, Mutex, Once, PoisonError};
use std::time::Duration;

/// It gets the exit status that stands for the signal, and says whether it has dealt with it.
type Receiver = Arc<dyn Fn(Status) -> bool + Send + Sync>;

static RECEIVER: Mutex<Option<Receiver>> = Mutex::new(None);
/// The first signal that the receiver has dealt with.
static FIRST: Mutex<Option<Status>> = Mutex::new(None);
static HAS_COME: Condvar = Condvar::new();

/// Replaces the receiver before it, if a program runs one command after another.
pub(super) fn listen(receiver: impl Fn(Status) -> bool + Send + Sync + 'static) {
    static START: Once = Once::new();
    *FIRST.lock().unwrap_or_else(PoisonError::into_inner) = None;
    *RECEIVER.lock().unwrap_or_else(PoisonError::into_inner) = Some(Arc::new(receiver));
    START.call_once(system::start);
}

/// The first signal, if it has come or comes within that time.
pub(super) fn wait_for_signal(time: Duration) -> Option<Status> {
    let first = FIRST.lock().unwrap_or_else(PoisonError::into_inner);
    let waited = HAS_COME.wait_timeout_while(first, time, |first| first.is_none());
    *waited.unwrap_or_else(PoisonError::into_inner).0
}

/// Has a write beyond `ulimit -f` fail, as on a full disk, where it would end the process.
pub(crate) fn outlive_file_size_limit() {
    // An ignored signal would stay so in the programs that a model starts.
    #[cfg(unix)]
    if system::handler_of(libc::SIGXFSZ) == libc::SIG_DFL {
        let _ = signal_hook::flag::register(libc::SIGXFSZ, Arc::default());
    }
}

fn pass_on(status: Status) -> bool {
    let receiver = RECEIVER.lock().unwrap_or_else(PoisonError::into_inner).clone();
    let is_dealt_with = receiver.is_some_and(|receiver| receiver(status));
    if is_dealt_with {
        FIRST.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(status);
        HAS_COME.notify_all();
    }
    is_dealt_with
}

#[cfg(unix)]
mod system {
    use super::{Status, pass_on};
    use libc::{SIG_DFL, SIG_IGN, c_int, sighandler_t};
    use signal_hook::iterator::Signals;

    const SIGNALS: [(c_int, Status); 6] = [
        (libc::SIGINT, Status::Interrupted),
        (libc::SIGTERM, Status::Terminated),
        (libc::SIGHUP, Status::HungUp),
        (libc::SIGUSR1, Status::UserSignal1),
        (libc::SIGUSR2, Status::UserSignal2),
        (libc::SIGXCPU, Status::CpuLimit),
    ];

    /// A handler that the user's program has set is still called. A warning that has one is left to
    /// it, since the program may mean something else by that signal.
    pub(super) fn start() {
        let before = SIGNALS.map(|(signal, status)| (signal, status, handler_of(signal)));
        // The handlers are set only once there is a thread to serve them.
        let Ok(mut signals) = Signals::new::<_, c_int>([]) else { return };
        let handle = signals.handle();
        let serve = move || {
            for received in signals.forever() {
                if let Some(&(_, status, handler)) = before.iter().find(|it| it.0 == received)
                    && !pass_on(status)
                    && handler == SIG_DFL
                {
                    let _ = signal_hook::low_level::emulate_default_handler(received);
                }
            }
        };
        if std::thread::Builder::new().name("signals".into()).spawn(serve).is_err() {
            return;
        }
        for (signal, status, handler) in before {
            if handler == SIG_DFL || (handler != SIG_IGN && !status.is_warning()) {
                let _ = handle.add_signal(signal);
            }
        }
    }

    pub(super) fn handler_of(signal: c_int) -> sighandler_t {
        // SAFETY: all zeros are a valid action, and with no new one the call only writes the old.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &mut action);
            action.sa_sigaction
        }
    }
}

#[cfg(not(unix))]
mod system {
    use super::{Status, pass_on};

    pub(super) fn start() {
        // It fails if the user's program has set a handler through `ctrlc`, and that one stays.
        let _ = ctrlc::set_handler(|| {
            if !pass_on(Status::Interrupted) {
                std::process::exit(Status::Interrupted as i32);
            }
        });
    }
}
