//! Files that are known to be writable before a run, and are left alone if it is refused.

use super::checksum::Checksum;
use super::file_id::FileId;
use super::pipe::Pipe;
use super::streams::{Stream, names_descriptor};
use crate::scenario::BadFlag;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

pub(crate) struct Destination {
    file: File,
    path: PathBuf,
    kind: Kind,
    /// Where the file is, if we made it and have not claimed it.
    provisional: Option<PathBuf>,
    is_folder_synced: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// A regular file that the run replaces. It is locked against other runs.
    Own,
    Stdout,
    /// Stderr, another descriptor, a pipe or a device. As with stdout, the run only adds to it.
    Stream,
}

impl Destination {
    pub(crate) fn open(flag: &str, path: &Path) -> Result<Self, BadFlag> {
        Self::at(path).map_err(|error| {
            let path = path.display();
            let problem = match error.kind() {
                ErrorKind::WouldBlock => format!(
                    "'{path}' is in use by another run: wait for it to end, or give another file"
                ),
                _ => format!("cannot write to '{path}': {error}"),
            };
            BadFlag::new(flag, problem)
        })
    }

    pub(crate) fn stdout() -> io::Result<Self> {
        Ok(Self::new(Stream::Stdout.duplicate()?, "/dev/stdout".as_ref(), Kind::Stdout))
    }

    fn new(file: File, path: &Path, kind: Kind) -> Self {
        Self { file, path: path.to_owned(), kind, provisional: None, is_folder_synced: false }
    }

    fn at(path: &Path) -> io::Result<Self> {
        for (stream, kind) in [(Stream::Stdout, Kind::Stdout), (Stream::Stderr, Kind::Stream)] {
            if stream.is_at(path) {
                return Ok(Self::new(stream.duplicate()?, path, kind));
            }
        }
        let metadata = path.metadata().ok();
        if names_descriptor(path) || metadata.as_ref().is_some_and(|it| !it.is_file()) {
            let file = File::options().write(true).append(path.is_file()).open(path)?;
            return Ok(Self::new(file, path, Kind::Stream));
        }
        let mut own = Self::new(open_locked(path)?, path, Kind::Own);
        if metadata.is_none() {
            // Through a link, it is the target that we made.
            own.provisional = fs::canonicalize(path).ok();
        }
        Ok(own)
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn is_stdout(&self) -> bool {
        self.kind == Kind::Stdout
    }

    /// The file, unless the run only adds to it.
    pub(crate) fn own_file(&self) -> Option<&File> {
        (self.kind == Kind::Own).then_some(&self.file)
    }

    /// Nothing may be written to it before [`claim`](Self::claim). `wait` is that of a [`Pipe`].
    pub(crate) fn writer(&self, wait: Duration) -> io::Result<Box<dyn Write + Send>> {
        // The console of Windows needs its text converted.
        if cfg!(windows) && self.is_stdout() {
            return Ok(Box::new(Pipe::new(io::stdout(), wait)));
        }
        Ok(Box::new(Pipe::new(self.file.try_clone()?, wait)))
    }

    /// Gives up what the file held, if it is the run's own.
    pub(crate) fn claim(&mut self) -> io::Result<()> {
        if self.kind == Kind::Own { self.cut_after(0) } else { Ok(()) }
    }

    /// Gives up what a regular file held after that many bytes, and goes on from there.
    pub(crate) fn cut_after(&mut self, bytes: u64) -> io::Result<()> {
        self.provisional = None;
        self.file.set_len(bytes)?;
        self.file.seek(io::SeekFrom::Start(bytes)).map(drop)
    }

    /// That of up to that many first bytes. `None` for a pipe or a device, which holds nothing.
    pub(crate) fn checksum_of_first(&self, bytes: u64) -> io::Result<Option<Checksum>> {
        self.is_regular().then(|| Checksum::of(File::open(&self.path)?.take(bytes))).transpose()
    }

    /// Forces what is written to the disk, and the file's name too.
    pub(crate) fn sync(&mut self) -> io::Result<()> {
        if !self.is_regular() {
            return Ok(());
        }
        self.file.sync_data()?;
        if !std::mem::replace(&mut self.is_folder_synced, true) {
            // Not every system can open a folder, or force it to the disk.
            let _ = fs::canonicalize(&self.path)
                .and_then(|path| File::open(path.parent().unwrap_or(&path))?.sync_all());
        }
        Ok(())
    }

    fn is_regular(&self) -> bool {
        self.file.metadata().is_ok_and(|metadata| metadata.is_file())
    }
}

impl Drop for Destination {
    fn drop(&mut self) {
        if let Some(path) = &self.provisional {
            let _ = fs::remove_file(path);
        }
    }
}

/// It fails with `WouldBlock` if another run has the file. The lock ends with the process.
fn open_locked(path: &Path) -> io::Result<File> {
    const MOST_TRIES: usize = 4;
    for _ in 0..MOST_TRIES {
        let file = open_alone(File::options().write(true).create(true).truncate(false), path)?;
        // A run that was refused may have removed it since it was opened.
        if !cfg!(unix) || FileId::of(&file) == FileId::at(path) {
            return Ok(file);
        }
    }
    Err(ErrorKind::WouldBlock.into())
}

#[cfg(unix)]
fn open_alone(options: &mut fs::OpenOptions, path: &Path) -> io::Result<File> {
    let file = options.open(path)?;
    match file.try_lock() {
        Err(fs::TryLockError::WouldBlock) => Err(ErrorKind::WouldBlock.into()),
        // Not every file system has locks.
        Ok(()) | Err(fs::TryLockError::Error(_)) => Ok(file),
    }
}

/// A lock would keep readers away too.
#[cfg(windows)]
fn open_alone(options: &mut fs::OpenOptions, path: &Path) -> io::Result<File> {
    use std::os::windows::fs::OpenOptionsExt;

    const SHARE_READ_AND_DELETE: u32 = 1 | 4;
    const SHARING_VIOLATION: i32 = 32;
    match options.share_mode(SHARE_READ_AND_DELETE).open(path) {
        Err(error) if error.raw_os_error() == Some(SHARING_VIOLATION) => {
            Err(ErrorKind::WouldBlock.into())
        }
        opened => opened,
    }
}
