//! Finding where an edge list has its edges, from its first rows.

use super::Hints;
use super::cells::{LineKind, Row, Separator, filled, is_number, kind_of, whole_number};
use super::header::{MOST_ROWS_ABOVE, may_be_no_end, named_ends, rows_above};
use super::other_formats::other_format;
use crate::input::text::{Unreadable, excerpt};

pub(super) const HEAD_ROWS: usize = 200;
const HEAD_COLUMNS: usize = 64;
/// Fewer count up by chance.
const FEWEST_NUMBERED_ROWS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Ids {
    Numbers,
    Texts,
}

#[derive(Debug)]
pub(super) struct Layout {
    pub(super) separator: Separator,
    pub(super) columns: [usize; 2],
    pub(super) ids: Ids,
    /// The rows above the edges, with their lines.
    pub(super) above: Vec<(u64, Row)>,
    /// How many columns the last of those heads, if it is a header.
    pub(super) header_width: Option<usize>,
    /// Whether that says which are the ends.
    pub(super) has_named_ends: bool,
}

impl Layout {
    pub(super) fn of(head: &[(u64, String)], hints: Hints) -> Result<Self, Unreadable> {
        let head = head.iter().filter(|(_, line)| kind_of(line) == LineKind::Row);
        let (numbers, lines): (Vec<_>, Vec<_>) =
            head.map(|(number, line)| (*number, &**line)).unzip();
        let mut first_lines = lines.iter().take(MOST_ROWS_ABOVE).enumerate();
        if let Some(format) = first_lines.find_map(|(at, line)| other_format(at, line))
            && hints.columns.is_none()
        {
            return Err(Unreadable::new(format!(
                "it is {format}, and no edge list or Matrix Market file"
            )));
        }
        let separator = Separator::of(&lines);
        let split = |line: &&str| {
            separator
                .split(line)
                .take(HEAD_COLUMNS)
                .map(|it| it.unwrap_or_default().into_owned())
                .collect()
        };
        let rows: Vec<Row> = lines.iter().map(split).collect();
        let skip = hints.skip.unwrap_or_else(|| rows_above(&rows, separator));
        let Some(edges) = rows.get(skip..).filter(|edges| !edges.is_empty()) else {
            return Err(Unreadable::new(
                "it has no edges at its start: it is empty, or all comments and headings",
            ));
        };
        let width = edges.iter().map(Vec::len).max().unwrap_or(0);
        // Headings with spaces in them do not stand over their columns.
        let header = rows[..skip].last().filter(|row| filled(row).count() >= 2);
        let header = header.filter(|it| it.len() <= width || separator != Separator::Spaces);
        let named = header.map_or_else(Vec::new, |header| named_ends(header, edges));
        let columns = match hints.columns {
            Some(columns) => columns,
            None => Table { header, edges, width }.columns(&named, lines[skip])?,
        };
        let is_numeric =
            |row: &&Row| columns.iter().all(|&at| row.get(at).is_some_and(|it| is_number(it)));
        let numeric_rows = edges.iter().filter(is_numeric).count();
        Ok(Self {
            separator,
            columns,
            ids: if 2 * numeric_rows >= edges.len() { Ids::Numbers } else { Ids::Texts },
            header_width: header.map(Vec::len).filter(|&it| it + 1 >= width || !named.is_empty()),
            has_named_ends: !named.is_empty(),
            above: numbers.into_iter().zip(rows).take(skip).collect(),
        })
    }
}

struct Table<'t> {
    header: Option<&'t Row>,
    edges: &'t [Row],
    width: usize,
}

fn unclear(doubt: &str) -> Unreadable {
    Unreadable::new(format!("{doubt}: name the two ends of an edge with --graph-columns"))
}

impl Table<'_> {
    fn column(&self, at: usize) -> impl Iterator<Item = &str> + Clone {
        self.edges.iter().map(move |row| row.get(at).map_or("", String::as_str))
    }

    /// `named` are the pairs that the header names.
    fn columns(&self, named: &[[usize; 2]], first_line: &str) -> Result<[usize; 2], Unreadable> {
        // R writes a name for each row, and no heading for those.
        let lacks_heading = self.header.is_some_and(|it| it.len() + 1 == self.width);
        let has_repeats = || {
            self.column(0).enumerate().any(|(at, id)| self.column(0).take(at).any(|it| it == id))
        };
        if lacks_heading && !has_repeats() {
            let has_text_ends = self.column(0).all(is_number) && !self.column(2).any(is_number);
            if has_text_ends || (first_line.starts_with('"') && self.column(0).all(is_number)) {
                return Ok(named.first().map_or([1, 2], |pair| pair.map(|at| at + 1)));
            } else if self.column(2).all(|it| whole_number(it).is_some()) {
                return Err(unclear(
                    "the header is one short, so the first column may name the rows",
                ));
            }
        }
        match *named {
            [] => self.first_two(),
            [pair] => Ok(pair),
            _ => Err(unclear("the header has several pairs of columns that may be the ends")),
        }
    }

    fn first_two(&self) -> Result<[usize; 2], Unreadable> {
        let heading = |at: usize| self.header.and_then(|header| header.get(at));
        // A column without a heading holds the numbers of the rows.
        let is_used = |&at: &usize| {
            self.column(at).any(|it| !it.is_empty()) && heading(at).is_none_or(|it| !it.is_empty())
        };
        let used: Vec<_> = (0..self.width).filter(is_used).collect();
        let [first, second, third, ..] = used[..] else {
            return Ok(used.try_into().unwrap_or([0, 1]));
        };
        if let Some(heading) =
            [first, second].into_iter().filter_map(heading).find(|it| may_be_no_end(it))
        {
            Err(unclear(&format!("the column {} may be no end of an edge", excerpt(heading))))
        } else if self.numbers_the_rows([first, second, third]) {
            Err(unclear("the first column counts up, so it may number the rows"))
        } else if self.has_link_between([first, second, third]) {
            Err(unclear("the second column may stand between the two ends, as in 'a -> b'"))
        } else {
            Ok([first, second])
        }
    }

    /// A path or a ring with weights counts up too, and so is told apart.
    fn numbers_the_rows(&self, [first, second, third]: [usize; 3]) -> bool {
        let numbers = |at| self.column(at).map(whole_number);
        let follows = |(one, other): (Option<u64>, Option<u64>)| {
            one.zip(other).is_some_and(|(one, other)| one.checked_add(1) == Some(other))
        };
        let is_path = 2 * numbers(first).zip(numbers(second)).filter(|&it| follows(it)).count()
            > self.edges.len();
        let kinds = |at| self.column(at).map(|it| (is_number(it), whole_number(it).is_some()));
        self.edges.len() >= FEWEST_NUMBERED_ROWS
            && numbers(first).zip(numbers(first).skip(1)).all(follows)
            && !is_path
            && kinds(second).eq(kinds(third))
            && self.column(third).zip(self.column(third).skip(1)).any(|(one, next)| one != next)
    }

    fn has_link_between(&self, [first, second, third]: [usize; 3]) -> bool {
        let overlap = |one, other| self.column(one).any(|id| self.column(other).any(|it| it == id));
        let is_sign = |cell: &str| !cell.contains(char::is_alphanumeric);
        self.column(second).all(is_sign)
            || (!self.column(second).any(is_number)
                && overlap(first, third)
                && !overlap(first, second))
    }
}
