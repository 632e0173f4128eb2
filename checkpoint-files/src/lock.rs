//! Keeping a second run away from a checkpoint, by locks that end with the process.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

/// It is on a file of its own, since the checkpoint may not be there yet, and each save replaces it.
#[derive(Debug)]
pub(super) struct Lock {
    file: File,
    path: PathBuf,
    /// With a shared lock, which keeps away a run that has the checkpoint as its output.
    checkpoint: Mutex<Option<File>>,
}

pub(super) fn path_beside(checkpoint: &Path) -> PathBuf {
    checkpoint.with_added_extension("in-use")
}

impl Lock {
    /// `None` if another run has it.
    pub(super) fn take(checkpoint: &Path) -> io::Result<Option<Self>> {
        let path = path_beside(checkpoint);
        let Some(file) = open_locked(&path)? else { return Ok(None) };
        let lock = Self { file, path, checkpoint: Mutex::new(None) };
        Ok(lock.renew(checkpoint).then_some(lock))
    }

    /// Locks the file that is the checkpoint now. It is false if another run writes to that.
    pub(super) fn renew(&self, checkpoint: &Path) -> bool {
        let file = File::open(checkpoint).ok();
        let is_taken = file.as_ref().is_some_and(|file| is_refused(file.try_lock_shared()));
        // Elsewhere an open file can stand in the way of its own replacement.
        if cfg!(unix) {
            *self.checkpoint.lock().unwrap_or_else(PoisonError::into_inner) = file;
        }
        !is_taken
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // One with contents is somebody's file of that name.
        if is_at(&self.file, &self.path) && self.file.metadata().is_ok_and(|it| it.len() == 0) {
            let _ = fs::remove_file(&self.path);
        }
    }
}

fn open_locked(path: &Path) -> io::Result<Option<File>> {
    const MOST_TRIES: usize = 4;
    for _ in 0..MOST_TRIES {
        let opened = File::options().read(true).write(true).create(true).truncate(false).open(path);
        // Another user's killed run may have left it.
        let file = opened.or_else(|error| File::open(path).map_err(|_| error))?;
        if is_refused(file.try_lock()) {
            return Ok(None);
        }
        // The run that had it may have removed it since it was opened.
        if is_at(&file, path) {
            return Ok(Some(file));
        }
    }
    Ok(None)
}

/// A file system that has no locks refuses nobody.
pub(super) fn is_refused(locked: Result<(), TryLockError>) -> bool {
    matches!(locked, Err(TryLockError::WouldBlock))
}

#[cfg(unix)]
fn is_at(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;

    let inodes = [file.metadata(), path.metadata()].map(|it| it.ok().map(|it| it.ino()));
    inodes[0] == inodes[1]
}

#[cfg(not(unix))]
fn is_at(_: &File, path: &Path) -> bool {
    path.exists()
}
