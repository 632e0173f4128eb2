//! Restoring a run before it starts, and saving it in its pauses.

use super::outputs::OutputFile;
use crate::failure::Failure;
use crate::flags::RunFlags;
use crate::flags::checkpoint::CheckpointFlags;
use crate::metrics::checkpoints::CheckpointMetrics;
use crate::os::console;
use crate::ranks::{agree, as_on_first_rank, check_alike};
use crate::scenario::BadFlag;
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::time::Instant;
use valleywarp::cluster::Link;
use valleywarp::{CheckpointError, CheckpointFile, Error, RestoreError, RestoreMode, TimeValue};

// The names of the notes with the output's position and with the samples and their period, which are part
// of the stored format.
const OUTPUT_NOTE: &str = "output";
pub(crate) const SERIES_NOTE: &str = "series";
pub(crate) const SAMPLE_PERIOD_NOTE: &str = "sample period";

const SAME_OR_BRANCH: &str = "; give the same flags, or --restore it with --branch";

/// A run that has checkpoints, on one machine or on nodes, without the type of its model.
pub(crate) trait Storable {
    fn save(&mut self, writer: &mut dyn Write) -> Result<(), Error>;
    /// Returns the time that it has come to.
    fn restore(&mut self, reader: &mut dyn Read, mode: RestoreMode) -> Result<TimeValue, Error>;
    fn notes(&mut self) -> &mut BTreeMap<String, String>;
    fn link(&mut self) -> Option<&mut dyn Link>;
}

/// The checkpoint that a run goes on from.
struct Origin {
    path: PathBuf,
    reader: Box<dyn Read>,
    mode: RestoreMode,
}

/// A run's checkpoints. Of several ranks, only the first has the files.
#[derive(Default)]
pub(crate) struct Checkpoints {
    origin: Option<Origin>,
    is_saving: bool,
    file: Option<CheckpointFile>,
    has_last_failed: bool,
    pub(crate) metrics: CheckpointMetrics,
}

impl Checkpoints {
    /// Opens the files on the first rank, and has all agree on whether the run is restored.
    pub(crate) fn open(
        flags: &CheckpointFlags,
        mut link: Option<&mut (dyn Link + '_)>,
    ) -> Result<Self, Failure> {
        let kinds =
            [flags.checkpoint.is_some(), flags.restore.is_some(), flags.resume, flags.branch];
        check_alike(link.as_deref_mut(), &kinds.map(u8::from), "the flags for checkpoints")?;
        if !flags.are_used() {
            return Ok(Self::default());
        }
        let is_first = link.as_ref().is_none_or(|link| link.node().get() == 0);
        let opened = if is_first { open_files(flags) } else { Ok((None, None)) };
        let (file, own) = agree(link.as_deref_mut(), opened)?;
        let is_resumed = as_on_first_rank(link, own.as_ref().is_some_and(|it| it.0))?;
        let (path, mode) = match (is_resumed, flags.branch) {
            (true, _) => (&flags.checkpoint, RestoreMode::Continue),
            (false, false) => (&flags.restore, RestoreMode::Continue),
            (false, true) => (&flags.restore, RestoreMode::Branch),
        };
        let reader: Box<dyn Read> = match own {
            Some((_, file)) => Box::new(file),
            None => Box::new(io::empty()),
        };
        let origin = path.clone().map(|path| Origin { path, reader, mode });
        Ok(Self { origin, is_saving: flags.checkpoint.is_some(), file, ..Self::default() })
    }

    /// Restores the run if the flags say so, and claims the output. No event has run if it fails.
    pub(crate) fn start(
        &mut self,
        run: &mut dyn Storable,
        output: &mut OutputFile<'_>,
        flags: &RunFlags,
        sample_period: Option<&str>,
    ) -> Result<(), Failure> {
        let Some(Origin { path, mut reader, mode }) = self.origin.take() else {
            return agree(run.link(), output.claim());
        };
        let started = Instant::now();
        let time = run.restore(&mut reader, mode).map_err(|error| {
            let mut failure = refusal(error, flags);
            failure.message = format!("'{}': {}", path.display(), failure.message);
            failure
        })?;
        self.metrics.restored_time = Some(time);
        self.metrics.restore_seconds = started.elapsed().as_secs_f64();
        let position = run.notes().get(OUTPUT_NOTE).and_then(|it| serde_json::from_str(it).ok());
        let is_at_path =
            |file: &CheckpointFile| path.canonicalize().is_ok_and(|it| it == file.path());
        let replaces_it = self.file.as_ref().is_some_and(is_at_path);
        let saved_period = run.notes().get(SAMPLE_PERIOD_NOTE).cloned();
        let would_lose = |flag: &str| {
            Err(Failure::usage(format!(
                "'{}' is of a run with {flag}, which could not go on once it is replaced: give the \
                 same flag, or another --checkpoint",
                path.display()
            )))
        };
        let claimed = match (saved_period, sample_period) {
            _ if mode != RestoreMode::Continue => output.claim(),
            _ if position.is_some() && flags.output.is_none() && replaces_it => {
                would_lose("--output")
            }
            (Some(saved), None) if replaces_it => would_lose(&format!("--sample-every {saved}")),
            (Some(saved), Some(given)) if saved != given => Err(Failure::usage(format!(
                "'{}': it has --sample-every {saved}, and this run {given}{SAME_OR_BRANCH}",
                path.display()
            ))),
            _ => output.go_on_from(position),
        };
        if mode != RestoreMode::Continue || sample_period.is_none() {
            run.notes().retain(|name, _| name != SERIES_NOTE && name != SAMPLE_PERIOD_NOTE);
        }
        agree(run.link(), claimed)
    }

    /// Writes a checkpoint if the flags say so. One that cannot be written is reported, and the run goes
    /// on. Only output that cannot be written ends it.
    pub(crate) fn save(
        &mut self,
        run: &mut dyn Storable,
        output: &mut OutputFile<'_>,
    ) -> Result<(), Failure> {
        if !self.is_saving {
            return Ok(());
        }
        let started = Instant::now();
        // A checkpoint must not count rows that a kill could still lose.
        match agree(run.link(), output.sync())?.and_then(|it| serde_json::to_string(&it).ok()) {
            Some(position) => run.notes().insert(OUTPUT_NOTE.into(), position),
            None => run.notes().remove(OUTPUT_NOTE),
        };
        let Some(file) = &self.file else {
            // The first rank hears of any failure, and reports it.
            let _ = run.save(&mut io::sink());
            return Ok(());
        };
        let saved = file.replace(|writer| run.save(writer));
        self.metrics.save_seconds += started.elapsed().as_secs_f64();
        self.has_last_failed = saved.is_err();
        match saved {
            Ok(()) => {
                self.metrics.written += 1;
                self.metrics.bytes = file.path().metadata().map_or(0, |it| it.len());
            }
            Err(error) => {
                self.metrics.failed += 1;
                let path = file.path().display();
                console::print_to_stderr(&format!("warning: {error}; '{path}' is as it was\n"));
            }
        }
        Ok(())
    }

    /// Fails if the file does not have the run as it has stopped.
    pub(crate) fn check_last(&self) -> Result<(), Failure> {
        if self.has_last_failed {
            return Err(Failure::failed(
                "the run is done, but its last checkpoint was not written",
            ));
        }
        Ok(())
    }
}

/// The file to save to, and the one to restore from, with whether that is for `--resume`.
type OpenFiles = (Option<CheckpointFile>, Option<(bool, File)>);

fn open_files(flags: &CheckpointFlags) -> Result<OpenFiles, Failure> {
    let bad = |error: CheckpointError| BadFlag::new("--checkpoint", error);
    let file = flags.checkpoint.as_ref().map(CheckpointFile::new).transpose().map_err(bad)?;
    let resumed = file.as_ref().filter(|_| flags.resume).map(CheckpointFile::open);
    if let Some(last) = resumed.transpose().map_err(bad)?.flatten() {
        return Ok((file, Some((true, last))));
    }
    let Some(path) = &flags.restore else { return Ok((file, None)) };
    let given = File::open(path).map_err(|error| {
        BadFlag::new("--restore", format!("cannot read '{}': {error}", path.display()))
    })?;
    Ok((file, Some((false, given))))
}

fn refusal(error: Error, flags: &RunFlags) -> Failure {
    let cure = match &error {
        Error::Checkpoint(CheckpointError::OtherParameter { .. }) => SAME_OR_BRANCH,
        Error::Checkpoint(CheckpointError::Restore(error)) => match **error {
            RestoreError::OtherSeed { .. } => SAME_OR_BRANCH,
            RestoreError::BeyondEnd { .. } => "; give a later --end",
            RestoreError::Full => " with --memory",
            _ => "",
        },
        Error::Checkpoint(_) => "",
        Error::Node { .. } => "",
        _ => return Failure::of_engine(error, flags.memory),
    };
    Failure::usage(format!("{error}{cure}"))
}
