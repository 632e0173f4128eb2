//! The values of the primary inputs in each cycle.

use super::bench::{quoted, statements};
use super::netlist::ReadError;
use alloc::format;
use alloc::vec::Vec;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Vectors {
    pub(super) cycles: u32,
    inputs: usize,
    bits: Vec<bool>,
}

fn is_gap(character: char) -> bool {
    character.is_whitespace() || ",;_\"\u{feff}".contains(character)
}

/// Whether a line such as `#N/A,1,0` or `#REF!,1,0` only looks like a comment.
fn starts_with_error(line: &str) -> bool {
    let is_error = |cell: &str| {
        cell.strip_prefix('#').is_some_and(|name| {
            !name.contains(char::is_lowercase)
                && name.contains(char::is_uppercase)
                && (name.starts_with("N/") || name == "NV" || name.ends_with(['!', '?']))
        })
    };
    let mut cells = line.split(is_gap).filter(|cell| !cell.is_empty());
    cells.next().is_some_and(is_error) && cells.all(|it| matches!(it, "0" | "1") || is_error(it))
}

impl Vectors {
    pub(super) fn read(text: &str, inputs: usize) -> Result<Self, ReadError> {
        let (mut cycles, mut bits) = (0u32, Vec::new());
        if let Some((line, vector)) = (1..).zip(text.lines()).find(|it| starts_with_error(it.1)) {
            let problem = format!(
                "{} starts with a spreadsheet's error value: mend it, or put a space after the # of a comment",
                quoted(vector)
            );
            return Err(ReadError::at(line, problem));
        }
        for (line, vector) in statements(text).filter(|(_, line)| !line.chars().all(is_gap)) {
            let before = bits.len();
            for digit in vector.chars().filter(|&it| !is_gap(it)) {
                if !matches!(digit, '0' | '1') {
                    let problem =
                        format!("{} has {digit:?}, but a vector is of 0s and 1s", quoted(vector));
                    return Err(ReadError::at(line, problem));
                }
                bits.push(digit == '1');
            }
            let length = bits.len() - before;
            if length != inputs {
                let problem =
                    format!("the vector has {length} bits, but the circuit has {inputs} inputs");
                return Err(ReadError::at(line, problem));
            }
            cycles =
                cycles.checked_add(1).ok_or_else(|| ReadError::at(line, "there are too many"))?;
        }
        if cycles == 0 {
            return Err(ReadError::of_all("it is empty: there is no line of 0s and 1s"));
        }
        Ok(Self { cycles, inputs, bits })
    }

    pub(super) fn bit(&self, cycle: u32, input: u32) -> bool {
        self.bits[cycle as usize * self.inputs + input as usize]
    }
}
