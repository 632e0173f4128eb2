//! Telling whether two names are of one file.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

/// The same under each name and link of a file.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct FileId(system::Id);

impl FileId {
    pub(crate) fn at(path: &Path) -> Option<Self> {
        system::at(path).map(Self)
    }

    pub(crate) fn of(file: &File) -> Option<Self> {
        system::of(file).map(Self)
    }
}

/// A regular file, or the place where one would be made.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Place {
    File(FileId),
    Vacant(PathBuf),
}

impl Place {
    /// `None` for a folder, a pipe or a device, and where no file can be made.
    pub(crate) fn at(path: &Path) -> Option<Self> {
        match path.metadata() {
            Ok(metadata) if metadata.is_file() => FileId::at(path).map(Self::File),
            Ok(_) => None,
            Err(_) => links_from(path).last().map(Self::Vacant),
        }
    }
}

/// `path`, and each one that a link then leads to. Their folders are canonical.
pub(super) fn links_from(path: &Path) -> impl Iterator<Item = PathBuf> {
    const MOST_LINKS: usize = 40;
    fn with_canonical_folder(path: &Path) -> Option<PathBuf> {
        let path = std::path::absolute(path).ok()?;
        Some(fs::canonicalize(path.parent()?).ok()?.join(path.file_name()?))
    }
    let follow =
        |link: &PathBuf| with_canonical_folder(&link.parent()?.join(fs::read_link(link).ok()?));
    std::iter::successors(with_canonical_folder(path), follow).take(MOST_LINKS)
}

/// It opens nothing, since a named pipe would make that wait.
#[cfg(unix)]
mod system {
    use std::fs::File;
    use std::os::unix::fs::MetadataExt;
    use std::path::Path;

    /// The device and the inode.
    pub(super) type Id = (u64, u64);

    pub(super) fn at(path: &Path) -> Option<Id> {
        path.metadata().ok().map(|it| (it.dev(), it.ino()))
    }

    pub(super) fn of(file: &File) -> Option<Id> {
        file.metadata().ok().map(|it| (it.dev(), it.ino()))
    }
}

#[cfg(not(unix))]
mod system {
    use std::fs::File;
    use std::path::Path;

    pub(super) type Id = same_file::Handle;

    pub(super) fn at(path: &Path) -> Option<Id> {
        path.is_file().then(|| Id::from_path(path).ok())?
    }

    pub(super) fn of(file: &File) -> Option<Id> {
        Id::from_file(file.try_clone().ok()?).ok()
    }
}
