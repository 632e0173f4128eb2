//! The commands, and which model they are for.

use crate::bench::{self, BenchFlags};
use crate::cluster::ClusterJob;
use crate::failure::{Failure, Status};
use crate::flags::{RunFlags, TuneFlags};
use crate::job::{Job, ModelJob};
use crate::scenario::Scenario;
use crate::{console, run_command, tune};
use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};
use std::any::TypeId;
use std::path::PathBuf;
use std::process::ExitCode;
use valleywarp::cluster::Distributable;

/// A model that the program offers.
pub(crate) struct Entry {
    name: String,
    is_hidden: bool,
    add_flags: fn(Command) -> Command,
    make_job: fn(&ArgMatches) -> Result<Box<dyn Job>, Failure>,
}

impl Entry {
    pub(crate) fn of<S: Scenario>(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            is_hidden: false,
            add_flags: S::augment_args,
            make_job: |matches| Ok(Box::new(ModelJob::<S>(parse::<S>(matches)?.model()?))),
        }
    }

    /// Leaves it out of the help.
    pub(crate) fn hidden(self) -> Self {
        Self { is_hidden: true, ..self }
    }

    /// Reads what would follow `valleywarp run`.
    pub(crate) fn parse_run(
        entries: &[Self],
        words: &str,
    ) -> Result<(Box<dyn Job>, RunFlags), Failure> {
        let name = words.split_whitespace().next();
        let entry = entries.iter().find(|entry| Some(&*entry.name) == name);
        let entry = entry.ok_or_else(|| Failure::usage("there is no such model"))?;
        let command = entry.augment(Command::new(&entry.name), RunFlags::augment_args);
        let matches =
            command.try_get_matches_from(words.split_whitespace()).map_err(Failure::usage)?;
        Ok(((entry.make_job)(&matches)?, parse(&matches)?))
    }

    /// One that can also run on several nodes.
    pub(crate) fn clustered<S: Scenario<Model: Distributable>>(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            add_flags: S::augment_args,
            is_hidden: false,
            make_job: |matches| {
                let is_on_mpi = matches!(matches.try_get_one("engine.mpi"), Ok(Some(true)));
                crate::bundled::SPANS_MACHINES.set(is_on_mpi);
                let job = ModelJob::<S>(parse::<S>(matches)?.model()?);
                Ok(Box::new(ClusterJob::new(job, matches)))
            },
        }
    }

    /// Adds the model's flags, and then the command's own.
    fn augment(&self, command: Command, add_flags: fn(Command) -> Command) -> Command {
        let command = (self.add_flags)(command.next_help_heading("Model"));
        let taken: Vec<_> =
            command.get_arguments().filter_map(Arg::get_long).map(String::from).collect();
        add_flags(command)
            .args_override_self(true)
            .mut_args(|arg| allow_signs(give_way(arg, &taken)))
    }
}

/// A model keeps the names of its flags, also when a later release adds one of them.
fn give_way(arg: Arg, taken: &[String]) -> Arg {
    let is_ours = arg.get_id().as_str().starts_with("engine.");
    match taken.iter().find(|&name| is_ours && arg.get_long() == Some(name)) {
        Some(name) => arg.long(format!("engine-{name}")),
        None => arg,
    }
}

/// Has `-1`, `-inf` or `-5MiB` refused as a value of its flag, and not as an unknown flag.
fn allow_signs(arg: Arg) -> Arg {
    let parses_to = arg.get_value_parser().type_id();
    let is_text = parses_to == TypeId::of::<String>() || parses_to == TypeId::of::<PathBuf>();
    if !arg.get_action().takes_values() {
        arg
    } else if is_text || arg.is_positional() || arg.get_num_args().is_some() {
        // These would swallow the next flag.
        arg.allow_negative_numbers(true)
    } else {
        arg.allow_hyphen_values(true)
    }
}

pub(crate) enum Program {
    /// `PROGRAM COMMAND [flags]`
    Single(Entry),
    /// `valleywarp COMMAND MODEL [flags]`
    Bundled(Vec<Entry>),
}

impl Program {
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
            failure.print();
            failure.status
        });
        ExitCode::from(status as u8)
    }

    fn command(&self) -> Command {
        let program = match self {
            Self::Single(entry) => {
                let about = (entry.add_flags)(Command::new("")).get_about().cloned();
                Command::new(&entry.name).about(about.unwrap_or_default())
            }
            Self::Bundled(_) => Command::new("valleywarp")
                .version(env!("CARGO_PKG_VERSION"))
                .about("Parallel discrete-event simulation, with the result of the sequential run"),
        };
        let run = self.for_models("run", RunFlags::augment_args).about("Run a simulation");
        let tune = self
            .for_models("tune", TuneFlags::augment_args)
            .about("Find the arena size, quota and batch for a simulation");
        let bench = matches!(self, Self::Bundled(_))
            .then(|| BenchFlags::augment_args(Command::new("bench")).args_override_self(true));
        program
            .subcommands([run, tune])
            .subcommands(bench)
            .subcommand_required(true)
            .arg_required_else_help(true)
    }

    fn for_models(&self, name: &'static str, add_flags: fn(Command) -> Command) -> Command {
        let entries = match self {
            Self::Single(entry) => return entry.augment(Command::new(name), add_flags),
            Self::Bundled(entries) => entries,
        };
        let of_model = |entry: &Entry| {
            let about = (entry.add_flags)(Command::new("")).get_about().cloned();
            entry
                .augment(Command::new(&entry.name).hide(entry.is_hidden), add_flags)
                .about(about.unwrap_or_default())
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
                run_command::run(&entry.name, &*(entry.make_job)(matches)?, &parse(matches)?)
            }
            Some(("tune", matches)) => {
                let (entry, matches) = self.chosen_model(matches)?;
                tune::command::tune(&entry.name, &*(entry.make_job)(matches)?, &parse(matches)?)
            }
            _ => Err(Failure::usage("no command was given: try --help")),
        }
    }

    fn chosen_model<'m>(
        &self,
        matches: &'m ArgMatches,
    ) -> Result<(&Entry, &'m ArgMatches), Failure> {
        let chosen = match self {
            Self::Single(entry) => Some((entry, matches)),
            Self::Bundled(entries) => matches.subcommand().and_then(|(name, matches)| {
                Some((entries.iter().find(|entry| entry.name == name)?, matches))
            }),
        };
        chosen.ok_or_else(|| Failure::usage("no model was given: try --help"))
    }
}

fn parse<F: FromArgMatches>(matches: &ArgMatches) -> Result<F, Failure> {
    F::from_arg_matches(matches).map_err(Failure::usage)
}

/// The name by which this program was started.
pub(crate) fn own_name() -> String {
    let path = PathBuf::from(std::env::args_os().next().unwrap_or_default());
    path.file_stem().map_or("model".into(), |stem| stem.to_string_lossy().into_owned())
}
