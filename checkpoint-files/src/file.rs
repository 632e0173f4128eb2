//! A file that always holds a whole checkpoint.

use super::error::CheckpointError;
use super::lock::{self, Lock};
use super::partial::{self, PartialFile};
use std::fs::{self, File, Metadata};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The file of a run's checkpoints. Each is written beside it, forced to the disk and then renamed, so
/// the last good one stays whole through a kill, a full disk or a loss of power.
///
/// ```no_run
/// use std::time::Duration;
/// use valleywarp::{CheckpointFile, Checkpointable, Error, Simulation};
///
/// fn run_or_go_on(model: &impl Checkpointable<Time = f64>) -> Result<(), Error> {
///     let (file, simulation) = (CheckpointFile::locked("run.vw")?, Simulation::new(model).end(1e6));
///     let mut run = match file.open()? {
///         Some(checkpoint) => simulation.restore(checkpoint)?,
///         None => simulation.start()?,
///     };
///     let ten_minutes = Duration::from_secs(600);
///     run.advance_with_checkpoints(ten_minutes, |run| file.replace(|writer| run.save(writer)))?;
///     run.finish().map(drop)
/// }
/// ```
#[derive(Clone, Debug)]
pub struct CheckpointFile {
    path: PathBuf,
    lock: Option<Arc<Lock>>,
    /// Of the checkpoint that was removed, whose owner and mode the next one takes.
    removed: Option<Metadata>,
}

impl CheckpointFile {
    /// Checks that checkpoints can be kept at `path`, and leaves a file that is there as it is. It
    /// removes what killed runs have left beside it. Unlike [`locked`](Self::locked), it lets other
    /// runs use the file too.
    ///
    /// # Errors
    ///
    /// [`CheckpointError::Path`] if that is no place for a regular file, or its folder cannot be
    /// written to.
    pub fn new(path: impl AsRef<Path>) -> Result<Self, CheckpointError> {
        let given = path.as_ref();
        let path = resolved(given).and_then(|path| prepare_folder(&path).map(|()| path));
        Ok(Self { path: path.map_err(bad_path(given))?, lock: None, removed: None })
    }

    /// [`new`](Self::new), with a lock that keeps a second run away until this and its clones are
    /// dropped, or the process ends in any way. Of the ranks of one run, only the first takes it.
    ///
    /// The lock is held on an empty file, `FILE.in-use`. One that a killed run has left stops nobody.
    /// On a file system without locks, this is the same as `new`.
    ///
    /// # Errors
    ///
    /// Those of `new`, and [`CheckpointError::InUse`].
    pub fn locked(path: impl AsRef<Path>) -> Result<Self, CheckpointError> {
        let given = path.as_ref();
        let path = resolved(given).map_err(bad_path(given))?;
        let lock = Lock::take(&path).map_err(bad_path(given))?;
        let lock = lock.ok_or_else(|| CheckpointError::InUse { path: given.into() })?;
        prepare_folder(&path).map_err(bad_path(given))?;
        Ok(Self { path, lock: Some(Arc::new(lock)), removed: None })
    }

    /// The files beside `path` that [`locked`](Self::locked) may remove.
    #[doc(hidden)]
    pub fn scratch_files(path: &Path) -> Vec<PathBuf> {
        let Ok(path) = resolved(path) else { return Vec::new() };
        [partial::all_beside(&path), vec![lock::path_beside(&path)]].concat()
    }

    /// Where it is, with links followed.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The last checkpoint, or `None` if there is none yet.
    ///
    /// # Errors
    ///
    /// [`CheckpointError::Read`] if it is there, and cannot be opened.
    pub fn open(&self) -> Result<Option<File>, CheckpointError> {
        match File::open(&self.path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            opened => opened.map(Some).map_err(CheckpointError::Read),
        }
    }

    /// Replaces the checkpoint with what `write` writes. It calls that once in any case, as the nodes
    /// of a cluster need: without a file, the writer fails. On Unix the new file has the old one's
    /// owner, group and mode before its first byte, as far as the process may give them.
    ///
    /// # Errors
    ///
    /// That of `write`, or [`CheckpointError::Write`]. The file is then as it was.
    pub fn replace<E: From<CheckpointError>>(
        &self,
        write: impl FnOnce(&mut dyn Write) -> Result<(), E>,
    ) -> Result<(), E> {
        let old = self.path.metadata().ok();
        let mut partial = PartialFile::beside(&self.path, old.as_ref().or(self.removed.as_ref()));
        write(&mut partial)?;
        partial.rename_to(&self.path).map_err(CheckpointError::Write)?;
        self.note_change();
        Ok(())
    }

    /// Removes the checkpoint. A run that starts anew does so before it cuts the output that the
    /// checkpoint counts on.
    ///
    /// # Errors
    ///
    /// [`CheckpointError::Path`] if it is there, and cannot be removed.
    pub fn remove(&mut self) -> Result<(), CheckpointError> {
        let Ok(metadata) = self.path.metadata() else { return Ok(()) };
        fs::remove_file(&self.path).map_err(bad_path(&self.path))?;
        self.removed = Some(metadata);
        self.note_change();
        Ok(())
    }

    fn note_change(&self) {
        if let Some(lock) = &self.lock {
            lock.renew(&self.path);
        }
        // Where a folder cannot be forced to the disk, a loss of power may bring the one before back.
        let _ = self.path.parent().map(|folder| File::open(folder)?.sync_all());
    }
}

fn bad_path(path: &Path) -> impl FnOnce(io::Error) -> CheckpointError {
    |problem| CheckpointError::Path { path: path.into(), problem }
}

/// So that a link stays one, and a change of the working folder moves nothing.
fn resolved(given: &Path) -> io::Result<PathBuf> {
    let path = fs::canonicalize(given).or_else(|_| target_of(given))?;
    let is_folder = given.as_os_str().to_string_lossy().ends_with(std::path::is_separator);
    let is_other = path.metadata().is_ok_and(|metadata| !metadata.is_file());
    if is_folder || is_other || path.file_name().is_none() {
        return Err(io::Error::other("it is no regular file"));
    }
    Ok(path)
}

/// Where a file would be made that is not there yet.
fn target_of(path: &Path) -> io::Result<PathBuf> {
    const MOST_LINKS: usize = 40;
    let mut path = std::path::absolute(path)?;
    for _ in 0..MOST_LINKS {
        let Ok(target) = fs::read_link(&path) else { return Ok(path) };
        path = path.parent().unwrap_or(&path).join(target);
    }
    Err(io::Error::other("its links form a loop"))
}

/// Checks that files can be made beside `path`, and removes those that killed runs have left.
fn prepare_folder(path: &Path) -> io::Result<()> {
    PartialFile::beside(path, None).flush()?;
    partial::remove_abandoned(path);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn folder(name: &str) -> PathBuf {
        let folder = std::env::temp_dir().join(format!("checkpoint-{name}-{}", std::process::id()));
        fs::create_dir_all(&folder).unwrap();
        folder
    }

    #[test]
    fn the_lock_lasts_as_long_as_any_clone() {
        let folder = folder("lock");
        let path = folder.join("run.vw");
        let first = CheckpointFile::locked(&path).unwrap();
        let clone = first.clone();
        drop(first);
        assert!(matches!(CheckpointFile::locked(&path), Err(CheckpointError::InUse { .. })));
        CheckpointFile::new(&path).unwrap();
        drop(clone);
        CheckpointFile::locked(&path).unwrap();
        // This fails unless it is empty.
        fs::remove_dir(folder).unwrap();
    }

    #[test]
    fn a_partial_file_is_removed_only_once_its_writer_is_gone() {
        let folder = folder("partial");
        let partial = folder.join("run.vw.0.partial");
        let writer = File::create(&partial).unwrap();
        writer.lock().unwrap();
        CheckpointFile::new(folder.join("run.vw")).unwrap();
        assert!(partial.exists());
        drop(writer);
        CheckpointFile::new(folder.join("run.vw")).unwrap();
        fs::remove_dir(folder).unwrap();
    }

    #[cfg(unix)]
    #[test]
    fn the_new_file_has_the_owner_group_and_mode_before_its_first_byte() {
        use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};

        let folder = folder("mode");
        let file = CheckpointFile::new(folder.join("run.vw")).unwrap();
        fs::write(file.path(), "old").unwrap();
        // Only root can; for others it is the mode alone that differs from a new file's.
        let _ = chown(file.path(), Some(12), Some(34));
        fs::set_permissions(file.path(), fs::Permissions::from_mode(0o640)).unwrap();
        let access =
            |path: &Path| path.metadata().map(|it| (it.uid(), it.gid(), it.mode())).unwrap();
        let old = access(file.path());
        file.replace(|writer| {
            assert_eq!(access(&partial::all_beside(file.path())[0]), old);
            writer.write_all(b"new").map_err(CheckpointError::Write)
        })
        .unwrap();
        assert_eq!((access(file.path()), fs::read(file.path()).unwrap()), (old, b"new".into()));
        fs::remove_dir_all(folder).unwrap();
    }
}
