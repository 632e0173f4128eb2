//! One line of a table, and the cells in it.

use super::missing::{is_marker, starts_with_error_value};
use std::borrow::Cow;

pub(super) type Row = Vec<String>;

pub(super) fn filled(row: &Row) -> impl Iterator<Item = &str> {
    row.iter().map(String::as_str).filter(|cell| !cell.is_empty())
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum LineKind {
    /// An empty row, or a comment.
    Nothing,
    /// Such as `#rust`: a comment, or a name.
    Doubtful,
    Row,
}

pub(super) fn kind_of(line: &str) -> LineKind {
    let text =
        line.trim_start_matches(|it: char| it.is_whitespace() || matches!(it, ',' | ';' | '"'));
    match text.strip_prefix(['#', '%']) {
        Some(_) if starts_with_error_value(text) => LineKind::Row,
        Some(rest) if rest.starts_with(char::is_alphanumeric) => LineKind::Doubtful,
        Some(_) => LineKind::Nothing,
        None if text.strip_prefix("//").is_some_and(starts_with_host) => LineKind::Doubtful,
        // A spreadsheet's own note of its separator is as good as a comment.
        None if text.is_empty() || text.starts_with("//") || text.starts_with("sep=") => {
            LineKind::Nothing
        }
        None => LineKind::Row,
    }
}

/// As a web address does that leaves out its scheme.
fn starts_with_host(text: &str) -> bool {
    let host = text.split(|it: char| !it.is_alphanumeric() && !matches!(it, '.' | '-')).next();
    host.is_some_and(|host| host.trim_matches('.').contains('.'))
}

pub(super) fn is_web_address(text: &str) -> bool {
    text.contains(":/")
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Separator {
    /// Any run of white space.
    Spaces,
    Character(char),
}

impl Separator {
    /// That of some rows, of which the last has an edge.
    pub(super) fn of(rows: &[&str]) -> Self {
        const CANDIDATES: [char; 4] = ['\t', ';', ',', '|'];
        let row = rows.last().map_or("", |row| row.trim_matches(' '));
        // After a number, the next character decides: a later one may be a decimal comma.
        let after_number = row.trim_start_matches(|it: char| it.is_ascii_digit());
        if after_number.len() < row.len() {
            match after_number.trim_start_matches(' ').chars().next() {
                Some(next) if CANDIDATES.contains(&next) => return Self::Character(next),
                Some('0'..='9') => return Self::Spaces,
                _ => {}
            }
        }
        let unquoted: String = row.split('"').step_by(2).collect::<Vec<_>>().join("_");
        let words: Vec<_> = unquoted.split(' ').collect();
        let has_weight = words.len() > 2
            && !words[..2].concat().contains(CANDIDATES)
            && (is_number(words[2]) || words[2].starts_with('{'));
        // A web address may hold any of them but the tab, and no space.
        let is_one_address = |word: &&str| {
            word.matches(":/").count() == 1 && !word.ends_with(CANDIDATES) && !word.contains('\t')
        };
        let has_addresses = words.len() > 1 && words[..2].iter().all(is_one_address);
        // Of equals this takes the last, and so the first candidate.
        let in_last = CANDIDATES.into_iter().rev().filter(|&it| unquoted.contains(it));
        let found = in_last.max_by_key(|&it| rows.iter().filter(|row| row.contains(it)).count());
        found.filter(|_| !has_weight && !has_addresses).map_or(Self::Spaces, Self::Character)
    }

    /// Its cells, trimmed and without their quotes. `None` stands for one whose quote is not closed.
    pub(super) fn split(self, row: &str) -> impl Iterator<Item = Option<Cow<'_, str>>> {
        let is_end = move |it: char| match self {
            Self::Spaces => it.is_whitespace(),
            Self::Character(separator) => it == separator,
        };
        let is_padding =
            move |it: char| it.is_whitespace() && (self == Self::Spaces || !is_end(it));
        let mut rest = Some(row);
        std::iter::from_fn(move || {
            let text = rest.take()?.trim_start_matches(is_padding);
            if text.is_empty() && self == Self::Spaces {
                return None;
            }
            let Some(quoted) = text.strip_prefix('"') else {
                let (cell, after) =
                    text.split_once(is_end).map_or((text, None), |it| (it.0, Some(it.1)));
                rest = after;
                return Some(Some(cell.trim_end().into()));
            };
            // It ends at the first separator after an odd number of quotes.
            let mut is_closed = false;
            let mut is_last = |it: char| {
                is_closed ^= it == '"';
                is_closed && is_end(it)
            };
            let (cell, after) =
                quoted.split_once(&mut is_last).map_or((quoted, None), |it| (it.0, Some(it.1)));
            rest = after;
            Some(cell.trim_end().strip_suffix('"').map(|it| it.trim().replace("\"\"", "\"").into()))
        })
    }
}

/// A comment or a list of attributes, after the ends.
pub(super) fn starts_remark(cell: &str) -> bool {
    cell.starts_with(['#', '{']) && !is_marker(cell)
}

/// Of any kind, with a decimal point or comma.
pub(super) fn is_number(cell: &str) -> bool {
    cell.bytes().all(|it| it.is_ascii_digit()) && !cell.is_empty()
        || (cell.contains(|it: char| it.is_ascii_digit())
            && cell.replacen(',', ".", 1).parse::<f64>().is_ok())
}

/// Such as `2024-01-31`, `31.1.2024` or `9:30:00`, and whatever follows a date.
pub(super) fn is_date_or_clock(cell: &str) -> bool {
    let start = cell.split([' ', 'T']).next().unwrap_or(cell);
    let digits_between = |mark: char| -> Vec<usize> {
        let digits =
            |part: &str| if part.bytes().all(|it| it.is_ascii_digit()) { part.len() } else { 0 };
        start.split(mark).map(digits).collect()
    };
    let is_date = |mark| matches!(digits_between(mark)[..], [4, 1..=2, 1..=2] | [1..=2, 1..=2, 4]);
    ['-', '/', '.'].into_iter().any(is_date)
        || matches!(digits_between(':')[..], [1..=2, 2] | [1..=2, 2, _])
}

/// A whole number, also as `7.0`, `1e+05` or `7.000000000000000000e+00`. But `7.000` may be seven thousand,
/// `7E+15` has lost digits, and `007` may be another id than `7`.
#[inline]
pub(super) fn whole_number(cell: &str) -> Option<u64> {
    if let Ok(number) = cell.parse() {
        return (cell == "0" || !cell.starts_with(['0', '+'])).then_some(number);
    }
    if let Some((whole, "0" | "00")) = cell.split_once('.') {
        return whole.parse().ok();
    }
    let (digits, _) = cell.split_once('e')?;
    let number =
        cell.parse::<f64>().ok().filter(|it| it.fract() == 0.0 && (0.0..9e15).contains(it))?;
    (digits.len() > 16 || number < 1e11).then_some(number as u64)
}
