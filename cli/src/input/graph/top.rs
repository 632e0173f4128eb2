//! Whether an edge list's first rows were taken for what they are, which shows only once all are read.

use super::Hints;
use super::cells::{Row, filled, is_number, is_web_address, whole_number};
use super::layout::{Ids, Layout};
use super::vertices::Edges;
use crate::input::text::{Unreadable, excerpt};

pub(super) const IF_IT_IS: &str =
    "If it is an edge list, name the columns of the two ends with --graph-columns";
const GIVE_SKIP: &str =
    "give the number of rows above the first edge with --graph-skip, which may be 0";

pub(super) struct FirstEdge {
    pub(super) line: u64,
    /// Those that are not empty.
    pub(super) cells: Vec<String>,
    pub(super) may_be_comment: bool,
}

pub(super) struct Top<'t> {
    pub(super) layout: &'t Layout,
    pub(super) hints: Hints,
    pub(super) edges: &'t Edges,
    pub(super) first: &'t FirstEdge,
    /// The cells of the first edge that could be ids.
    pub(super) width: usize,
}

impl Top<'_> {
    pub(super) fn check(&self) -> Result<(), Unreadable> {
        let Self { layout, first, .. } = *self;
        if self.hints.columns.is_none() && self.is_matrix() {
            let problem =
                format!("it looks like an adjacency matrix, which is not read. {IF_IT_IS}");
            return Err(Unreadable::new(problem));
        }
        if self.hints.skip.is_some() {
            return self.check_skipped();
        }
        let is_id = |(_, row): &&(u64, Row)| {
            let mut cells = [0, 1].iter().chain(&layout.columns).filter_map(|&at| row.get(at));
            cells.any(|it| self.edges.has_text(it))
        };
        let (line, doubt, cure) = match layout.above.iter().find(is_id) {
            Some(&(line, _)) => (line, "a header, or an edge", GIVE_SKIP),
            None if layout.has_named_ends => return Ok(()),
            None if self.first_may_be_header() && first.may_be_comment => (
                first.line,
                "a comment, or an edge",
                "put a space after the mark of a comment, and otherwise give --graph-skip 0",
            ),
            None if self.first_may_be_header() => (first.line, "a header, or an edge", GIVE_SKIP),
            None if self.first_counts_the_rest() => (
                first.line,
                "an edge, or the counts of vertices and edges, as in a METIS file (whose adjacency lists are not read)",
                GIVE_SKIP,
            ),
            None => return Ok(()),
        };
        Err(Unreadable::at(line, format!("it may be {doubt}: {cure}")))
    }

    /// Refuses a `--graph-skip` that has counted comments or empty rows, and so would lose edges.
    fn check_skipped(&self) -> Result<(), Unreadable> {
        let Layout { above, comment_header, doubtful_header, ids, .. } = self.layout;
        let is_lost =
            |(line, row): &(u64, Row)| (above.len() as u64) < *line && self.looks_like_edge(row);
        let Some(rows) = above.iter().position(is_lost) else { return Ok(()) };
        let (line, row) = &above[rows];
        let uncounted = match comment_header.or(*doubtful_header) {
            Some(header) => format!("line {header} is a comment, and comments"),
            None => "comments and empty rows".into(),
        };
        let could_become_edge =
            *ids == Ids::Texts && comment_header.is_none() && doubtful_header.is_some();
        let also =
            if could_become_edge { ", and put a space after the comment's mark" } else { "" };
        let problem = format!(
            "{} looks like an edge, but --graph-skip {} would leave it out, since {uncounted} are not counted: give --graph-skip {rows}{also}. If it is no edge, also put '# ' before it",
            excerpt(&row.join(" ")),
            above.len()
        );
        Err(Unreadable::at(*line, problem))
    }

    fn looks_like_edge(&self, row: &Row) -> bool {
        let Layout { columns, ids, comment_header, doubtful_header, .. } = *self.layout;
        let ends = columns.map(|at| row.get(at).map_or("", String::as_str));
        let is_like_first = filled(row).count() == self.first.cells.len();
        if ids == Ids::Numbers {
            let [Some(one), Some(other)] = ends.map(whole_number) else { return false };
            let is_last = self.layout.above.last().is_some_and(|(_, last)| last == row);
            return is_like_first && !(is_last && self.may_count_all([one, other]));
        }
        let is_under_header = comment_header.or(doubtful_header).is_some();
        ends.iter().any(|it| self.edges.has_text(it))
            || (is_like_first && is_under_header && !self.layout.has_named_ends)
    }

    /// As the numbers of vertices and edges, where the rows may have each edge in both directions.
    fn may_count_all(&self, [vertices, edges]: [u64; 2]) -> bool {
        let (all, rows) = (self.edges.all(), self.edges.all().len() as u64);
        [rows, rows / 2, rows * 2, vertices].contains(&edges)
            && all.as_flattened().iter().all(|&id| id <= vertices)
    }

    /// Whether it has names that no other row has, and no header is known.
    fn first_may_be_header(&self) -> bool {
        let Some((first, rest)) = self.edges.all().split_first() else { return false };
        self.layout.ids == Ids::Texts
            && self.layout.header_width.is_none()
            && self.layout.comment_header.is_none()
            && !self.first.cells.iter().any(|it| is_web_address(it))
            && !rest.is_empty()
            && !rest.as_flattened().iter().any(|id| first.contains(id))
    }

    fn first_counts_the_rest(&self) -> bool {
        let rest = self.edges.all().get(1..).unwrap_or_default();
        let (rows, width) = (rest.len() as u64, self.width as u64);
        let counts: Vec<_> = self.first.cells.iter().map_while(|it| whole_number(it)).collect();
        let [vertices, edges, ref more @ ..] = counts[..] else { return false };
        let is_count = edges == rows
            || (vertices == edges && more.first() == Some(&rows))
            || (vertices == rows && edges == rows * width / 2);
        is_count
            && rows > 1
            && !self.edges.has_texts()
            && rest.as_flattened().iter().all(|&id| id <= vertices)
    }

    fn is_matrix(&self) -> bool {
        let (edges, width) = (self.edges.all(), self.first.cells.len());
        let is_binary =
            self.first.cells.iter().skip(1).all(|it| matches!(whole_number(it), Some(0 | 1)));
        let has_labels = self.layout.header_width.is_some() || self.edges.has_texts();
        let starts_as_one = has_labels || edges.as_flattened().iter().all(|&id| id <= 1);
        let is_square = edges.len() >= 3 && edges.len().abs_diff(width) <= 1;
        is_square
            && self.first.cells.iter().skip(1).all(|it| is_number(it))
            && (width >= 8
                || (width >= 3
                    && is_binary
                    && starts_as_one
                    && edges.iter().all(|it| it[1] <= 1 || self.edges.has_texts())))
    }
}
