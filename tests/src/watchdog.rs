//! The time-out of a threaded test.

use std::io::Write;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread;
use std::time::Duration;

/// Long enough for a sanitizer on a busy machine.
const PATIENCE: Duration = Duration::from_secs(120);

/// Ends the process, naming the test, unless it is dropped in time. Hung threads cannot be stopped
/// in any other way.
#[must_use]
pub struct Watchdog(#[allow(dead_code, reason = "dropping it is the signal")] Sender<()>);

impl Watchdog {
    /// Starts to watch the calling test.
    pub fn start() -> Self {
        let ((sender, dropped), test) = (channel(), thread::current());
        thread::spawn(move || {
            if dropped.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
                // The test harness would swallow `eprintln!`.
                let _ = writeln!(std::io::stderr(), "{} hangs", test.name().unwrap_or("a test"));
                std::process::exit(101);
            }
        });
        Self(sender)
    }
}
