//! A model's name and flags on the command line, and how it is made from them.

use crate::failure::Failure;
use crate::files::overlap::FlagRoles;
use crate::flags::RunFlags;
use crate::flags::model::ModelFlags;
use crate::flags::values::TimeText;
use crate::model_size;
use crate::runnable::Runnable;
use crate::runnable::multi_node::MultiNode;
use crate::runnable::single_node::{Checking, SingleNode};
use crate::runnable::storable::{AsStorable, BySerde};
use crate::scenario::{BadFlag, Scenario, TimeOf};
use clap::builder::StyledStr;
use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};
use std::any::TypeId;
use std::path::PathBuf;
use valleywarp::Checkpointable;
use valleywarp::cluster::Distributable;

type Build = dyn Fn(&ArgMatches) -> Result<Box<dyn Runnable>, Failure>;
type OnNodes<S> = fn(SingleNode<S>) -> Box<dyn Runnable>;

/// What a model can do beyond a run on one machine. Each needs more of its types.
pub(crate) struct Abilities<S: Scenario> {
    on_nodes: Option<OnNodes<S>>,
    storable: Option<&'static dyn AsStorable<S::Model>>,
    checking: Checking<S::Model>,
}

impl<S: Scenario> Abilities<S> {
    pub(crate) const NONE: Self =
        Self { on_nodes: None, storable: None, checking: |it| it.checking() };

    /// Not by way of [`NONE`](Self::NONE), whose checking mode would be compiled and never used.
    pub(crate) fn all() -> Self
    where
        S::Model: Checkpointable,
    {
        Self { on_nodes: None, storable: Some(&BySerde), checking: |it| it.checking_restores() }
            .with_clusters()
    }

    pub(crate) fn with_clusters(self) -> Self
    where
        S::Model: Distributable,
    {
        Self { on_nodes: Some(|single_node| Box::new(MultiNode { single_node })), ..self }
    }

    pub(crate) fn with_checkpoints(self) -> Self
    where
        S::Model: Checkpointable,
    {
        Self { storable: Some(&BySerde), checking: |it| it.checking_restores(), ..self }
    }

    /// Checkpoints know the model as `model_name`, or else by its type.
    pub(crate) fn entry(self, name: String, model_name: Option<String>) -> ModelEntry {
        let build = move |matches: &ArgMatches| -> Result<Box<dyn Runnable>, Failure> {
            model_size::set_spans_machines(self.on_nodes.is_some() && is_on_mpi(matches));
            let mut model = parse::<S>(matches)?.model()?;
            let mut model_flags =
                model_flags(&model_name, S::augment_args, matches, S::INCIDENTAL_FLAGS);
            if let Some(text) = warm_up(matches) {
                let time: TimeOf<S> = text.instant("--warm-up")?;
                let problem =
                    "this model's statistics always start at time zero: leave the flag out";
                model = S::with_warm_up(model, time)
                    .ok_or_else(|| BadFlag::new("--warm-up", problem))?;
                model_flags.add_number("--warm-up", time);
            }
            let single_node = SingleNode::<S> {
                model,
                model_flags,
                storable: self.storable,
                checking: self.checking,
            };
            Ok(match self.on_nodes {
                Some(on_nodes) => on_nodes(single_node),
                None => Box::new(single_node),
            })
        };
        let roles = FlagRoles { incidental: S::INCIDENTAL_FLAGS, written: &[] };
        ModelEntry {
            name,
            is_hidden: false,
            roles,
            add_flags: S::augment_args,
            build: Box::new(build),
        }
    }
}

fn is_on_mpi(matches: &ArgMatches) -> bool {
    matches!(matches.try_get_one("engine.mpi"), Ok(Some(true)))
}

fn warm_up(matches: &ArgMatches) -> Option<&TimeText> {
    matches.try_get_one("engine.warm_up").ok()?
}

fn model_flags(
    model_name: &Option<String>,
    add_flags: fn(Command) -> Command,
    matches: &ArgMatches,
    incidental: &[&str],
) -> ModelFlags {
    ModelFlags::new(model_name.clone(), &add_flags(Command::new("")), matches).without(incidental)
}

/// A model that the program offers.
pub(crate) struct ModelEntry {
    pub(crate) name: String,
    pub(crate) is_hidden: bool,
    pub(crate) roles: FlagRoles,
    add_flags: fn(Command) -> Command,
    pub(crate) build: Box<Build>,
}

impl ModelEntry {
    /// Leaves it out of the help.
    pub(crate) fn hidden(self) -> Self {
        Self { is_hidden: true, ..self }
    }

    /// Reads what would follow `valleywarp run`.
    pub(crate) fn parse_run(
        entries: &[Self],
        words: &str,
    ) -> Result<(Box<dyn Runnable>, RunFlags), Failure> {
        let name = words.split_whitespace().next();
        let entry = entries.iter().find(|entry| Some(&*entry.name) == name);
        let entry = entry.ok_or_else(|| Failure::usage("there is no such model"))?;
        let command = entry.augment(Command::new(&entry.name), RunFlags::augment_args);
        let matches =
            command.try_get_matches_from(words.split_whitespace()).map_err(Failure::usage)?;
        Ok(((entry.build)(&matches)?, parse(&matches)?))
    }

    /// Refuses a flag that `--vary` cannot take. It is named without its dashes.
    pub(crate) fn check_variable(&self, flag: &str) -> Result<(), BadFlag> {
        let command = self.augment(Command::new(""), RunFlags::augment_args);
        let is_variable = |arg: &&Arg| {
            let of_engine = arg.get_id().as_str().strip_prefix("engine.");
            arg.get_action().takes_values() && matches!(of_engine, None | Some("end" | "warm_up"))
        };
        let names: Vec<_> =
            command.get_arguments().filter(is_variable).filter_map(Arg::get_long).collect();
        if names.contains(&flag) {
            return Ok(());
        }
        Err(BadFlag::new(
            "--vary",
            format!("'{flag}' is none of the flags that can be varied: {}", names.join(", ")),
        ))
    }

    /// The model's line in the help.
    pub(crate) fn about(&self) -> StyledStr {
        (self.add_flags)(Command::new("")).get_about().cloned().unwrap_or_default()
    }

    /// Adds the model's flags, and then the command's own.
    pub(crate) fn augment(&self, command: Command, add_flags: fn(Command) -> Command) -> Command {
        let command = (self.add_flags)(command.next_help_heading("Model"));
        let taken: Vec<_> =
            command.get_arguments().filter_map(Arg::get_long).map(String::from).collect();
        add_flags(command)
            .args_override_self(true)
            .mut_args(|arg| allow_signs(prefix_if_taken(arg, &taken)))
    }
}

/// A model keeps the names of its flags, also when a later release adds one of them.
fn prefix_if_taken(arg: Arg, taken: &[String]) -> Arg {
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

pub(crate) fn parse<F: FromArgMatches>(matches: &ArgMatches) -> Result<F, Failure> {
    F::from_arg_matches(matches).map_err(Failure::usage)
}
