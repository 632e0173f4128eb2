//! The values of a model's own flags, by which checkpoints and ranks tell one run from another.

use crate::os::checksum::Checksum;
use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Command};
use serde::Serialize;
use std::any::TypeId;
use std::fs::File;
use std::path::{Path, PathBuf};
use valleywarp::{Digest, Model, Simulation};

#[derive(Clone, Debug, Default)]
pub(crate) struct ModelFlags {
    /// `None` for that of its type.
    model_name: Option<String>,
    flags: Vec<Flag>,
}

#[derive(Clone, Debug, Serialize)]
struct Flag {
    name: String,
    values: Vec<String>,
    #[serde(skip)]
    kind: Kind,
    #[serde(skip)]
    is_default: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    /// Where it names a file, only the contents count.
    Path,
    /// Where it names a file, the contents count too.
    Text,
    Other,
}

impl ModelFlags {
    /// `command` has the model's flags alone.
    pub(crate) fn new(model_name: Option<String>, command: &Command, matches: &ArgMatches) -> Self {
        let mut all = Self { model_name, flags: Vec::new() };
        all.add(command, matches, "");
        all
    }

    fn add(&mut self, command: &Command, matches: &ArgMatches, prefix: &str) {
        for arg in command.get_arguments() {
            let id = arg.get_id().as_str();
            let numbers = numbers_of(id, matches);
            let kind = kind_of(arg, numbers.is_some());
            let Some(values) = numbers.or_else(|| texts_of(id, matches)) else { continue };
            let name = arg.get_long().map_or_else(|| format!("<{id}>"), |long| format!("--{long}"));
            let is_default = matches.value_source(id) == Some(ValueSource::DefaultValue);
            self.flags.push(Flag { name: format!("{prefix}{name}"), values, kind, is_default });
        }
        if let Some((name, matches)) = matches.subcommand()
            && let Some(command) = command.find_subcommand(name)
        {
            let (values, kind) = (vec![name.to_owned()], Kind::Other);
            self.flags.push(Flag {
                name: format!("{prefix}command"),
                values,
                kind,
                is_default: false,
            });
            self.add(command, matches, &format!("{prefix}{name} "));
        }
    }

    /// Adds one of the engine's own that changes the model.
    pub(crate) fn add_number(&mut self, name: &str, value: impl ToString) {
        let values = vec![value.to_string()];
        self.flags.push(Flag { name: name.into(), values, kind: Kind::Other, is_default: false });
    }

    pub(crate) fn without(mut self, names: &[&str]) -> Self {
        self.flags.retain(|flag| !names.contains(&&*flag.name));
        self
    }

    pub(crate) fn digest(&self) -> Digest {
        Digest::of(&self.flags).unwrap_or_default()
    }

    /// Gives them to a run that has checkpoints. It reads the files that they name.
    pub(crate) fn record_in<'m, M: Model>(
        &self,
        mut simulation: Simulation<'m, M>,
    ) -> Simulation<'m, M> {
        if let Some(name) = &self.model_name {
            simulation = simulation.model_name(name);
        }
        for flag in &self.flags {
            let value = flag.value_with_contents();
            // So a flag that a later version adds does not refuse the checkpoints of earlier ones.
            simulation = if flag.is_default {
                simulation.checkpoint_parameter_or(&flag.name, &value, &value)
            } else {
                simulation.checkpoint_parameter(&flag.name, value)
            };
        }
        simulation
    }
}

impl Flag {
    fn value_with_contents(&self) -> String {
        let of_one = |text: &String| {
            let contents = (self.kind != Kind::Other).then(|| contents(Path::new(text))).flatten();
            let shown = if self.kind == Kind::Other { text.clone() } else { format!("{text:?}") };
            match (self.kind, contents) {
                (Kind::Path, Some(contents)) => format!("({contents})"),
                (_, Some(contents)) => format!("{shown} ({contents})"),
                (_, None) => shown,
            }
        };
        self.values.iter().map(of_one).collect::<Vec<_>>().join(" ")
    }
}

/// `None` unless it is a regular file that can be read.
fn contents(path: &Path) -> Option<String> {
    let file = File::open(Some(path).filter(|path| path.is_file())?).ok()?;
    let Checksum { bytes, crc32 } = Checksum::of(file).ok()?;
    Some(format!("a file of {bytes} bytes with CRC-32 {crc32:08x}"))
}

fn kind_of(arg: &Arg, is_number: bool) -> Kind {
    match arg.get_value_parser().type_id() {
        parsed if parsed == TypeId::of::<PathBuf>() => Kind::Path,
        _ if is_number || !arg.get_possible_values().is_empty() => Kind::Other,
        _ => Kind::Text,
    }
}

/// As they were parsed, so that `0.50` is `0.5`.
fn numbers_of(id: &str, matches: &ArgMatches) -> Option<Vec<String>> {
    macro_rules! parsed {
        ($($type:ty),*) => {$(
            if let Ok(Some(values)) = matches.try_get_many::<$type>(id) {
                return Some(values.map(ToString::to_string).collect());
            }
        )*};
    }
    parsed!(f64, f32, u64, u32, u16, u8, usize, i64, i32, bool);
    None
}

fn texts_of(id: &str, matches: &ArgMatches) -> Option<Vec<String>> {
    let typed = matches.try_get_raw(id).ok()??;
    Some(typed.map(|text| text.to_string_lossy().into_owned()).collect())
}
