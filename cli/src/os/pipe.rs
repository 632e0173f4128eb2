//! Writing to a reader that may die of the signal that also stops this process.

use super::listener;
use crate::failure::Status;
use std::io::{self, ErrorKind, Write};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

/// How long the signal may take to come once the reader is gone. Each `| head` waits that long.
pub(crate) const SHORT_WAIT: Duration = Duration::from_millis(100);
/// The same with a checkpoint at stake. A scheduler signals a job's processes one after another.
pub(crate) const LONG_WAIT: Duration = Duration::from_secs(1);

/// The signal that has ended a reader.
static LOSS: Mutex<Option<Status>> = Mutex::new(None);

/// Once a signal has ended its reader, it drops what it is given, so that the run can still stop at
/// a committed time and write its files. Without a signal, a closed pipe is an error.
pub(crate) struct Pipe<W> {
    writer: W,
    wait: Duration,
    has_lost_reader: bool,
}

impl<W: Write> Pipe<W> {
    pub(crate) fn new(writer: W, wait: Duration) -> Self {
        Self { writer, wait, has_lost_reader: false }
    }

    pub(crate) fn has_lost_reader(&self) -> bool {
        self.has_lost_reader
    }

    fn unless_lost<T>(
        &mut self,
        when_lost: T,
        write: impl FnOnce(&mut W) -> io::Result<T>,
    ) -> io::Result<T> {
        if self.has_lost_reader {
            return Ok(when_lost);
        }
        write(&mut self.writer).or_else(|error| {
            if !matches!(error.kind(), ErrorKind::BrokenPipe | ErrorKind::ConnectionReset) {
                return Err(error);
            }
            // Only the first error is worth waiting for.
            let wait = std::mem::take(&mut self.wait);
            let status = listener::wait_for_signal(wait).ok_or(error)?;
            *LOSS.lock().unwrap_or_else(PoisonError::into_inner) = Some(status);
            self.has_lost_reader = true;
            Ok(when_lost)
        })
    }
}

impl<W: Write> Write for Pipe<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.unless_lost(bytes.len(), |writer| writer.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.unless_lost((), W::flush)
    }
}

/// Whether any pipe has dropped something.
pub(crate) fn has_loss() -> bool {
    LOSS.lock().unwrap_or_else(PoisonError::into_inner).is_some()
}

/// The status of the signal for which a pipe has dropped something, since the last call.
pub(crate) fn take_loss() -> Option<Status> {
    LOSS.lock().unwrap_or_else(PoisonError::into_inner).take()
}
