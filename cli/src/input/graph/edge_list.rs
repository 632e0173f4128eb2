//! Reading the rows of an edge list.

use super::cells::{LineKind, Separator, kind_of, whole_number};
use super::head::Head;
use super::layout::{Ids, Layout, comment_or_edge};
use super::missing::{Missing, is_marker};
use super::survey::Survey;
use super::top::{FirstEdge, IF_IT_IS, Top};
use super::vertices::Edges;
use super::widths::Widths;
use super::{Hints, MOST_EDGES, too_many};
use crate::input::record::EdgeListReading;
use crate::input::text::{Lines, Unreadable, excerpt};
use std::borrow::Cow;

struct Reader {
    layout: Layout,
    hints: Hints,
    rows_to_skip: usize,
    edges: Edges,
    first: Option<FirstEdge>,
    widths: Widths,
    /// Only where the columns are a guess.
    survey: Option<Box<Survey>>,
    incomplete_rows: u64,
}

/// `lines` are those after the head.
pub(super) fn read(
    head: &Head,
    mut lines: Lines<'_>,
    hints: Hints,
) -> Result<(Edges, EdgeListReading), Unreadable> {
    let layout = Layout::of(head, hints)?;
    let mut reader = Reader {
        rows_to_skip: layout.above.len(),
        survey: layout.is_guess.then(Box::default),
        layout,
        hints,
        edges: Edges::default(),
        first: None,
        widths: Widths::default(),
        incomplete_rows: 0,
    };
    for (number, line) in &head.lines {
        reader.take(*number, line).map_err(|problem| reader.refusal(*number, &problem))?;
    }
    while let Some((number, line)) = lines.next()? {
        reader.take(number, &line).map_err(|problem| reader.refusal(number, &problem))?;
    }
    reader.finish()
}

impl Reader {
    fn take(&mut self, number: u64, line: &str) -> Result<(), String> {
        if !self.is_edge(number, line)? {
            return Ok(());
        }
        let Layout { columns, ids, mut separator, .. } = self.layout;
        if ids == Ids::Numbers && separator == Separator::Character('\t') && !line.contains('\t') {
            separator = Separator::Spaces;
        }
        let cells: Option<Vec<_>> = separator.split(line).collect();
        let cells = cells.ok_or("a quote is not closed on it")?;
        let ends = columns.map(|at| cells.get(at).map_or("", |cell| cell));
        if self.is_left_out(ends, cells.len())? {
            self.incomplete_rows += 1;
            return Ok(());
        }
        self.add(line, ends)?;
        self.first.get_or_insert_with(|| FirstEdge {
            line: number,
            cells: cells.iter().filter(|it| !it.is_empty()).map(Cow::to_string).collect(),
            may_be_comment: kind_of(line) == LineKind::Doubtful,
        });
        if let Some(survey) = &mut self.survey {
            survey.add_row(&cells);
        }
        match self.widths.add(number, &cells, &self.layout) {
            Some(doubt) if self.hints.columns.is_none() => Err(format!("{doubt}. {IF_IT_IS}")),
            _ => Ok(()),
        }
    }

    /// A row may be at fault only because the columns are wrong.
    fn refusal(&self, line: u64, problem: &str) -> Unreadable {
        let survey = self.survey.as_ref().filter(|_| self.edges.all().len() >= 100);
        match survey.and_then(|it| other_columns(it, self.layout.columns)) {
            Some(doubt) => Unreadable::at(line, format!("{problem}. But so far, {doubt}")),
            None => Unreadable::at(line, problem),
        }
    }

    /// Counts off the rows above the edges.
    fn is_edge(&mut self, number: u64, line: &str) -> Result<bool, String> {
        let Layout { ids, comment_header, ref above, .. } = self.layout;
        match kind_of(line) {
            LineKind::Nothing => Ok(false),
            _ if self.rows_to_skip > 0 => {
                self.rows_to_skip -=
                    usize::from(above[above.len() - self.rows_to_skip].0 == number);
                Ok(false)
            }
            LineKind::Row => Ok(true),
            LineKind::Doubtful if Some(number) <= comment_header => Ok(false),
            LineKind::Doubtful if ids == Ids::Numbers && self.has_text_for_an_end(line) => {
                Err(format!("{}, and otherwise mend its first cell", comment_or_edge(line)))
            }
            LineKind::Doubtful if ids == Ids::Numbers => Ok(false),
            LineKind::Doubtful if self.hints.columns.is_some() => Ok(true),
            LineKind::Doubtful => Err(format!("{}. {IF_IT_IS}", comment_or_edge(line))),
        }
    }

    /// Whether it stands among the edges, and is one but for its first cell: `#lost,3`, and not `#2,3`.
    fn has_text_for_an_end(&self, line: &str) -> bool {
        let Layout { separator, columns, .. } = self.layout;
        let cells: Vec<_> = separator.split(line).flatten().collect();
        let is_word = |cell: &str| cell.contains(char::is_alphabetic) && !cell.contains([' ', ':']);
        let has_number = |&at: &usize| cells.get(at).is_some_and(|it| whole_number(it).is_some());
        self.first.is_some()
            && separator != Separator::Spaces
            && cells.first().is_some_and(|cell| is_word(cell))
            && columns.iter().filter(|&&at| at > 0).all(has_number)
    }

    /// Whether an end is missing, and the flags say to skip such rows.
    fn is_left_out(&self, ends: [&str; 2], cells: usize) -> Result<bool, String> {
        for (end, column) in ends.into_iter().zip(self.layout.columns) {
            // A row that is too short may be one of an adjacency list.
            let is_missing = if end.is_empty() { column < cells } else { is_marker(end) };
            match self.hints.missing {
                Missing::Skip if is_missing => return Ok(true),
                Missing::Refuse if is_missing && !end.is_empty() => {
                    return Err(format!(
                        "{} in column {}, an end of the edge, stands for a missing value. Mend it, leave such rows out with --graph-missing skip, or keep it as a vertex with --graph-missing name",
                        excerpt(end),
                        column + 1
                    ));
                }
                _ => {}
            }
        }
        Ok(false)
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
                    "{} does not have the two ends of an edge. Mend it, or leave rows with an empty cell out with --graph-missing skip. An adjacency list, such as a METIS file, is not read",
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
                && !is_marker(end)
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

    /// Refuses a file that could be read in two ways, which shows only once all rows are read.
    fn finish(self) -> Result<(Edges, EdgeListReading), Unreadable> {
        let Self { layout, hints, edges, widths, survey, .. } = self;
        let first = self.first.ok_or_else(|| Unreadable::new("it has no edges with both ends"))?;
        let has_ids_only_in_ends =
            survey.as_ref().is_some_and(|it| it.has_ids_only_in(layout.columns));
        if let Some((line, doubt)) =
            widths.doubt(has_ids_only_in_ends).filter(|_| hints.columns.is_none())
        {
            return Err(Unreadable::at(line, format!("{doubt}. {IF_IT_IS}")));
        }
        let width = widths.first_row_ids();
        let top = Top { layout: &layout, hints, edges: &edges, first: &first, width }.check();
        // Numbers with a doubtful top may be no edge list at all, but names stand alone in a wrong column.
        if let Some(doubt) = survey.and_then(|it| other_columns(&it, layout.columns))
            && (top.is_ok() || layout.ids == Ids::Texts)
        {
            return Err(Unreadable::at(first.line, doubt));
        }
        top?;
        let [one, other] = layout.columns.map(|at| layout.headings.get(at).cloned());
        let reading = EdgeListReading {
            columns: layout.columns.map(|at| at + 1),
            headings: one.zip(other).map(Into::into),
            first_line: first.line,
            rows: edges.all().len() as u64,
            skipped_rows: self.incomplete_rows,
        };
        Ok((edges, reading))
    }
}

fn other_columns(survey: &Survey, taken: [usize; 2]) -> Option<String> {
    let [[one, other], [first, second]] =
        [survey.likelier_ends(taken)?, taken].map(|it| it.map(|at| at + 1));
    Some(format!(
        "columns {one} and {other} look more like the ends than {first} and {second} do, which may hold times or labels: give --graph-columns {one},{other} or {first},{second}"
    ))
}
