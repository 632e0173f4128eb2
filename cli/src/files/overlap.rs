//! Refusing a command that would write to one of its other files.

use super::invocation::GivenFlag;
use crate::os::file_id::{FileId, Place};
use crate::os::streams::{Stream, names_descriptor};
use crate::scenario::BadFlag;
use clap::{Arg, ArgMatches, Command, ValueHint};
use std::any::TypeId;
use std::path::Path;
use valleywarp::CheckpointFile;

/// What a program says about its model's flags, as they are typed.
#[derive(Clone, Copy, Default)]
pub(crate) struct FlagRoles {
    /// They do not change the result, so the model may well write to their files.
    pub(crate) incidental: &'static [&'static str],
    pub(crate) written: &'static [&'static str],
}

/// What a run does with a file. Of two that overlap, the message blames the later.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Role {
    /// The model's results depend on it.
    Input,
    /// The model may read it, write it, or mean no file at all.
    Unknown,
    Restored,
    /// The shell has sent stdout or stderr to it.
    Printed,
    Checkpoint,
    Written,
}

struct NamedFile {
    name: String,
    role: Role,
    place: Place,
}

/// It opens no file, and so comes before the model is made. `command` is the one for the model.
pub(crate) fn check(
    command: &Command,
    matches: &ArgMatches,
    roles: FlagRoles,
) -> Result<(), BadFlag> {
    let flags = GivenFlag::all(command, matches);
    let mut files: Vec<_> = flags.iter().flat_map(|flag| files_of(flag, roles)).collect();
    files.extend(stream_file(Stream::Stdout, "stdout", Role::Printed));
    files.extend(stream_file(Stream::Stderr, "stderr", Role::Printed));
    files.sort_by_key(|file| file.role);
    for (at, later) in files.iter().enumerate() {
        let is_harmed = |it: &&NamedFile| it.place == later.place && harms(later, it);
        if let Some(earlier) = files[..at].iter().find(is_harmed) {
            let [blamed, other] =
                if later.role == Role::Printed { [earlier, later] } else { [later, earlier] };
            let problem = format!("it is the same file as {}: give each its own", other.name);
            return Err(BadFlag::new(&blamed.name, problem));
        }
    }
    Ok(())
}

fn harms(later: &NamedFile, earlier: &NamedFile) -> bool {
    match (later.role, earlier.role) {
        (Role::Input | Role::Unknown | Role::Restored, _) => false,
        // An error has to go somewhere, and refusing would print it there too.
        (Role::Printed, role) => {
            later.name == "stdout" && matches!(role, Role::Input | Role::Restored)
        }
        // The one is read before the other replaces it.
        (Role::Checkpoint, Role::Restored) => false,
        // A destination that is such a stream is written through it.
        (Role::Written, Role::Printed) => false,
        (Role::Checkpoint | Role::Written, _) => true,
    }
}

fn files_of(flag: &GivenFlag<'_>, roles: FlagRoles) -> Vec<NamedFile> {
    let name = flag.name();
    let at =
        |path: &Path, role| Some(NamedFile { name: name.clone(), role, place: Place::at(path)? });
    let mut files = Vec::new();
    for path in flag.values.iter().map(Path::new) {
        let is_dash = path == Path::new("-");
        match flag.engine_id() {
            Some("output" | "series") if is_dash => {}
            Some("output" | "series" | "report") => files.extend(at(path, Role::Written)),
            Some("restore") => files.extend(at(path, Role::Restored)),
            Some("checkpoint") => {
                files.extend(at(path, Role::Checkpoint));
                let name = format!("a temporary file of {name}");
                let scratch = CheckpointFile::scratch_files(path);
                let places = scratch.iter().filter_map(|path| Place::at(path));
                let role = Role::Written;
                files.extend(places.map(|place| NamedFile { name: name.clone(), role, place }));
            }
            Some(_) => {}
            None if roles.written.contains(&&*name) => {
                files.extend(at(path, Role::Written).filter(|_| !is_dash));
            }
            None if is_path(flag.arg) => {
                let has_contents = path.metadata().is_ok_and(|metadata| metadata.len() > 0);
                let is_input =
                    has_contents && !roles.incidental.contains(&&*name) && !names_descriptor(path);
                files.extend(at(path, if is_input { Role::Input } else { Role::Unknown }));
                if is_dash {
                    files.extend(stream_file(Stream::Stdin, &name, Role::Unknown));
                }
            }
            None if is_text(flag.arg) && path.is_file() => files.extend(at(path, Role::Unknown)),
            None => {}
        }
    }
    files
}

/// `None` unless the stream is a regular file.
fn stream_file(stream: Stream, name: &str, role: Role) -> Option<NamedFile> {
    let file = stream.duplicate().ok().filter(|it| it.metadata().is_ok_and(|it| it.is_file()))?;
    Some(NamedFile { name: name.into(), role, place: Place::File(FileId::of(&file)?) })
}

/// Clap gives a `PathBuf` such a hint by itself.
fn is_path(arg: &Arg) -> bool {
    matches!(
        arg.get_value_hint(),
        ValueHint::AnyPath | ValueHint::FilePath | ValueHint::ExecutablePath
    )
}

/// A `String`, or a type of the program's own, which may be the name of a file.
fn is_text(arg: &Arg) -> bool {
    macro_rules! ids {
        ($($type:ty),*) => { [$(TypeId::of::<$type>()),*] };
    }
    let numbers = ids!(f64, f32, u64, u32, u16, u8, usize, i64, i32, i16, i8, isize, bool);
    arg.get_value_hint() == ValueHint::Unknown
        && arg.get_possible_values().is_empty()
        && numbers.iter().all(|number| arg.get_value_parser().type_id() != *number)
}
