//! Why the program gives up, in the command line's own words.

use crate::scenario::BadFlag;
use crate::units::Bytes;
use std::borrow::Borrow;
use std::fmt::{self, Display};
use std::io;
use std::sync::Arc;
use valleywarp::{Cause, Error, SetupError};

// Their numbers differ between systems.
#[cfg(unix)]
use libc::{SIGUSR1, SIGUSR2, SIGXCPU};
#[cfg(not(unix))]
const SIGUSR1: i32 = 10;
#[cfg(not(unix))]
const SIGUSR2: i32 = 12;
#[cfg(not(unix))]
const SIGXCPU: i32 = 24;

/// How the program ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(unix), allow(dead_code, reason = "only Unix has signals other than Ctrl-C"))]
pub(crate) enum Status {
    Done = 0,
    Failed = 1,
    BadUsage = 2,
    /// These are 128 and the number of the signal, as a shell has them.
    HungUp = 129,
    Interrupted = 130,
    Terminated = 143,
    UserSignal1 = 128 + SIGUSR1 as isize,
    UserSignal2 = 128 + SIGUSR2 as isize,
    CpuLimit = 128 + SIGXCPU as isize,
}

impl Status {
    /// Whether it stands for a signal by which batch systems warn of a time limit.
    pub(crate) fn is_warning(self) -> bool {
        matches!(self, Self::UserSignal1 | Self::UserSignal2 | Self::CpuLimit)
    }
}

/// A message that names the cause and the cure, and the exit status that goes with it.
#[derive(Clone, Debug)]
pub(crate) struct Failure {
    pub(crate) status: Status,
    pub(crate) message: String,
    /// What it puts in other words. `Replications` looks for a lack of memory there.
    of_engine: Option<Arc<Error>>,
}

impl Failure {
    pub(crate) fn new(status: Status, message: impl Display) -> Self {
        Self { status, message: message.to_string(), of_engine: None }
    }

    pub(crate) fn usage(message: impl Display) -> Self {
        Self::new(Status::BadUsage, message)
    }

    pub(crate) fn failed(message: impl Display) -> Self {
        Self::new(Status::Failed, message)
    }

    /// `memory_bytes` is the value of `--memory`, if it was given.
    pub(crate) fn of_engine(error: Error, memory_bytes: Option<u64>) -> Self {
        let failure = Self::with_flags(&error, memory_bytes);
        Self { of_engine: Some(Arc::new(error)), ..failure }
    }

    fn with_flags(error: &Error, memory_bytes: Option<u64>) -> Self {
        let too_large = |bytes: u64, limit: String| match memory_bytes {
            Some(_) => BadFlag::new("--memory", format!("{} is {limit}", Bytes(bytes))).into(),
            None => Self::usage(format!(
                "the model needs {}, which is {limit}: shrink it, or lower --threads",
                Bytes(bytes)
            )),
        };
        match *error {
            Error::BeyondMachine { bytes, machine_bytes, .. } => {
                too_large(bytes, format!("more than this machine's {}", Bytes(machine_bytes)))
            }
            Error::ArenaTooLarge { bytes, largest_bytes, .. } => too_large(
                bytes,
                format!("more than the {} that handles can name", Bytes(largest_bytes)),
            ),
            Error::Setup(SetupError::TooLittleMemory { given_bytes, needed_bytes, .. }) => {
                let need = format!("the LPs and workers alone need {needed_bytes} bytes");
                Self::out_of_memory(0, given_bytes, &need)
            }
            Error::Setup(ref error) => Self::usage(error),
            Error::ArenaRefused { bytes, .. } => {
                let cure =
                    if memory_bytes.is_some() { "lower --memory" } else { "shrink the model" };
                Self::failed(format!(
                    "the system refused {} for the arena: {cure}, or raise the process's limit",
                    Bytes(bytes)
                ))
            }
            Error::Spawn(ref error) => {
                Self::failed(format!("a thread could not be started: {error}; lower --threads"))
            }
            Error::Output(ref error) => Self::of_output(error),
            _ => match error.run_error().map(|error| (error.time, &error.cause)) {
                Some((time, &Cause::OutOfMemory { arena_bytes, .. })) => {
                    Self::out_of_memory(time, arena_bytes, "the pending events do not fit")
                }
                _ => Self::failed(error),
            },
        }
    }

    pub(crate) fn of_output(error: impl Borrow<io::Error>) -> Self {
        let what = "the output could not be written, and is incomplete";
        Self::of_writing(what, "--output", error.borrow())
    }

    /// `flag` is the one that names the file.
    pub(crate) fn of_writing(what: &str, flag: &str, error: &io::Error) -> Self {
        let or =
            if error.kind() == io::ErrorKind::FileTooLarge { ", or raise `ulimit -f`" } else { "" };
        Self::failed(format!("{what}: {error}; give {flag} a place that can take it{or}"))
    }

    fn out_of_memory(time: impl Display, arena_bytes: u64, need: &str) -> Self {
        Self::failed(format!(
            "out of memory at virtual time {time}, in an arena of {arena_bytes} bytes: {need}. \
             Raise --memory; `tune` gives a size that is sure to finish"
        ))
    }
}

impl Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for Failure {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(self.of_engine.as_deref()?)
    }
}

impl From<BadFlag> for Failure {
    fn from(error: BadFlag) -> Self {
        Self::usage(error)
    }
}
