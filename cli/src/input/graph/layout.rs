//! Finding where an edge list has its edges, from its first rows.

use super::Hints;
use super::cells::{LineKind, Separator, is_number, kind_of, whole_number};
use crate::input::text::{Unreadable, excerpt};

pub(super) const HEAD_ROWS: usize = 200;
/// A title and a header have no more.
const MOST_ROWS_ABOVE: usize = 6;

/// What headers call the two ends, in lower case, without other characters and without `id` or `node`.
const ENDS: [[&str; 2]; 12] = [
    ["source", "target"],
    ["source", "destination"],
    ["source", "dest"],
    ["src", "dst"],
    ["src", "dest"],
    ["from", "to"],
    ["start", "end"],
    ["origin", "destination"],
    ["sender", "receiver"],
    ["tail", "head"],
    ["u", "v"],
    ["i", "j"],
];
/// And what they call a column that is no end, or may not be.
const NO_ENDS: [&str; 9] =
    ["index", "row", "no", "edge", "weight", "time", "timestamp", "date", "year"];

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
    pub(super) above: Vec<(u64, Vec<String>)>,
    /// Whether the last of those names the columns.
    pub(super) has_header: bool,
}

type Row = Vec<String>;

impl Layout {
    pub(super) fn of(head: &[(u64, String)], hints: Hints) -> Result<Self, Unreadable> {
        let head: Vec<_> = head.iter().filter(|(_, line)| kind_of(line) == LineKind::Row).collect();
        let Some((_, last)) = head.last() else {
            return Err(Unreadable::new("it has no edges: it is empty, or all comments"));
        };
        if let Some(format) = head
            .iter()
            .take(MOST_ROWS_ABOVE)
            .enumerate()
            .find_map(|(at, it)| other_format(at, &it.1))
            && hints.columns.is_none()
        {
            return Err(Unreadable::new(format!(
                "it is {format}, and no edge list or Matrix Market file"
            )));
        }
        let separator = Separator::of(last);
        let split = |line: &str| {
            separator.split(line).map(|it| it.unwrap_or_default().into_owned()).collect()
        };
        let rows: Vec<Row> = head.iter().map(|(_, line)| split(line)).collect();
        let skip = hints.skip.unwrap_or_else(|| rows_above(&rows, separator));
        let Some(edges) = rows.get(skip..).filter(|edges| !edges.is_empty()) else {
            return Err(Unreadable::new(format!(
                "it has no edge within its first {} rows",
                rows.len()
            )));
        };
        let header =
            rows[..skip].last().filter(|row| filled(row).count() >= 2 && is_like(row, &edges[0]));
        // R writes a name for each row, and no heading for those.
        let is_shifted = header.is_some_and(|it| it.len() + 1 == edges[0].len())
            && head[skip].1.starts_with("\"1\"");
        let header = header.map(|it| [vec![String::new(); is_shifted.into()], it.clone()].concat());
        let columns = match hints.columns {
            Some(columns) => columns,
            None => columns_of(header.as_ref(), edges)?,
        };
        let ends = |row: &Row| columns.map(|column| row.get(column).cloned().unwrap_or_default());
        let numeric = edges.iter().filter(|row| ends(row).iter().all(|it| is_number(it))).count();
        Ok(Self {
            separator,
            columns,
            ids: if 2 * numeric >= edges.len() { Ids::Numbers } else { Ids::Texts },
            has_header: header.is_some(),
            above: head.iter().map(|(line, _)| *line).zip(rows).take(skip).collect(),
        })
    }
}

fn filled(row: &Row) -> impl Iterator<Item = &str> {
    row.iter().map(String::as_str).filter(|cell| !cell.is_empty())
}

/// Whether it could head those columns.
fn is_like(header: &Row, edge: &Row) -> bool {
    named_ends(header).is_some() || header.len().abs_diff(edge.len()) <= 1
}

/// The number of rows of a title and a header.
fn rows_above(rows: &[Row], separator: Separator) -> usize {
    let starts_with =
        |row: &Row, count| filled(row).take(2).filter(|it| is_number(it)).count() >= count;
    let candidates = rows.iter().take(MOST_ROWS_ABOVE).take_while(|row| !starts_with(row, 2));
    if let Some(at) = candidates.clone().position(|row| named_ends(row).is_some()) {
        return at + 1;
    }
    let Some((last, width)) = rows.last().map(|last| (last, filled(last).count())) else {
        return 0;
    };
    let is_title = |row: &&Row| {
        filled(row).count() < 2 || (separator == Separator::Spaces && filled(row).count() != width)
    };
    let may_be_above = candidates.take(rows.len() - 1);
    if starts_with(last, 2) {
        // A row with one number may be an edge with a slip in it.
        let is_text = |row: &&Row| {
            !filled(row).next().is_some_and(is_number) && (is_title(row) || !starts_with(row, 1))
        };
        return may_be_above.take_while(is_text).count();
    }
    let titles = may_be_above.take_while(is_title).count();
    let mut further = rows[titles].iter().zip(last).skip(2);
    let heads_numbers =
        further.any(|(above, below)| is_number(below) && !is_number(above) && !above.is_empty());
    titles + usize::from(heads_numbers)
}

fn plain(heading: &str) -> String {
    let letters: String =
        heading.to_lowercase().chars().filter(|it| it.is_alphanumeric()).collect();
    ["id", "node", "vertex", "name"].iter().fold(letters, |text, word| text.replace(word, ""))
}

/// The columns of a header that are known to be the two ends: by their names, or as `gene1` and `gene2`.
fn named_ends(row: &Row) -> Option<[usize; 2]> {
    let headings: Vec<_> = row.iter().map(|it| plain(it)).collect();
    let place = |name: &str| headings.iter().position(|it| it == name);
    ENDS.iter().find_map(|ends| Some([place(ends[0])?, place(ends[1])?])).or_else(|| {
        let is_end = |at: usize, marks: [&str; 2]| {
            marks.contains(&&*headings[at])
                && row[at].chars().filter(|it| it.is_alphabetic()).count() > 1
        };
        let first =
            (1..row.len()).find(|&at| is_end(at - 1, ["1", "a"]) && is_end(at, ["2", "b"]))?;
        Some([first - 1, first])
    })
}

fn columns_of(header: Option<&Row>, edges: &[Row]) -> Result<[usize; 2], Unreadable> {
    if let Some(columns) = header.and_then(named_ends) {
        return Ok(columns);
    }
    let width = edges.iter().map(Vec::len).max().unwrap_or(0);
    let is_used =
        |&column: &usize| edges.iter().any(|row| row.get(column).is_some_and(|it| !it.is_empty()));
    let heading = |column: usize| header.and_then(|header| header.get(column));
    // A column without a heading holds the numbers of the rows.
    let used: Vec<_> = (0..width)
        .filter(is_used)
        .filter(|&it| heading(it).is_none_or(|it| !it.is_empty()))
        .collect();
    let [first, second, ref further @ ..] = used[..] else { return Ok([0, 1]) };
    let doubtful = [first, second]
        .into_iter()
        .filter_map(heading)
        .find(|it| it.eq_ignore_ascii_case("id") || NO_ENDS.contains(&&*plain(it)));
    match doubtful.filter(|_| !further.is_empty()) {
        Some(heading) => Err(Unreadable::new(format!(
            "the column {} may be no end of an edge: name the two that are with --graph-columns",
            excerpt(heading)
        ))),
        None => Ok([first, second]),
    }
}

/// Known by its row of that number.
fn other_format(at: usize, row: &str) -> Option<&'static str> {
    let row = row.trim().to_lowercase();
    let words: Vec<_> = row.split_whitespace().collect();
    let is_first = at == 0;
    Some(match words[..] {
        _ if is_first && row.starts_with('<') => "XML, HTML or another tagged format",
        _ if is_first && row.starts_with(['{', '[']) => "JSON",
        _ if row.starts_with("input(") || row.starts_with("output(") => "a netlist",
        _ if row.starts_with("nodedef>") => "in the GDF format",
        ["*vertices" | "*network", ..] => "in Pajek's format",
        ["graph"] | ["graph", "["] | ["graph["] => "GML",
        [first, ..] if row.ends_with('{') && (first.contains("graph") || first == "strict") => {
            "in the DOT language"
        }
        ["p", _, vertices, _] if whole_number(vertices).is_some() => "in the DIMACS format",
        ["c"] | ["c", _, _, _, ..] if is_first => "in the DIMACS format",
        _ => return None,
    })
}
