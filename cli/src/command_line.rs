//! The commands, and which model they are for.

use crate::commands::bench::{self, BenchFlags};
use crate::commands::inspect::{self, InspectFlags};
use crate::commands::study::{self, Plan};
use crate::commands::{run, tune};
use crate::entry::{ModelEntry, parse};
use crate::failure::{Failure, Status};
use crate::files::invocation::Invocation;
use crate::files::overlap;
use crate::flags::study::Vary;
use crate::flags::{RunFlags, TuneFlags};
use crate::os::{console, pipe, signals};
use crate::ranks::{agree, on_mpi};
use crate::scenario::BadFlag;
use clap::error::ErrorKind;
use clap::{ArgMatches, Args, Command};
use std::process::ExitCode;

pub(crate) enum CommandLine {
    /// `PROGRAM COMMAND [flags]`
    Single(ModelEntry),
    /// `valleywarp COMMAND MODEL [flags]`
    Bundled(Vec<ModelEntry>),
}

impl CommandLine {
    pub(crate) fn main(&self) -> ExitCode {
        signals::outlive_file_size_limit();
        let outcome = match self.matches() {
            Ok(matches) => self.dispatch(&matches),
            Err(error) if error.use_stderr() => {
                console::print_to_stderr(&error.to_string());
                Ok(Status::BadUsage)
            }
            Err(help) => console::print(&help.to_string()).map(|()| Status::Done),
        };
        let mut status = outcome.unwrap_or_else(|failure| {
            console::print_failure(&failure);
            failure.status
        });
        if let Some(signal) = pipe::take_loss() {
            console::print_to_stderr(
                "warning: the signal has also ended the reader of a pipe, so what was sent there is \
                 incomplete; a file would be whole\n",
            );
            if status == Status::Done {
                status = signal;
            }
        }
        ExitCode::from(status as u8)
    }

    /// A flag that a model requires may be given by `--vary` alone.
    fn matches(&self) -> Result<ArgMatches, clap::Error> {
        self.command().try_get_matches().or_else(|error| {
            let is_missing = error.kind() == ErrorKind::MissingRequiredArgument;
            let partial =
                is_missing.then(|| self.command().ignore_errors(true).try_get_matches().ok());
            let vary = partial.flatten().and_then(|partial| {
                let (_, matches) = self.chosen_model(partial.subcommand_matches("run")?).ok()?;
                matches.try_get_one::<Vary>("engine.vary").ok()?.cloned()
            });
            vary.and_then(|vary| self.matches_with(&vary.flag, &vary.values[0]).ok()).ok_or(error)
        })
    }

    /// Those of the command line with one more flag, which overrides its namesake.
    fn matches_with(&self, flag: &str, value: &str) -> Result<ArgMatches, clap::Error> {
        let mut words: Vec<_> = std::env::args_os().collect();
        let end_of_flags = words.iter().position(|word| word == "--").unwrap_or(words.len());
        words.insert(end_of_flags, format!("--{flag}={value}").into());
        self.command().try_get_matches_from(words)
    }

    fn command(&self) -> Command {
        let program = match self {
            Self::Single(entry) => Command::new(&entry.name).about(entry.about()),
            Self::Bundled(_) => Command::new("valleywarp")
                .version(env!("CARGO_PKG_VERSION"))
                .about("Parallel discrete-event simulation, with the result of the sequential run"),
        };
        let run = self.for_models("run", RunFlags::augment_args).about("Run a simulation");
        let tune = self
            .for_models("tune", TuneFlags::augment_args)
            .about("Find the arena size, quota and batch for a simulation");
        let inspect = InspectFlags::augment_args(Command::new("inspect"));
        let mut program = program.subcommands([run, tune, inspect]);
        if let Self::Bundled(_) = self {
            let bench = BenchFlags::augment_args(Command::new("bench")).args_override_self(true);
            program = program.subcommand(bench);
        }
        program.subcommand_required(true).arg_required_else_help(true)
    }

    fn for_models(&self, name: &'static str, add_flags: fn(Command) -> Command) -> Command {
        let entries = match self {
            Self::Single(entry) => return entry.augment(Command::new(name), add_flags),
            Self::Bundled(entries) => entries,
        };
        let of_model = |entry: &ModelEntry| {
            entry
                .augment(Command::new(&entry.name).hide(entry.is_hidden), add_flags)
                .about(entry.about())
        };
        Command::new(name)
            .subcommands(entries.iter().map(of_model))
            .subcommand_required(true)
            .arg_required_else_help(true)
            .disable_help_subcommand(true)
            .subcommand_value_name("MODEL")
            .subcommand_help_heading("Models")
    }

    fn dispatch(&self, matches: &ArgMatches) -> Result<Status, Failure> {
        if let (Some(("bench", matches)), Self::Bundled(entries)) = (matches.subcommand(), self) {
            return bench::bench(entries, &parse(matches)?);
        }
        match matches.subcommand() {
            Some(("run", matches)) => {
                let (entry, matches) = self.chosen_model(matches)?;
                self.run(entry, matches)
            }
            Some(("inspect", matches)) => inspect::inspect(&parse(matches)?),
            Some(("tune", matches)) => {
                let (entry, matches) = self.chosen_model(matches)?;
                let command = entry.augment(Command::new(""), TuneFlags::augment_args);
                overlap::check(&command, matches, entry.roles)?;
                tune::tune(&entry.name, &*(entry.build)(matches)?, &parse(matches)?)
            }
            _ => Err(Failure::usage("no command was given: try --help")),
        }
    }

    fn run(&self, entry: &ModelEntry, matches: &ArgMatches) -> Result<Status, Failure> {
        let flags: RunFlags = parse(matches)?;
        let command = entry.augment(Command::new(""), RunFlags::augment_args);
        match &flags.study.vary[..] {
            [] => {}
            [vary] => {
                return study::study(&entry.name, &self.plans(entry, &command, vary)?, &flags);
            }
            _ => return Err(BadFlag::new("--vary", "only one flag can be varied").into()),
        }
        if let Err(refusal) = overlap::check(&command, matches, entry.roles) {
            // Other ranks may see other files. They hear of it in the first step of their run.
            return match flags.cluster.mpi {
                true => on_mpi(|link| agree(Some(link), Err(refusal.into()))),
                false => Err(refusal.into()),
            };
        }
        let model = (entry.build)(matches)?;
        if flags.study.has_many_runs() {
            let plan = Plan { value: None, model, flags: flags.clone() };
            return study::study(&entry.name, &[plan], &flags);
        }
        let invocation = Invocation::new(&entry.name, &command, matches, entry.roles.incidental);
        run::run(&entry.name, &*model, &flags, &invocation)
    }

    /// Makes the model for each value, so that none is refused after others have run.
    fn plans(
        &self,
        entry: &ModelEntry,
        command: &Command,
        vary: &Vary,
    ) -> Result<Vec<Plan>, Failure> {
        entry.check_variable(&vary.flag)?;
        let checked = |value: &String| -> Result<ArgMatches, Failure> {
            let matches = self.matches_with(&vary.flag, value).map_err(|error| {
                let text = error.to_string();
                Failure::usage(
                    text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default(),
                )
            })?;
            let (_, matches) =
                self.chosen_model(matches.subcommand_matches("run").unwrap_or(&matches))?;
            overlap::check(command, matches, entry.roles)?;
            Ok(matches.clone())
        };
        // Making a model may write its files, so all are checked first.
        let all: Vec<_> = vary.values.iter().map(checked).collect::<Result<_, _>>()?;
        let plan = |(value, matches): (&String, &ArgMatches)| {
            Ok(Plan {
                value: Some(value.clone()),
                model: (entry.build)(matches)?,
                flags: parse(matches)?,
            })
        };
        vary.values.iter().zip(&all).map(plan).collect()
    }

    fn chosen_model<'m>(
        &self,
        matches: &'m ArgMatches,
    ) -> Result<(&ModelEntry, &'m ArgMatches), Failure> {
        let chosen = match self {
            Self::Single(entry) => Some((entry, matches)),
            Self::Bundled(entries) => matches.subcommand().and_then(|(name, matches)| {
                Some((entries.iter().find(|entry| entry.name == name)?, matches))
            }),
        };
        chosen.ok_or_else(|| Failure::usage("no model was given: try --help"))
    }
}
