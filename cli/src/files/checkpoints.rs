//! Restoring a run before it starts, and saving it in its pauses.

use super::header::{
    COMMAND_NOTE, END_NOTE, Header, LOST_ROWS_NOTE, MODEL_FLAGS_NOTE, OUTPUT_NOTE,
    SAMPLE_PERIOD_NOTE, SERIES_NOTE,
};
use super::invocation::Invocation;
use super::restart::{Found, Restart};
use super::rows::{OutputFile, Start};
use crate::failure::Failure;
use crate::flags::RunFlags;
use crate::metrics::checkpoints::CheckpointMetrics;
use crate::os::{console, pipe};
use crate::ranks::{agree, as_on_first_rank, check_alike};
use crate::scenario::BadFlag;
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;
use valleywarp::cluster::Link;
use valleywarp::{CheckpointError, CheckpointFile, Error, RestoreError, RestoreMode, TimeValue};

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
    found: Found,
    /// Those that say how the run was started.
    notes: Vec<(String, String)>,
    has_last_failed: bool,
    pub(crate) metrics: CheckpointMetrics,
}

impl Checkpoints {
    /// Opens the files on the first rank, and has all agree on whether the run is restored.
    pub(crate) fn open(
        run_flags: &RunFlags,
        invocation: &Invocation,
        end: TimeValue,
        mut link: Option<&mut (dyn Link + '_)>,
    ) -> Result<Self, Failure> {
        let flags = &run_flags.checkpoints;
        let kinds =
            [flags.checkpoint.is_some(), flags.restore.is_some(), flags.resume, flags.branch];
        check_alike(link.as_deref_mut(), &kinds.map(u8::from), "the flags for checkpoints")?;
        if !flags.are_used() {
            return Ok(Self::default());
        }
        let is_first = link.as_ref().is_none_or(|link| link.node().get() == 0);
        let opened =
            if is_first { Files::open(run_flags, invocation, end) } else { Ok(Files::default()) };
        let Files { file, found, origin, is_resumed } = agree(link.as_deref_mut(), opened)?;
        let (path, mode) = match (as_on_first_rank(link, is_resumed)?, flags.branch) {
            (true, _) => (&flags.checkpoint, RestoreMode::Continue),
            (false, false) => (&flags.restore, RestoreMode::Continue),
            (false, true) => (&flags.restore, RestoreMode::Branch),
        };
        let reader: Box<dyn Read> = match origin {
            Some(file) => Box::new(file),
            None => Box::new(io::empty()),
        };
        let notes = [
            (COMMAND_NOTE, invocation.command.clone()),
            (MODEL_FLAGS_NOTE, invocation.model_flags.clone()),
            (END_NOTE, end.to_string()),
        ];
        Ok(Self {
            origin: path.clone().map(|path| Origin { path, reader, mode }),
            is_saving: flags.checkpoint.is_some(),
            file,
            found,
            notes: notes.map(|(name, text)| (name.to_owned(), text)).into(),
            ..Self::default()
        })
    }

    /// Restores the run if the flags say so, and claims the output. No event has run if it fails.
    ///
    /// Wherever a kill comes, the checkpoint that is left fits the output that is left.
    pub(crate) fn start(
        &mut self,
        run: &mut dyn Storable,
        output: &mut OutputFile<'_>,
        flags: &RunFlags,
        sample_period: Option<&str>,
    ) -> Result<(), Failure> {
        let (mut start, mut branches_in_place) = (Ok(Start::Anew), false);
        if let Some(mut origin) = self.origin.take() {
            self.restore(run, &mut origin, flags)?;
            let replaces_it = self.file.as_ref().is_some_and(|file| is_at(file, &origin.path));
            if origin.mode == RestoreMode::Continue {
                start = carry_on(run.notes(), &origin.path, replaces_it, flags, sample_period);
            } else {
                branches_in_place = replaces_it;
            }
            if origin.mode != RestoreMode::Continue || sample_period.is_none() {
                run.notes().retain(|name, _| name != SERIES_NOTE && name != SAMPLE_PERIOD_NOTE);
            }
            run.notes().remove(LOST_ROWS_NOTE);
        }
        let start = agree(run.link(), start.and_then(|start| output.check(start)))?;
        run.notes().extend(self.notes.drain(..));

        // The old checkpoint has to be gone before the rows that it counts on.
        let has_output = output.file.is_some();
        if as_on_first_rank(run.link(), branches_in_place && has_output)? {
            self.save(run, output)?;
            let problem =
                "the branch could not be saved: give --checkpoint a place that can take it";
            let saved = if self.has_last_failed { Err(Failure::failed(problem)) } else { Ok(()) };
            agree(run.link(), saved)?;
        }
        let mut removed = Ok(());
        if let Some(file) =
            self.file.as_mut().filter(|_| has_output && self.found == Found::Finished)
        {
            removed = file.remove().map_err(Failure::usage);
        }
        agree(run.link(), removed.and_then(|()| output.start(start)))
    }

    fn restore(
        &mut self,
        run: &mut dyn Storable,
        origin: &mut Origin,
        flags: &RunFlags,
    ) -> Result<(), Failure> {
        let started = Instant::now();
        let time = run.restore(&mut origin.reader, origin.mode).map_err(|error| {
            let mut failure = refusal(error, flags);
            let made_with = header_of(&origin.path).map(|it| it.made_with()).unwrap_or_default();
            failure.message = format!("'{}': {failure}{made_with}", origin.path.display());
            failure
        })?;
        self.metrics.restored_time = Some(time);
        self.metrics.restore_seconds = started.elapsed().as_secs_f64();
        Ok(())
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
        if pipe::has_loss() {
            run.notes().insert(LOST_ROWS_NOTE.into(), String::new());
        }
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
                output.mark(file.path());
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
                "the run is done, but its last checkpoint was not written: give --checkpoint a place that can take it",
            ));
        }
        Ok(())
    }
}

/// What the first rank has opened.
#[derive(Default)]
struct Files {
    /// The one to save to.
    file: Option<CheckpointFile>,
    found: Found,
    /// The one to restore from, and whether that is for `--resume`.
    origin: Option<File>,
    is_resumed: bool,
}

impl Files {
    fn open(
        run_flags: &RunFlags,
        invocation: &Invocation,
        end: TimeValue,
    ) -> Result<Self, Failure> {
        let flags = &run_flags.checkpoints;
        let bad = |error: CheckpointError| BadFlag::new("--checkpoint", error);
        let file =
            flags.checkpoint.as_ref().map(CheckpointFile::locked).transpose().map_err(bad)?;
        let resumed = file.as_ref().filter(|_| flags.resume).map(CheckpointFile::open);
        if let Some(last) = resumed.transpose().map_err(bad)?.flatten() {
            return Ok(Self { file, origin: Some(last), is_resumed: true, ..Self::default() });
        }
        let restored = flags.restore.as_deref();
        let open = |path: &Path| {
            File::open(path).map_err(|error| {
                BadFlag::new("--restore", format!("cannot read '{}': {error}", path.display()))
            })
        };
        let mut files = Self { origin: restored.map(open).transpose()?, file, ..Self::default() };
        if let Some((file, path)) = files.file.as_ref().zip(flags.checkpoint.as_ref())
            && !restored.is_some_and(|restored| is_at(file, restored))
        {
            let origin = restored.filter(|_| !flags.branch).and_then(header_of);
            let seed = run_flags.common.seed;
            files.found = Restart { invocation, seed, end, origin }.check(path)?;
        }
        Ok(files)
    }
}

fn is_at(file: &CheckpointFile, path: &Path) -> bool {
    path.canonicalize().is_ok_and(|path| path == file.path())
}

/// `None` for a pipe too, which cannot be read twice.
fn header_of(path: &Path) -> Option<Header> {
    path.is_file().then(|| Header::read(path).ok())?
}

/// Where the rows go on, for a run with the notes of the checkpoint at `path`. It refuses a run that
/// would leave a gap in the output or the samples.
fn carry_on(
    notes: &BTreeMap<String, String>,
    path: &Path,
    replaces_it: bool,
    flags: &RunFlags,
    sample_period: Option<&str>,
) -> Result<Start, Failure> {
    let path = path.display();
    let position = notes.get(OUTPUT_NOTE).and_then(|it| serde_json::from_str(it).ok());
    let would_lose = |flag: &str| {
        Err(Failure::usage(format!(
            "'{path}' is of a run with {flag}, which could not go on once it is replaced: give the \
             same flag, or another --checkpoint"
        )))
    };
    match (notes.get(SAMPLE_PERIOD_NOTE), sample_period) {
        _ if position.is_some() && flags.output.is_none() && replaces_it => would_lose("--output"),
        (Some(saved), None) if replaces_it => would_lose(&format!("--sample-every {saved}")),
        (Some(saved), Some(given)) if saved != given => Err(Failure::usage(format!(
            "'{path}': it has --sample-every {saved}, and this run {given}{SAME_OR_BRANCH}"
        ))),
        _ => {
            if notes.contains_key(LOST_ROWS_NOTE) && flags.output.is_some() {
                console::print_to_stderr(
                    "warning: the checkpoint's run lost its last rows to a closed pipe, and they \
                     are not written again\n",
                );
            }
            Ok(Start::After(position))
        }
    }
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
