//! Printing that cannot panic, as `println!` does when its stream is closed.

use crate::failure::Failure;
use serde::Serialize;
use std::io::{self, Write};

pub(crate) fn print(text: &str) -> Result<(), Failure> {
    let mut stdout = io::stdout().lock();
    let written = stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush());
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
