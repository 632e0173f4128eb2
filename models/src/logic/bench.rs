//! Reading the `.bench` format of the ISCAS and ITC circuits, and of the ABC synthesis tool.

use super::netlist::{Kind, Netlist, ReadError, Signal};
use super::table::{MOST_TABLE_OPERANDS, read_table};
use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::ops::RangeInclusive;

const MOST_SIGNALS: usize = 20_000_000;
const MOST_OPERANDS: usize = u16::MAX as usize;
const ANY: RangeInclusive<usize> = 1..=MOST_OPERANDS;
const KINDS: [(&str, Kind, RangeInclusive<usize>); 15] = [
    ("AND", Kind::And, ANY),
    ("NAND", Kind::Nand, ANY),
    ("OR", Kind::Or, ANY),
    ("NOR", Kind::Nor, ANY),
    ("XOR", Kind::Xor, ANY),
    ("XNOR", Kind::Xnor, ANY),
    ("NOT", Kind::Nand, 1..=1),
    ("INV", Kind::Nand, 1..=1),
    ("BUF", Kind::And, 1..=1),
    ("BUFF", Kind::And, 1..=1),
    ("LUT", Kind::Table, 0..=MOST_TABLE_OPERANDS),
    ("DFF", Kind::FlipFlop, 1..=1),
    ("DFFRSE", Kind::FlipFlop, 5..=5),
    ("VDD", Kind::And, 0..=0),
    ("GND", Kind::Or, 0..=0),
];
/// These may be read without being defined.
const CONSTANTS: [(&str, Kind); 2] = [("vdd", Kind::And), ("gnd", Kind::Or)];
const NO_STATEMENT: &str = "is none of INPUT(name), OUTPUT(name) and name = GATE(name, ...), which a \
    .bench netlist is made of";

enum Statement<'t> {
    Output(&'t str),
    Signal(Definition<'t>),
}

struct Definition<'t> {
    line: usize,
    name: &'t str,
    kind: Kind,
    operands: Vec<&'t str>,
    table: Box<[u64]>,
}

impl<'t> Definition<'t> {
    fn without_operands(line: usize, name: &'t str, kind: Kind) -> Self {
        Self { line, name, kind, operands: Vec::new(), table: [].into() }
    }
}

/// The lines that are neither empty nor comments, with their numbers.
pub(super) fn statements(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let lines = (1..).zip(text.trim_start_matches('\u{feff}').lines());
    lines
        .map(|(number, line)| (number, line.split('#').next().unwrap_or(line).trim()))
        .filter(|(_, line)| !line.is_empty())
}

/// For a message.
pub(super) fn quoted(text: &str) -> String {
    const MOST_CHARACTERS: usize = 60;
    let shown: String = text.chars().take(MOST_CHARACTERS).collect();
    format!("'{}{}'", shown.escape_debug(), if shown.len() < text.len() { "…" } else { "" })
}

impl Netlist {
    /// Reads a `.bench` file. Keywords may have either case, and names have the case that they are given.
    /// A signal may be used before it is defined. It also reads the `LUT` and `DFFRSE` that ABC writes.
    ///
    /// # Errors
    ///
    /// A line that is no statement, a signal that is not defined or is defined twice, a loop of gates, no
    /// signal, or over 20 million.
    pub fn from_bench(text: &str) -> Result<Self, ReadError> {
        let (mut definitions, mut outputs) = (Vec::<Definition<'_>>::new(), Vec::new());
        let mut numbers = BTreeMap::new();
        for (line, text) in statements(text) {
            if definitions.len() + outputs.len() == MOST_SIGNALS {
                return Err(ReadError::at(line, "there are more than 20 million signals"));
            }
            match statement(line, text).map_err(|problem| ReadError::at(line, problem))? {
                Statement::Output(name) => outputs.push((line, name)),
                Statement::Signal(definition) => {
                    if let Some(first) = numbers.insert(definition.name, definitions.len() as u32) {
                        let (name, first) =
                            (quoted(definition.name), definitions[first as usize].line);
                        let problem = format!("{name} is defined twice, first on line {first}");
                        return Err(ReadError::at(line, problem));
                    }
                    definitions.push(definition);
                }
            }
        }
        for constant in constants_read_by(&definitions) {
            numbers.entry(constant.name).or_insert_with(|| {
                definitions.push(constant);
                definitions.len() as u32 - 1
            });
        }
        let number_of = |line, name: &str| {
            let undefined = || format!("{} is undefined: no INPUT or gate drives it", quoted(name));
            numbers.get(name).copied().ok_or_else(|| ReadError::at(line, undefined()))
        };
        let signal_of = |it: &Definition<'_>| {
            let operands: Result<_, _> =
                it.operands.iter().map(|name| number_of(it.line, name)).collect();
            let table = it.table.clone();
            Ok(Signal { name: it.name.into(), kind: it.kind, operands: operands?, table })
        };
        let signals: Vec<_> = definitions.iter().map(signal_of).collect::<Result<_, _>>()?;
        let outputs: Vec<_> =
            outputs.iter().map(|&(line, name)| number_of(line, name)).collect::<Result<_, _>>()?;
        if signals.is_empty() {
            return Err(ReadError::of_all("it is empty: there is no INPUT and no gate"));
        }
        let inputs = (0..).zip(&signals).filter(|(_, it)| it.kind == Kind::Input);
        let inputs: Vec<_> = inputs.map(|(number, _)| number).collect();
        Self::new(signals, &inputs, &outputs).map_err(|gates| loop_error(&gates, &definitions))
    }
}

fn constants_read_by<'t>(definitions: &[Definition<'t>]) -> Vec<Definition<'t>> {
    let if_read = |(name, kind)| {
        let reader = definitions.iter().find(|it| it.operands.contains(&name))?;
        Some(Definition::without_operands(reader.line, name, kind))
    };
    CONSTANTS.into_iter().filter_map(if_read).collect()
}

fn loop_error(gates: &[u32], definitions: &[Definition<'_>]) -> ReadError {
    const MOST_NAMED: usize = 8;
    let gates = gates.iter().map(|&gate| &definitions[gate as usize]);
    let named =
        gates.clone().take(MOST_NAMED).map(|it| format!("{} (line {})", quoted(it.name), it.line));
    let more = if gates.len() > MOST_NAMED { ", …" } else { "" };
    let problem = format!(
        "a combinational loop, with no flip-flop in it, goes through {}{more}",
        named.collect::<Vec<_>>().join(", ")
    );
    ReadError::at(gates.clone().next().map_or(0, |first| first.line), problem)
}

fn statement(line: usize, text: &str) -> Result<Statement<'_>, String> {
    let no_statement = || format!("{} {NO_STATEMENT}", quoted(text));
    let (target, call) =
        text.split_once('=').map_or((None, text), |(name, call)| (Some(name), call));
    let (keyword, operands) = match call.split_once('(') {
        Some((keyword, rest)) => (keyword.trim(), rest.strip_suffix(')').ok_or_else(no_statement)?),
        None => (call.trim(), ""),
    };
    let operands = operands.split(',').filter(|_| !operands.trim().is_empty());
    let operands = operands.map(checked_name).collect::<Result<Vec<_>, _>>()?;
    let Some(name) = target.map(checked_name).transpose()? else {
        return match operands[..] {
            [name] if keyword.eq_ignore_ascii_case("OUTPUT") => Ok(Statement::Output(name)),
            [name] if keyword.eq_ignore_ascii_case("INPUT") => {
                Ok(Statement::Signal(Definition::without_operands(line, name, Kind::Input)))
            }
            _ => Err(no_statement()),
        };
    };
    gate(line, name, keyword, operands).map(Statement::Signal)
}

fn gate<'t>(
    line: usize,
    name: &'t str,
    keyword: &str,
    mut operands: Vec<&'t str>,
) -> Result<Definition<'t>, String> {
    let (keyword, digits) = match keyword.split_at_checked("LUT".len()) {
        Some((start, digits)) if start.eq_ignore_ascii_case("LUT") => (start, digits.trim()),
        _ => (keyword, ""),
    };
    let Some((keyword, kind, counts)) = KINDS.iter().find(|it| it.0.eq_ignore_ascii_case(keyword))
    else {
        let known = KINDS.map(|it| it.0).join(", ");
        return Err(format!("{} is no known gate: those are {known}", quoted(keyword)));
    };
    if !counts.contains(&operands.len()) {
        let (least, most) = (counts.start(), counts.end());
        let range = if least == most { format!("{most}") } else { format!("{least} to {most}") };
        return Err(format!("{keyword} cannot have {} inputs: give it {range}", operands.len()));
    }
    if *kind == Kind::FlipFlop
        && let Some(pin) = operands.drain(1..).find(|pin| !pin.eq_ignore_ascii_case("gnd"))
    {
        return Err(format!(
            "{keyword} is read only with gnd after its first input, as ABC writes it: make {} act through gates before a DFF",
            quoted(pin)
        ));
    }
    let table = if *kind == Kind::Table { read_table(digits, operands.len())? } else { [].into() };
    Ok(Definition { line, name, kind: *kind, operands, table })
}

fn checked_name(text: &str) -> Result<&str, String> {
    let name = text.trim();
    if name.contains(char::REPLACEMENT_CHARACTER) {
        Err(format!("{} is not in UTF-8: save the file in that", quoted(name)))
    } else if name.is_empty() || name.contains(|it: char| it.is_whitespace() || "(),=".contains(it))
    {
        Err(format!("{} cannot be the name of a signal in a .bench netlist", quoted(name)))
    } else {
        Ok(name)
    }
}
