//! The values of a model's own flags, by which checkpoints and ranks tell one run from another.

use crate::facts::printable;
use crate::input::record::{EdgeListReading, Record, is_pipe, record_of};
use crate::os::checksum::Checksum;
use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Command};
use std::any::TypeId;
use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf};
use valleywarp::{Model, Simulation};

/// By the flags' names, as a checkpoint has them.
pub(crate) type FlagValues = BTreeMap<String, String>;

#[derive(Clone, Debug, Default)]
pub(crate) struct ModelFlags {
    /// `None` for that of its type.
    model_name: Option<String>,
    flags: Vec<Flag>,
}

#[derive(Clone, Debug)]
struct Flag {
    name: String,
    values: Vec<String>,
    kind: Kind,
    is_default: bool,
    /// Of the values that the program's own readers have read as files.
    records: BTreeMap<String, Record>,
}

/// A flag in which this run differs from another. `None` stands for one that is not given.
pub(crate) struct Difference {
    pub(crate) flag: String,
    pub(crate) other: Option<String>,
    pub(crate) own: Option<String>,
}

impl Difference {
    /// The other run's flag, and this one's.
    pub(crate) fn shown(&self) -> [String; 2] {
        [&self.other, &self.own].map(|value| match value {
            Some(value) => printable(&format!("{} {value}", self.flag)),
            None => printable(&format!("no {}", self.flag)),
        })
    }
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
    /// `command` has the model's flags alone. The model has to be made first.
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
            self.flags
                .push(Flag { is_default, ..Flag::new(format!("{prefix}{name}"), values, kind) });
        }
        if let Some((name, matches)) = matches.subcommand()
            && let Some(command) = command.find_subcommand(name)
        {
            self.flags.push(Flag::new(format!("{prefix}command"), vec![name.into()], Kind::Other));
            self.add(command, matches, &format!("{prefix}{name} "));
        }
    }

    /// Adds one of the engine's own that changes the model.
    pub(crate) fn add_number(&mut self, name: &str, value: impl ToString) {
        self.flags.push(Flag::new(name.into(), vec![value.to_string()], Kind::Other));
    }

    pub(crate) fn without(mut self, names: &[&str]) -> Self {
        self.flags.retain(|flag| !names.contains(&&*flag.name));
        self
    }

    /// It reads the files that they name.
    pub(crate) fn values(&self) -> FlagValues {
        self.flags.iter().map(|flag| (flag.name.clone(), flag.value_with_contents())).collect()
    }

    /// As a restore finds them. It reads the files that they name.
    pub(crate) fn differences_from(&self, saved: &FlagValues) -> Vec<Difference> {
        let mut differences = Vec::new();
        for flag in &self.flags {
            let (other, own) = (saved.get(&flag.name).cloned(), Some(flag.value_against(saved)));
            if other != own && !(other.is_none() && flag.is_default) {
                differences.push(Difference { flag: flag.name.clone(), other, own });
            }
        }
        let is_dropped = |(name, _): &(&String, _)| self.flags.iter().all(|it| it.name != **name);
        differences.extend(saved.iter().filter(is_dropped).map(|(name, value)| Difference {
            flag: name.clone(),
            other: Some(value.clone()),
            own: None,
        }));
        differences
    }

    pub(crate) fn names_a_pipe(&self) -> bool {
        self.flags.iter().any(Flag::names_a_pipe)
    }

    /// The flags with a pipe of which `other` has only the path.
    pub(crate) fn uncompared_pipes(&self, other: &FlagValues) -> impl Iterator<Item = &str> {
        self.flags.iter().filter(|flag| flag.is_pipe_by_path_in(other)).map(|flag| &*flag.name)
    }

    /// By flag.
    pub(crate) fn edge_lists(&self) -> BTreeMap<String, EdgeListReading> {
        let of_flag = |flag: &Flag| {
            Some((flag.name.clone(), flag.records.values().find_map(|it| it.edge_list.clone())?))
        };
        self.flags.iter().filter_map(of_flag).collect()
    }

    /// Gives them to a run that has checkpoints. It reads the files that they name. `saved` is needed only
    /// if one is a pipe.
    pub(crate) fn record_in<'m, M: Model>(
        &self,
        mut simulation: Simulation<'m, M>,
        saved: &FlagValues,
    ) -> Simulation<'m, M> {
        if let Some(name) = &self.model_name {
            simulation = simulation.model_name(name);
        }
        for flag in &self.flags {
            let value = flag.value_against(saved);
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
    fn new(name: String, values: Vec<String>, kind: Kind) -> Self {
        let paths = values.iter().filter(|_| kind == Kind::Path);
        let records =
            paths.filter_map(|it| Some((it.clone(), record_of(Path::new(it))?))).collect();
        Self { name, values, kind, is_default: false, records }
    }

    fn names_a_pipe(&self) -> bool {
        self.kind != Kind::Other && self.values.iter().any(|it| is_pipe(Path::new(it)))
    }

    fn is_pipe_by_path_in(&self, other: &FlagValues) -> bool {
        self.names_a_pipe() && other.get(&self.name) == Some(&self.value_by(checksum_of_file))
    }

    /// The checkpoints of 0.1.1 know every pipe by its path, and have to open.
    fn value_against(&self, saved: &FlagValues) -> String {
        if self.is_pipe_by_path_in(saved) {
            self.value_by(checksum_of_file)
        } else {
            self.value_with_contents()
        }
    }

    fn value_with_contents(&self) -> String {
        let as_read = |path: &str| self.records.get(path)?.checksum;
        self.value_by(|path| as_read(path).or_else(|| checksum_of_file(path)))
    }

    fn value_by(&self, checksum_of: impl Fn(&str) -> Option<Checksum>) -> String {
        let of_one = |text: &String| {
            let checksum = (self.kind != Kind::Other).then(|| checksum_of(text)).flatten();
            let contents = checksum
                .map(|it| format!("a file of {} bytes with CRC-32 {:08x}", it.bytes, it.crc32));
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
fn checksum_of_file(path: &str) -> Option<Checksum> {
    let file = File::open(Some(Path::new(path)).filter(|path| path.is_file())?).ok()?;
    Checksum::of(file).ok()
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
