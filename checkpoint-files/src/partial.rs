//! A checkpoint while it is written: `FILE.PROCESS.partial`.

use super::lock::is_refused;
use std::fs::{self, File, Metadata};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

const EXTENSION: &str = "partial";

/// It is removed when it is dropped, unless it has been renamed. If it could not be made, writes fail.
pub(super) struct PartialFile {
    file: io::Result<File>,
    path: PathBuf,
}

impl PartialFile {
    /// `old` is of the file that it will replace.
    pub(super) fn beside(checkpoint: &Path, old: Option<&Metadata>) -> Self {
        let path = checkpoint.with_added_extension(format!("{}.{EXTENSION}", std::process::id()));
        // What is there may be a link, or be open elsewhere.
        let _ = fs::remove_file(&path);
        let file = create_like(&path, old);
        if let Ok(file) = &file {
            // It tells `remove_abandoned` that the writer lives.
            let _ = file.try_lock();
        }
        Self { file, path }
    }

    pub(super) fn rename_to(mut self, checkpoint: &Path) -> io::Result<()> {
        self.file()?.sync_all()?;
        let _ = self.file()?.unlock();
        fs::rename(&self.path, checkpoint)
    }

    fn file(&mut self) -> io::Result<&mut File> {
        self.file.as_mut().map_err(|error| io::Error::new(error.kind(), error.to_string()))
    }
}

impl Write for PartialFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file()?.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file()?.flush()
    }
}

impl Drop for PartialFile {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}

/// Those of any process.
pub(super) fn all_beside(checkpoint: &Path) -> Vec<PathBuf> {
    let is_partial = |path: &PathBuf| {
        let numbered = path.with_extension("");
        let process = numbered.extension().and_then(|it| it.to_str()?.parse::<u32>().ok());
        path.extension() == Some(EXTENSION.as_ref())
            && process.is_some()
            && numbered.file_stem() == checkpoint.file_name()
    };
    let entries = checkpoint.parent().and_then(|folder| fs::read_dir(folder).ok());
    entries.into_iter().flatten().flatten().map(|entry| entry.path()).filter(is_partial).collect()
}

/// Removes those that nobody is writing.
pub(super) fn remove_abandoned(checkpoint: &Path) {
    for path in all_beside(checkpoint).iter().filter(|path| path.is_file()) {
        if !File::open(path).is_ok_and(|file| is_refused(file.try_lock_shared())) {
            let _ = fs::remove_file(path);
        }
    }
}

/// At no time can somebody open it who could not open the old one.
#[cfg(unix)]
fn create_like(path: &Path, old: Option<&Metadata>) -> io::Result<File> {
    use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};

    let Some(old) = old else { return File::create_new(path) };
    let file = File::options().write(true).create_new(true).mode(0o600).open(path)?;
    let mut mode = old.mode() & 0o777;
    if fchown(&file, None, Some(old.gid())).is_err() {
        // The group that it has instead gets only what everybody had.
        mode &= !0o070 | (mode & 0o007) << 3;
    }
    // Not every file system has modes, and only root can give a file away.
    let _ = file.set_permissions(fs::Permissions::from_mode(mode));
    let _ = fchown(&file, Some(old.uid()), None);
    Ok(file)
}

#[cfg(not(unix))]
fn create_like(path: &Path, old: Option<&Metadata>) -> io::Result<File> {
    let file = File::create_new(path)?;
    if let Some(old) = old {
        let _ = file.set_permissions(old.permissions());
    }
    Ok(file)
}
