//! The program's name.

use std::path::PathBuf;

/// The name by which this program was started.
pub(crate) fn own_name() -> String {
    let path = PathBuf::from(std::env::args_os().next().unwrap_or_default());
    path.file_stem().map_or("model".into(), |stem| stem.to_string_lossy().into_owned())
}
