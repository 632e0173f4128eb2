//! Receiving the signals that ask a process to end, on threads that may do anything.

use crate::failure::Status;
use std::sync::{Arc, Mutex, Once, PoisonError};

/// It gets the exit status that stands for the signal, and says whether it has dealt with it.
type Receiver = Arc<dyn Fn(Status) -> bool + Send + Sync>;

static RECEIVER: Mutex<Option<Receiver>> = Mutex::new(None);

/// Replaces the receiver before it, if a program runs one command after another.
pub(super) fn listen(receiver: impl Fn(Status) -> bool + Send + Sync + 'static) {
    static START: Once = Once::new();
    *RECEIVER.lock().unwrap_or_else(PoisonError::into_inner) = Some(Arc::new(receiver));
    START.call_once(|| {
        #[cfg(unix)]
        unix::listen_for_termination();
        #[cfg(unix)]
        if unix::handler_of(libc::SIGINT) == libc::SIG_IGN {
            return;
        }
        // If the user's program has a handler of its own, that one stays.
        let _ = ctrlc::set_handler(|| {
            if !pass_on(Status::Interrupted) {
                std::process::exit(Status::Interrupted as i32);
            }
        });
    });
}

fn pass_on(status: Status) -> bool {
    let receiver = RECEIVER.lock().unwrap_or_else(PoisonError::into_inner).clone();
    receiver.is_some_and(|receiver| receiver(status))
}

#[cfg(unix)]
mod unix {
    use super::{Status, pass_on};
    use libc::{SIG_DFL, SIG_IGN, SIGHUP, SIGTERM, c_int};
    use signal_hook::iterator::Signals;

    /// A handler that the user's program has set is still called.
    pub(super) fn listen_for_termination() {
        let before = [SIGTERM, SIGHUP].map(|signal| (signal, handler_of(signal)));
        let wanted =
            before.iter().filter(|&&(_, handler)| handler != SIG_IGN).map(|&(signal, _)| signal);
        // The handlers are set only once there is a thread to serve them.
        let Ok(mut signals) = Signals::new::<_, c_int>([]) else { return };
        let handle = signals.handle();
        let serve = move || {
            for signal in signals.forever() {
                let status = if signal == SIGHUP { Status::HungUp } else { Status::Terminated };
                if !pass_on(status) && before.contains(&(signal, SIG_DFL)) {
                    let _ = signal_hook::low_level::emulate_default_handler(signal);
                }
            }
        };
        if std::thread::Builder::new().name("signals".into()).spawn(serve).is_ok() {
            wanted.for_each(|signal| drop(handle.add_signal(signal)));
        }
    }

    pub(super) fn handler_of(signal: c_int) -> libc::sighandler_t {
        // SAFETY: all zeros are a valid action, and with no new one the call only writes the old.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &mut action);
            action.sa_sigaction
        }
    }
}
