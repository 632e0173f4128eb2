//! Describing a type by what its `Deserialize` asks for, so that a change to it can be named.
//!
//! A description has the names and the order of fields and variants, and the kinds of numbers. It has
//! nothing of the compiler or the platform, and no value of the type is needed to make it. Its text is
//! part of the stored format.

mod probe;
mod sample;
#[cfg(test)]
mod tests;

use core::fmt::{self, Display, Write};
use serde::de::DeserializeOwned;
use serde::{Serialize, Serializer};

/// How much of two descriptions is shown before their first difference, and from it on.
const BYTES_BEFORE: usize = 32;
const BYTES_AFTER: usize = 56;

/// The text of a type. It is written anew each time, since there may be no memory to keep it in.
#[derive(Clone, Copy)]
pub struct Description(fn(&mut dyn Write));

impl Description {
    /// That of `T`.
    pub fn of<T: DeserializeOwned>() -> Self {
        Self(probe::describe::<T>)
    }

    /// The one that `describe` writes.
    pub fn by(describe: fn(&mut dyn Write)) -> Self {
        Self(describe)
    }

    /// An excerpt of `saved` and one of this description, unless they are the same. `keep` stores each.
    pub fn difference_from<T>(self, saved: &str, keep: fn(&dyn Display) -> T) -> Option<[T; 2]> {
        let mut comparison = Comparison { saved, common: 0, rest: heapless::String::new() };
        self.0(&mut comparison);
        let Comparison { common, rest, .. } = comparison;
        if common == saved.len() && rest.is_empty() {
            return None;
        }
        let start = saved.floor_char_boundary(common.saturating_sub(BYTES_BEFORE));
        let end = saved.floor_char_boundary(common + BYTES_AFTER);
        let ellipsis = |is_cut| if is_cut { "…" } else { "" };
        let excerpt = |rest: &str, is_cut| {
            let (before, after) = (ellipsis(start > 0), ellipsis(is_cut));
            keep(&format_args!("{before}{}{rest}{after}", &saved[start..common]))
        };
        let is_full = rest.len() + size_of::<char>() > BYTES_AFTER;
        Some([excerpt(&saved[common..end], end < saved.len()), excerpt(&rest, is_full)])
    }
}

impl Display for Description {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = KeepsError { out: formatter, result: Ok(()) };
        self.0(&mut text);
        text.result
    }
}

impl Serialize for Description {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

struct KeepsError<'w> {
    out: &'w mut dyn Write,
    result: fmt::Result,
}

impl Write for KeepsError<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.result = self.result.and_then(|()| self.out.write_str(text));
        self.result
    }
}

/// Takes a description, and keeps how far it agrees with another and what follows.
struct Comparison<'s> {
    saved: &'s str,
    common: usize,
    rest: heapless::String<BYTES_AFTER>,
}

impl Write for Comparison<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for character in text.chars() {
            if self.rest.is_empty() && self.saved[self.common..].starts_with(character) {
                self.common += character.len_utf8();
            } else {
                self.rest.push(character).map_err(|_| fmt::Error)?;
            }
        }
        Ok(())
    }
}
