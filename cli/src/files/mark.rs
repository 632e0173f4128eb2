//! The extended attribute by which an output names its checkpoint. It protects the rows from a run that
//! was not told of that checkpoint. Where a file system has no such attributes, nothing is marked.

use super::header::Header;
use crate::os::destination::Destination;
use crate::scenario::BadFlag;
use std::path::Path;
use valleywarp::StopReason;

pub(super) fn set(output: &Destination, checkpoint: &Path) {
    if let Some(file) = output.own_file() {
        system::set(file, checkpoint);
    }
}

/// Refuses to keep only that many bytes of a file, if a run that is not finished needs more to go on.
pub(super) fn check(flag: &str, output: &Destination, kept_bytes: u64) -> Result<(), BadFlag> {
    let checkpoint = output.own_file().and_then(system::get).filter(|path| path.is_file());
    let Some(checkpoint) = checkpoint else { return Ok(()) };
    let Ok(header) = Header::read(&checkpoint) else { return Ok(()) };
    let needed = header.output().map(|position| position.written).unwrap_or_default();
    let is_needed = header.stop_reason() == StopReason::Interrupted
        && needed.bytes > kept_bytes
        && output.checksum_of_first(needed.bytes).is_ok_and(|found| found == Some(needed));
    if !is_needed {
        return Ok(());
    }
    let problem = format!(
        "'{}' has the rows of a run that is not finished, whose checkpoint is '{}': go on with that \
         run by --resume, or remove the checkpoint, or give another file{}",
        output.path().display(),
        checkpoint.display(),
        header.made_with()
    );
    Err(BadFlag::new(flag, problem))
}

#[cfg(unix)]
mod system {
    use std::ffi::OsStr;
    use std::fs::File;
    use std::os::unix::ffi::OsStrExt;
    use std::os::unix::fs::MetadataExt;
    use std::path::{Path, PathBuf};
    use xattr::FileExt;

    const NAME: &str = "user.valleywarp.checkpoint";

    /// The value starts with the file's inode, so that a copy with the attribute is not bound by it.
    fn prefix(file: &File) -> String {
        format!("{}:", file.metadata().map_or(0, |metadata| metadata.ino()))
    }

    pub(super) fn set(file: &File, checkpoint: &Path) {
        let value = [prefix(file).as_bytes(), checkpoint.as_os_str().as_bytes()].concat();
        let _ = file.set_xattr(NAME, &value);
    }

    pub(super) fn get(file: &File) -> Option<PathBuf> {
        let value = file.get_xattr(NAME).ok()??;
        Some(OsStr::from_bytes(value.strip_prefix(prefix(file).as_bytes())?).into())
    }
}

#[cfg(not(unix))]
mod system {
    use std::fs::File;
    use std::path::{Path, PathBuf};

    pub(super) fn set(_: &File, _: &Path) {}

    pub(super) fn get(_: &File) -> Option<PathBuf> {
        None
    }
}
