//! A program for one model, with what that model can do.

use crate::command_line::CommandLine;
use crate::entry::Abilities;
use crate::os::name::own_name;
use crate::scenario::Scenario;
use std::fmt;
use std::process::ExitCode;
use valleywarp::Checkpointable;
use valleywarp::cluster::Distributable;

/// [`main`](crate::main), with the features that ask more of a model's types.
///
/// ```no_run
/// use valleywarp::Checkpointable;
/// use valleywarp_cli::{Program, Scenario};
///
/// fn main_of<S: Scenario<Model: Checkpointable>>() -> std::process::ExitCode {
///     Program::<S>::new().checkpoints().clusters().main()
/// }
/// ```
#[must_use]
pub struct Program<S: Scenario> {
    abilities: Abilities<S>,
    model_name: Option<String>,
    written_files: &'static [&'static str],
}

impl<S: Scenario> Program<S> {
    /// A program that runs on one machine, and has no checkpoints.
    pub fn new() -> Self {
        Self { abilities: Abilities::NONE, model_name: None, written_files: &[] }
    }

    /// Adds `--checkpoint`, `--restore`, `--resume` and `--branch`, for a model whose states, messages
    /// and records are also `Deserialize`.
    pub fn checkpoints(self) -> Self
    where
        S::Model: Checkpointable,
    {
        Self { abilities: self.abilities.with_checkpoints(), ..self }
    }

    /// The name under which checkpoints know the model: by default that of its type, without paths.
    pub fn model_name(self, name: impl Into<String>) -> Self {
        Self { model_name: Some(name.into()), ..self }
    }

    /// The model's flags that name files which it writes itself, as they are typed: `&["--log"]`. A run
    /// is refused if one of those is also another of its files.
    ///
    /// Without this, the files that the model's flags name are kept only from those that the engine writes.
    pub fn written_files(self, flags: &'static [&'static str]) -> Self {
        Self { written_files: flags, ..self }
    }

    /// Adds `--nodes`, and `--mpi` if this crate's `mpi` feature is on, for a model whose messages and
    /// records are also `Deserialize`.
    #[doc(alias = "mpi", alias = "distributed")]
    pub fn clusters(self) -> Self
    where
        S::Model: Distributable,
    {
        Self { abilities: self.abilities.with_clusters(), ..self }
    }

    /// Reads the command line, does what it says and returns the status, as [`main`](crate::main) does.
    ///
    /// # Panics
    ///
    /// As `main` does.
    pub fn main(self) -> ExitCode {
        let mut entry = self.abilities.entry(own_name(), self.model_name);
        entry.roles.written = self.written_files;
        CommandLine::Single(entry).main()
    }
}

impl<S: Scenario> Default for Program<S> {
    fn default() -> Self {
        Self::new()
    }
}

impl<S: Scenario> fmt::Debug for Program<S> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Program").finish_non_exhaustive()
    }
}
