//! The commands, and which model they are for.

use crate::commands::bench::{self, BenchFlags};
use crate::commands::{run, tune};
use crate::entry::{ModelEntry, parse};
use crate::failure::{Failure, Status};
use crate::flags::{RunFlags, TuneFlags};
use crate::os::console;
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
        let outcome = match self.command().try_get_matches() {
            Ok(matches) => self.dispatch(&matches),
            Err(error) if error.use_stderr() => {
                console::print_to_stderr(&error.to_string());
                Ok(Status::BadUsage)
            }
            Err(help) => console::print(&help.to_string()).map(|()| Status::Done),
        };
        let status = outcome.unwrap_or_else(|failure| {
            console::print_failure(&failure);
            failure.status
        });
        ExitCode::from(status as u8)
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
        let mut program = program.subcommands([run, tune]);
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
                run::run(&entry.name, &*(entry.build)(matches)?, &parse(matches)?)
            }
            Some(("tune", matches)) => {
                let (entry, matches) = self.chosen_model(matches)?;
                tune::tune(&entry.name, &*(entry.build)(matches)?, &parse(matches)?)
            }
            _ => Err(Failure::usage("no command was given: try --help")),
        }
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
