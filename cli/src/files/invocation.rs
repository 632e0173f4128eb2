//! How a run was started: its command line, and the flags that clap has found in it.

use crate::facts::printable;
use clap::{Arg, ArgMatches, Command};
use std::ffi::OsStr;

/// A flag that has values, if only by default.
pub(crate) struct GivenFlag<'a> {
    pub(crate) arg: &'a Arg,
    pub(crate) values: Vec<&'a OsStr>,
}

impl<'a> GivenFlag<'a> {
    /// With those of the subcommand that was chosen.
    pub(crate) fn all(command: &'a Command, matches: &'a ArgMatches) -> Vec<Self> {
        let given = |arg: &'a Arg| {
            let values = matches.try_get_raw(arg.get_id().as_str()).ok()??;
            Some(Self { arg, values: values.collect() })
        };
        let mut flags: Vec<_> = command.get_arguments().filter_map(given).collect();
        if let Some((name, matches)) = matches.subcommand()
            && let Some(command) = command.find_subcommand(name)
        {
            flags.extend(Self::all(command, matches));
        }
        flags
    }

    /// As it is typed.
    pub(crate) fn name(&self) -> String {
        name_of(self.arg)
    }

    /// `None` for one of the model's.
    pub(crate) fn engine_id(&self) -> Option<&str> {
        self.arg.get_id().as_str().strip_prefix("engine.")
    }
}

fn name_of(arg: &Arg) -> String {
    match (arg.get_long(), arg.get_short()) {
        (Some(long), _) => format!("--{long}"),
        (None, Some(short)) => format!("-{short}"),
        (None, None) => format!("<{}>", arg.get_id()),
    }
}

/// What a checkpoint keeps of it, and what a message says about going on.
#[derive(Clone, Default)]
pub(crate) struct Invocation {
    /// The command line, as a shell takes it.
    pub(crate) command: String,
    /// The same with `--resume`.
    pub(crate) resume_command: String,
    /// A checksum of the model's name and flags as they were typed.
    pub(crate) model_flags: String,
}

impl Invocation {
    /// `command` is that of `run` for the model.
    pub(crate) fn new(
        model: &str,
        command: &Command,
        matches: &ArgMatches,
        incidental_flags: &[&str],
    ) -> Self {
        let mut checksum = crc32fast::Hasher::new();
        checksum.update(model.as_bytes());
        for flag in GivenFlag::all(command, matches) {
            let name = flag.name();
            if matches!(flag.engine_id(), None | Some("warm_up"))
                && !incidental_flags.contains(&&*name)
            {
                checksum.update(format!("{name}{:?}", flag.values).as_bytes());
            }
        }
        let mut words: Vec<_> =
            std::env::args_os().map(|word| word.to_string_lossy().into_owned()).collect();
        let typed = for_shell(&words);
        // The model may have taken the usual names.
        let name = |id| command.get_arguments().find(|arg| arg.get_id() == id).map(name_of);
        if let Some((checkpoint, resume)) = name("engine.checkpoint").zip(name("engine.resume"))
            && !words.contains(&resume)
            && let Some(at) = words.iter().position(|it| it.split('=').next() == Some(&checkpoint))
        {
            // At the end it could follow `--`, or a subcommand of the model.
            words.insert(at, resume);
        }
        Self {
            command: typed,
            resume_command: for_shell(&words),
            model_flags: format!("{:08x}", checksum.finalize()),
        }
    }

    /// The line that tells a user how to go on.
    pub(crate) fn how_to_go_on(&self) -> String {
        format!("to go on: {}\n", printable(&self.resume_command))
    }
}

fn for_shell(words: &[String]) -> String {
    // Only a NUL cannot be quoted, and no argument has one.
    shlex::try_join(words.iter().map(String::as_str)).unwrap_or_default()
}
