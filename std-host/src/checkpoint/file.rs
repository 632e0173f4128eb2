//! A file that always holds a whole checkpoint.

use super::error::CheckpointError;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

const PARTIAL: &str = ".partial";

/// The file of a run's checkpoints. Each is written beside it, forced to the disk and then renamed, so
/// the last good one stays whole through a kill, a full disk or a loss of power.
///
/// ```no_run
/// use std::time::Duration;
/// use valleywarp::{CheckpointFile, Checkpointable, Error, Simulation};
///
/// fn run_or_go_on(model: &impl Checkpointable<Time = f64>) -> Result<(), Error> {
///     let (file, simulation) = (CheckpointFile::new("run.vw")?, Simulation::new(model).end(1e6));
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
    /// Where a checkpoint is while it is written: `FILE.PROCESS.partial`.
    partial: PathBuf,
}

impl CheckpointFile {
    /// Checks that checkpoints can be kept at `path`, and leaves a file that is there as it is. It
    /// removes what killed runs have left beside it.
    ///
    /// # Errors
    ///
    /// [`CheckpointError::Path`] if that is no place for a regular file, or its folder cannot be
    /// written to.
    pub fn new(path: impl AsRef<Path>) -> Result<Self, CheckpointError> {
        let path = path.as_ref();
        Self::at(path).map_err(|problem| CheckpointError::Path { path: path.into(), problem })
    }

    fn at(given: &Path) -> io::Result<Self> {
        // A link stays one, and a change of the working folder moves nothing.
        let path = fs::canonicalize(given).or_else(|_| target_of(given))?;
        let is_folder = given.as_os_str().to_string_lossy().ends_with(std::path::is_separator);
        let is_other = is_folder || path.metadata().is_ok_and(|metadata| !metadata.is_file());
        let Some(name) = path.file_name().filter(|_| !is_other) else {
            return Err(io::Error::other("it is no regular file"));
        };
        let mut name = name.to_owned();
        name.push(format!(".{}{PARTIAL}", std::process::id()));
        let file = Self { partial: path.with_file_name(name), path };
        File::create(&file.partial)?;
        fs::remove_file(&file.partial)?;
        file.remove_partial_files();
        Ok(file)
    }

    fn remove_partial_files(&self) {
        let name = self.path.file_name().unwrap_or_default().to_string_lossy();
        let is_partial = |other: &str| {
            let process = other.strip_prefix(&*name)?.strip_prefix('.')?.strip_suffix(PARTIAL)?;
            process.parse::<u32>().ok()
        };
        let entries = self.path.parent().and_then(|folder| fs::read_dir(folder).ok());
        for entry in entries.into_iter().flatten().flatten() {
            if is_partial(&entry.file_name().to_string_lossy()).is_some() {
                let _ = fs::remove_file(entry.path());
            }
        }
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
    /// of a cluster need: without a file, the writer fails.
    ///
    /// # Errors
    ///
    /// That of `write`, or [`CheckpointError::Write`]. The file is then as it was.
    pub fn replace<E: From<CheckpointError>>(
        &self,
        write: impl FnOnce(&mut dyn Write) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut partial = PartialFile { file: File::create(&self.partial), path: &self.partial };
        write(&mut partial)?;
        Ok(self.commit(&mut partial).map_err(CheckpointError::Write)?)
    }

    fn commit(&self, partial: &mut PartialFile<'_>) -> io::Result<()> {
        let file = partial.file()?;
        if let Ok(metadata) = self.path.metadata() {
            // Not every file system has permissions.
            let _ = file.set_permissions(metadata.permissions());
        }
        file.sync_all()?;
        fs::rename(&self.partial, &self.path)?;
        // Where a folder cannot be forced to the disk, a loss of power may bring the one before back.
        let _ = self.path.parent().map(|folder| File::open(folder)?.sync_all());
        Ok(())
    }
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

/// It is removed when it is dropped, unless it has been renamed.
struct PartialFile<'p> {
    file: io::Result<File>,
    path: &'p Path,
}

impl PartialFile<'_> {
    fn file(&mut self) -> io::Result<&mut File> {
        self.file.as_mut().map_err(|error| io::Error::new(error.kind(), error.to_string()))
    }
}

impl Write for PartialFile<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file()?.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file()?.flush()
    }
}

impl Drop for PartialFile<'_> {
    fn drop(&mut self) {
        let _ = fs::remove_file(self.path);
    }
}
