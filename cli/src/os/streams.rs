//! The streams that the process was started with, under whatever name a flag gives them.

use super::file_id::{FileId, links_from};
use std::fs::{self, File};
use std::io::{self, IsTerminal};
use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stream {
    Stdin,
    Stdout,
    Stderr,
}

impl Stream {
    /// It shares the stream's position, which a file that is opened by name would not.
    pub(crate) fn duplicate(self) -> io::Result<File> {
        match self {
            Self::Stdin => duplicate(io::stdin()),
            Self::Stdout => duplicate(io::stdout()),
            Self::Stderr => duplicate(io::stderr()),
        }
    }

    /// Whether what is written to `path` would mix with this stream. In `/dev/null` it does not.
    pub(crate) fn is_at(self, path: &Path) -> bool {
        let Ok(file) = self.duplicate() else { return false };
        let is_same = FileId::of(&file).is_some_and(|id| Some(id) == FileId::at(path));
        is_same && (file.is_terminal() || !is_device(&file))
    }
}

/// Whether `path` stands for something that is open already, as `/dev/stdout` and `/dev/fd/3` do.
pub(crate) fn names_descriptor(path: &Path) -> bool {
    let Ok(descriptors) = fs::canonicalize("/dev/fd") else { return false };
    links_from(path).any(|link| link.parent() == Some(&descriptors))
}

#[cfg(unix)]
fn duplicate(stream: impl std::os::fd::AsFd) -> io::Result<File> {
    stream.as_fd().try_clone_to_owned().map(File::from)
}

#[cfg(windows)]
fn duplicate(stream: impl std::os::windows::io::AsHandle) -> io::Result<File> {
    stream.as_handle().try_clone_to_owned().map(File::from)
}

#[cfg(unix)]
fn is_device(file: &File) -> bool {
    use std::os::unix::fs::FileTypeExt;

    file.metadata().is_ok_and(|metadata| metadata.file_type().is_char_device())
}

#[cfg(windows)]
fn is_device(file: &File) -> bool {
    !file.metadata().is_ok_and(|metadata| metadata.is_file())
}
