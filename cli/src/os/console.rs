//! Printing that cannot panic, as `println!` does when its stream is closed.

use super::pipe::{Pipe, SHORT_WAIT};
use crate::failure::Failure;
use serde::Serialize;
use std::io::{self, Write};

/// Where text for people goes.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Summaries {
    #[default]
    Stdout,
    /// Stdout is taken by a table or a page.
    Stderr,
}

impl Summaries {
    pub(crate) fn print(self, text: &str) -> Result<(), Failure> {
        match self {
            Self::Stdout => print(text)?,
            Self::Stderr => print_to_stderr(text),
        }
        Ok(())
    }
}

/// If a signal has ended the reader, the text goes to stderr.
pub(crate) fn print(text: &str) -> Result<(), Failure> {
    let mut stdout = Pipe::new(io::stdout().lock(), SHORT_WAIT);
    let written = stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush());
    if stdout.has_lost_reader() {
        print_to_stderr(text);
    }
    written.map_err(|error| Failure::failed(format!("stdout could not be written: {error}")))
}

pub(crate) fn print_json(value: &impl Serialize) -> Result<(), Failure> {
    print(&(serde_json::to_string(value).map_err(Failure::failed)? + "\n"))
}

pub(crate) fn print_failure(failure: &Failure) {
    print_to_stderr(&format!("error: {}\n", failure.message));
}

/// If stderr is closed too, there is nobody left to tell.
pub(crate) fn print_to_stderr(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}
