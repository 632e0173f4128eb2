//! Files that are known to be writable before a run, and are left alone if it is refused.

use super::checksum::Checksum;
use crate::scenario::BadFlag;
use std::fs::{self, File};
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

pub(crate) struct Destination {
    file: File,
    path: PathBuf,
    /// We made the file, and have not claimed it.
    is_provisional: bool,
}

impl Destination {
    pub(crate) fn open_if_given(flag: &str, path: Option<&Path>) -> Result<Option<Self>, BadFlag> {
        let Some(path) = path else { return Ok(None) };
        let is_provisional = path.symlink_metadata().is_err();
        let file = File::options().write(true).create(true).truncate(false).open(path);
        let file = file.map_err(|error| {
            BadFlag::new(flag, format!("cannot write to '{}': {error}", path.display()))
        })?;
        Ok(Some(Self { file, path: path.to_owned(), is_provisional }))
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn is_at(&self, path: &Path) -> bool {
        let paths = fs::canonicalize(&self.path).ok().zip(fs::canonicalize(path).ok());
        self.is_regular() && paths.is_some_and(|(ours, theirs)| ours == theirs)
    }

    /// Nothing may be written to it before [`claim`](Self::claim).
    pub(crate) fn writer(&self) -> io::Result<File> {
        self.file.try_clone()
    }

    /// Gives up what the file held.
    pub(crate) fn claim(&mut self) -> io::Result<()> {
        self.claim_after(0)
    }

    /// Gives up what it held after that many bytes, and goes on from there.
    pub(crate) fn claim_after(&mut self, bytes: u64) -> io::Result<()> {
        self.is_provisional = false;
        if self.is_regular() {
            self.file.set_len(bytes)?;
            self.file.seek(io::SeekFrom::Start(bytes))?;
        }
        Ok(())
    }

    /// That of up to that many first bytes. `None` for a pipe or a device, which holds nothing.
    pub(crate) fn checksum_of_first(&self, bytes: u64) -> io::Result<Option<Checksum>> {
        self.is_regular().then(|| Checksum::of(File::open(&self.path)?.take(bytes))).transpose()
    }

    /// Forces what is written to the disk.
    pub(crate) fn sync(&self) -> io::Result<()> {
        if self.is_regular() { self.file.sync_data() } else { Ok(()) }
    }

    fn is_regular(&self) -> bool {
        self.file.metadata().is_ok_and(|metadata| metadata.is_file())
    }
}

impl Drop for Destination {
    fn drop(&mut self) {
        if self.is_provisional {
            let _ = fs::remove_file(&self.path);
        }
    }
}
