//! Reading an edge list, and telling it from other tables of numbers.

use super::cells::{LineKind, Separator, is_number, kind_of, whole_number};
use super::layout::{Ids, Layout};
use super::vertices::Edges;
use super::{Hints, MOST_EDGES, too_many};
use crate::input::text::{Lines, Unreadable, excerpt};
use std::borrow::Cow;
use valleywarp::kit::Graph;
use valleywarp_models::epidemic::Names;

const IF_IT_IS: &str =
    "If it is an edge list, name the columns of the two ends with --graph-columns";

struct Reader {
    layout: Layout,
    hints: Hints,
    rows_to_skip: usize,
    edges: Edges,
    first: Option<FirstEdge>,
}

struct FirstEdge {
    line: u64,
    cells: Vec<String>,
    width: usize,
}

/// `head` has the first rows, and `lines` the rest.
pub(super) fn read(
    head: &[(u64, String)],
    mut lines: Lines<'_>,
    hints: Hints,
) -> Result<(Graph, Names), Unreadable> {
    let layout = Layout::of(head, hints)?;
    let mut reader = Reader {
        rows_to_skip: layout.above.len(),
        layout,
        hints,
        edges: Edges::default(),
        first: None,
    };
    for (number, line) in head {
        reader.take(*number, line).map_err(|problem| Unreadable::at(*number, problem))?;
    }
    while let Some((number, line)) = lines.next()? {
        reader.take(number, &line).map_err(|problem| Unreadable::at(number, problem))?;
    }
    reader.check_top()?;
    reader.edges.into_graph()
}

impl Reader {
    fn take(&mut self, number: u64, line: &str) -> Result<(), String> {
        let Layout { columns, ids, mut separator, .. } = self.layout;
        match kind_of(line) {
            LineKind::Nothing => return Ok(()),
            LineKind::Doubtful if ids == Ids::Numbers || self.rows_to_skip > 0 => return Ok(()),
            LineKind::Doubtful if self.hints.columns.is_none() => {
                return Err(format!(
                    "{} may be a comment or an edge. If it is a comment, put a space after its first character. {IF_IT_IS}",
                    excerpt(line)
                ));
            }
            LineKind::Row if self.rows_to_skip > 0 => {
                self.rows_to_skip -= 1;
                return Ok(());
            }
            _ => {}
        }
        if ids == Ids::Numbers && separator == Separator::Character('\t') && !line.contains('\t') {
            separator = Separator::Spaces;
        }
        let (mut ends, mut width, mut is_counting) = ([Cow::from(""), Cow::from("")], 0, true);
        for (column, cell) in separator.split(line).enumerate() {
            let cell = cell.ok_or("a quote is not closed on it")?;
            // What follows a comment or a list of attributes cannot be a further neighbor, nor text among numbers.
            let is_data = column > columns[0].max(columns[1]);
            is_counting &= !(is_data
                && (cell.starts_with(['#', '{']) || (ids == Ids::Numbers && !is_number(&cell))));
            width += usize::from(is_counting && !cell.is_empty());
            if let Some(end) = columns.iter().position(|&it| it == column) {
                ends[end] = cell;
            }
        }
        self.add(line, [&ends[0], &ends[1]])?;
        let cells = || {
            separator
                .split(line)
                .flatten()
                .map(Cow::into_owned)
                .filter(|it| !it.is_empty())
                .collect()
        };
        let first =
            self.first.get_or_insert_with(|| FirstEdge { line: number, cells: cells(), width });
        let is_headed = self.layout.header_width.is_some_and(|it| width.max(first.width) <= it);
        if width != first.width && !is_headed && self.hints.columns.is_none() {
            return Err(format!(
                "it has {width} values, and line {} has {}: this may be an adjacency list, such as a METIS file, which is not read. {IF_IT_IS}",
                first.line, first.width
            ));
        }
        Ok(())
    }

    fn add(&mut self, line: &str, ends: [&str; 2]) -> Result<(), String> {
        if self.edges.all().len() == MOST_EDGES {
            return Err(too_many("edges", MOST_EDGES));
        }
        let may_be_numbers = self.layout.ids == Ids::Numbers && !self.edges.has_texts();
        if may_be_numbers && let [Some(one), Some(other)] = ends.map(whole_number) {
            self.edges.add_numbers([one, other]);
            return Ok(());
        }
        for end in ends {
            // Some ids are too long for a number, or start with zeros.
            let is_whole = end.bytes().all(|it| it.is_ascii_digit());
            if end.is_empty() {
                return Err(format!(
                    "{} does not have the two ends of an edge. An adjacency list, such as a METIS file, is not read",
                    excerpt(line)
                ));
            } else if end.contains(char::REPLACEMENT_CHARACTER) {
                return Err(format!("{} is not in UTF-8: save the file in that", excerpt(end)));
            } else if end.matches(['(', '[']).count() != end.matches([')', ']']).count()
                && self.hints.columns.is_none()
            {
                return Err(format!(
                    "{} looks like a part of an id: put ids with separators in quotes. {IF_IT_IS}",
                    excerpt(end)
                ));
            } else if self.layout.ids == Ids::Numbers
                && !is_whole
                && self.hints.columns.is_none()
                && whole_number(end).is_none()
            {
                return Err(format!(
                    "{} is no whole number of zero or more, as the ids are here. Mend it, pass over a title with --graph-skip, or allow any text with --graph-columns",
                    excerpt(end)
                ));
            }
        }
        // A number is written as those before it now are.
        let [one, other] = ends.map(|end| match whole_number(end) {
            Some(number) if self.layout.ids == Ids::Numbers => number.to_string().into(),
            // A space that does not break looks like any other.
            _ if end.contains('\u{a0}') => end.replace('\u{a0}', " ").into(),
            _ => Cow::from(end),
        });
        self.edges.add_texts([&one, &other]);
        Ok(())
    }

    /// Refuses a file whose first rows could be read in two ways, which shows only once all are read.
    fn check_top(&self) -> Result<(), Unreadable> {
        let Some(first) = &self.first else { return Ok(()) };
        if self.hints.columns.is_none() && self.is_matrix(first) {
            let problem =
                format!("it looks like an adjacency matrix, which is not read. {IF_IT_IS}");
            return Err(Unreadable::new(problem));
        }
        if self.hints.skip.is_some() {
            return Ok(());
        }
        let cure = "give the number of rows above the first edge with --graph-skip, which may be 0";
        let is_id =
            |(_, row): &&(u64, Vec<String>)| row.iter().take(2).any(|it| self.edges.has_text(it));
        let (line, doubt) = match self.layout.above.iter().find(is_id) {
            Some(&(line, _)) => (line, "a header, or an edge"),
            None if self.layout.has_named_ends => return Ok(()),
            None if self.layout.ids == Ids::Texts
                && self.layout.header_width.is_none()
                && self.first_stands_alone() =>
            {
                (first.line, "a header, or an edge")
            }
            None if self.counts_the_rest(first) => (
                first.line,
                "an edge, or the counts of vertices and edges, as in a METIS file (whose adjacency lists are not read)",
            ),
            None => return Ok(()),
        };
        Err(Unreadable::at(line, format!("it may be {doubt}: {cure}")))
    }

    fn first_stands_alone(&self) -> bool {
        let Some((first, rest)) = self.edges.all().split_first() else { return false };
        !rest.is_empty() && !rest.as_flattened().iter().any(|id| first.contains(id))
    }

    fn counts_the_rest(&self, first: &FirstEdge) -> bool {
        let rest = self.edges.all().get(1..).unwrap_or_default();
        let (rows, width) = (rest.len() as u64, first.width as u64);
        let counts: Vec<_> = first.cells.iter().map_while(|it| whole_number(it)).collect();
        let [vertices, edges, ref more @ ..] = counts[..] else { return false };
        let is_count = edges == rows
            || (vertices == edges && more.first() == Some(&rows))
            || (vertices == rows && edges == rows * width / 2);
        is_count
            && rows > 1
            && !self.edges.has_texts()
            && rest.as_flattened().iter().all(|&id| id <= vertices)
    }

    fn is_matrix(&self, first: &FirstEdge) -> bool {
        let (edges, width) = (self.edges.all(), first.cells.len());
        let is_binary =
            first.cells.iter().skip(1).all(|it| matches!(whole_number(it), Some(0 | 1)));
        let has_labels = self.layout.header_width.is_some() || self.edges.has_texts();
        let starts_as_one = has_labels || edges.as_flattened().iter().all(|&id| id <= 1);
        let is_square = edges.len() >= 3 && edges.len().abs_diff(width) <= 1;
        is_square
            && first.cells.iter().skip(1).all(|it| is_number(it))
            && (width >= 8
                || (width >= 3
                    && is_binary
                    && starts_as_one
                    && edges.iter().all(|it| it[1] <= 1 || self.edges.has_texts())))
    }
}
