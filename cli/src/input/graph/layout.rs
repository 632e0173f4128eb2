//! Finding where an edge list has its edges, from its first rows.

use super::Hints;
use super::cells::{
    LineKind, Row, Separator, filled, is_date_or_clock, is_number, kind_of, whole_number,
};
use super::comment_header::CommentHeader;
use super::head::Head;
use super::header::{MOST_ROWS_ABOVE, is_time, may_be_no_end, named_ends, rows_above};
use super::missing::is_marker;
use super::other_formats::other_format;
use crate::input::text::{Unreadable, excerpt};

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
    /// Of a header of either kind.
    pub(super) headings: Row,
    /// The line of a comment that is the header.
    pub(super) comment_header: Option<u64>,
    /// That of a comment such as `#one other`, which may be.
    pub(super) doubtful_header: Option<u64>,
    /// Whether only their place speaks for the columns, and there are others.
    pub(super) is_guess: bool,
}

impl Layout {
    pub(super) fn of(head: &Head, hints: Hints) -> Result<Self, Unreadable> {
        let (numbers, lines) = rows_of(head, hints)?;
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
        let comments = &head.comments[..head.comments.partition_point(|it| it.0 < numbers[skip])];
        let comment = CommentHeader::among(comments, edges, width).filter(|_| header.is_none());
        let table =
            Table { line: numbers[skip - usize::from(header.is_some())], header, edges, width };
        let columns = match (hints.columns, &comment) {
            (Some(columns), _) => columns,
            (None, Some(comment)) => columns_under(comment)?,
            (None, None) => table.columns(&named, lines[skip])?,
        };
        let full_comment = comment.as_ref().map(|it| &it.headings).filter(|it| it.len() == width);
        let headings =
            header.filter(|it| it.len() >= width).or(full_comment).cloned().unwrap_or_default();
        let is_told = hints.columns.is_some() || !named.is_empty() || full_comment.is_some();
        let may_be_header = |(_, it): &&(u64, String)| {
            kind_of(it) == LineKind::Doubtful && separator.split(it).count() == width
        };
        Ok(Self {
            separator,
            columns,
            ids: table.ids_in(columns),
            header_width: (header.or(full_comment).map(Vec::len))
                .filter(|&it| it + 1 >= width || !named.is_empty()),
            has_named_ends: !named.is_empty(),
            is_guess: !is_told
                && width > 2
                && !headings.get(columns[1] + 1).is_some_and(|it| may_be_no_end(it)),
            headings,
            comment_header: comment.map(|it| it.line),
            doubtful_header: comments.last().filter(may_be_header).map(|it| it.0),
            above: numbers.into_iter().zip(rows).take(skip).collect(),
        })
    }
}

pub(super) fn comment_or_edge(line: &str) -> String {
    format!(
        "{} may be a comment or an edge. If it is a comment, put a space after its mark",
        excerpt(line)
    )
}

/// With their numbers. In a list of hashtags, all look like comments.
fn rows_of(head: &Head, hints: Hints) -> Result<(Vec<u64>, Vec<&str>), Unreadable> {
    let rows = head.of_kind(LineKind::Row);
    match head.lines.first().filter(|_| rows.0.is_empty()) {
        None => Ok(rows),
        Some(_) if hints.columns.is_some() => Ok(head.of_kind(LineKind::Doubtful)),
        Some((number, line)) => Err(unclear(
            *number,
            &format!("there are no edges, but {}. Otherwise", comment_or_edge(line)),
        )),
    }
}

fn columns_under(comment: &CommentHeader) -> Result<[usize; 2], Unreadable> {
    let doubt = match comment.ends[..] {
        [pair] if !comment.may_be_prose => return Ok(pair),
        [] => format!("the column {} may be no end of an edge", excerpt(&comment.headings[0])),
        _ => "the comment may be a header, by which the ends are not the first two columns".into(),
    };
    Err(unclear(comment.line, &doubt))
}

struct Table<'t> {
    /// That of the header, or else of the first edge.
    line: u64,
    header: Option<&'t Row>,
    edges: &'t [Row],
    width: usize,
}

fn unclear(line: u64, doubt: &str) -> Unreadable {
    Unreadable::at(line, format!("{doubt}: name the two ends of an edge with --graph-columns"))
}

impl Table<'_> {
    fn column(&self, at: usize) -> impl Iterator<Item = &str> + Clone {
        self.edges.iter().map(move |row| row.get(at).map_or("", String::as_str))
    }

    fn ids_in(&self, [one, other]: [usize; 2]) -> Ids {
        let ends = self.column(one).zip(self.column(other)).map(<[&str; 2]>::from);
        let known = ends.filter(|ends| !ends.iter().any(|it| is_marker(it)));
        let numeric = known.clone().filter(|ends| ends.iter().all(|it| is_number(it)));
        if 2 * numeric.count() >= known.count() { Ids::Numbers } else { Ids::Texts }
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
                    self.line,
                    "the header is one short, so the first column may name the rows",
                ));
            }
        }
        match *named {
            [] => self.first_two(),
            [pair] => Ok(pair),
            _ => Err(unclear(
                self.line,
                "the header has several pairs of columns that may be the ends",
            )),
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
        let no_end = [first, second].into_iter().filter_map(heading).find(|it| may_be_no_end(it));
        let has_times = |&at: &usize| self.column(at).all(is_date_or_clock);
        let doubt = if let Some(heading) = no_end.or(heading(first).filter(|it| is_time(it))) {
            format!("the column {} may be no end of an edge", excerpt(heading))
        } else if let Some(at) = [first, second].into_iter().find(has_times) {
            format!("column {} has dates or times, and may be no end of an edge", at + 1)
        } else if self.numbers_the_rows([first, second, third]) {
            "the first column counts up, so it may number the rows".into()
        } else if self.has_link_between([first, second, third]) {
            "the second column may stand between the two ends, as in 'a -> b'".into()
        } else {
            return Ok([first, second]);
        };
        Err(unclear(self.line, &doubt))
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
