//! What this process has read from each path, since a pipe cannot be read again, and a file may change.

use crate::os::checksum::Checksum;
use serde::Serialize;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// `Scenario::model` returns only the model, so there is no other way out for these.
static RECORDS: Mutex<BTreeMap<PathBuf, Record>> = Mutex::new(BTreeMap::new());

/// Of the last reading of a path.
#[derive(Clone, Debug, Default)]
pub(crate) struct Record {
    /// Of its bytes, before any unpacking. `None` until they are all read.
    pub(crate) checksum: Option<Checksum>,
    pub(crate) edge_list: Option<EdgeListReading>,
}

/// Where an edge list was found to have its edges.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct EdgeListReading {
    /// From 1.
    pub(crate) columns: [usize; 2],
    pub(crate) headings: Option<[String; 2]>,
    pub(crate) first_line: u64,
    pub(crate) rows: u64,
    /// Those with a missing end, which are not among the `rows`.
    pub(crate) skipped_rows: u64,
}

fn records() -> MutexGuard<'static, BTreeMap<PathBuf, Record>> {
    RECORDS.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn record_of(path: &Path) -> Option<Record> {
    records().get(path).cloned()
}

pub(super) fn update_record(path: &Path, update: impl FnOnce(&mut Record)) {
    update(records().entry(path.into()).or_default());
}

#[cfg(unix)]
pub(crate) fn is_pipe(path: &Path) -> bool {
    use std::os::unix::fs::FileTypeExt;
    path.metadata().is_ok_and(|it| it.file_type().is_fifo() || it.file_type().is_socket())
}

#[cfg(not(unix))]
pub(crate) fn is_pipe(path: &Path) -> bool {
    path.starts_with(r"\\.\pipe")
}
