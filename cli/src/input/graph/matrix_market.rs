//! Reading a sparse matrix in the Matrix Market format as a graph. Each entry is an edge, whatever its value.

use super::cells::{LineKind, kind_of};
use super::{MOST_EDGES, MOST_VERTICES, too_many};
use crate::input::text::{Lines, Unreadable, excerpt};
use valleywarp::kit::Graph;
use valleywarp_models::epidemic::Names;

fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split(|it: char| it.is_whitespace() || matches!(it, ',' | ';' | '"'))
        .filter(|it| !it.is_empty())
}

/// Some collections write it with one `%`.
pub(super) fn is_banner(line: &str) -> bool {
    let first = words(line).next().and_then(|word| word.strip_prefix('%'));
    first.is_some_and(|it| it.trim_start_matches('%').eq_ignore_ascii_case("MatrixMarket"))
}

/// The line's number, and the whole numbers that it starts with.
fn next_row<const N: usize>(
    lines: &mut Lines<'_>,
    what: &str,
) -> Result<Option<(u64, [u64; N])>, Unreadable> {
    while let Some((number, line)) = lines.next()? {
        if kind_of(&line) == LineKind::Row {
            let (mut words, mut row) = (words(&line), [0; N]);
            for value in &mut row {
                let is_not = || Unreadable::at(number, format!("{} is not {what}", excerpt(&line)));
                *value = words.next().and_then(|it| it.parse().ok()).ok_or_else(is_not)?;
            }
            return Ok(Some((number, row)));
        }
    }
    Ok(None)
}

/// `lines` are those after the banner.
pub(super) fn read(
    line: u64,
    banner: &str,
    mut lines: Lines<'_>,
) -> Result<(Graph, Names), Unreadable> {
    let banner = banner.to_lowercase();
    if !words(&banner).skip(1).take(2).eq(["matrix", "coordinate"]) {
        return Err(Unreadable::at(
            line,
            "only a Matrix Market 'matrix coordinate' is read as a graph, and no dense array",
        ));
    }
    let sizes = next_row(&mut lines, "the numbers of rows, columns and entries")?;
    let (line, [rows, columns, entries]) =
        sizes.ok_or(Unreadable::new("it ends before its line of sizes"))?;
    let problem = if rows != columns || rows == 0 {
        Some(format!(
            "a matrix of {rows} by {columns} is no graph's, which is square and not empty"
        ))
    } else if rows > MOST_VERTICES as u64 {
        Some(too_many("vertices", MOST_VERTICES))
    } else {
        (entries > MOST_EDGES as u64).then(|| too_many("edges", MOST_EDGES))
    };
    problem.map_or(Ok(()), |problem| Err(Unreadable::at(line, problem)))?;

    let mut edges = Vec::new();
    while let Some((number, ends @ [row, column])) = next_row(&mut lines, "a row and a column")? {
        if let Some(end) = ends.iter().find(|end| !(1..=rows).contains(end)) {
            return Err(Unreadable::at(
                number,
                format!("{end} is not from 1 to {rows}, the size on line {line}"),
            ));
        }
        if edges.len() as u64 == entries {
            return Err(Unreadable::at(
                number,
                format!("it is beyond the {entries} entries that line {line} states"),
            ));
        }
        edges.push((row as u32 - 1, column as u32 - 1));
    }
    if (edges.len() as u64) < entries {
        let problem = format!(
            "it states {entries} entries, but the file ends after {}: it is cut short",
            edges.len()
        );
        return Err(Unreadable::at(line, problem));
    }
    Ok((Graph::new(rows as u32, edges.iter().copied()).map_err(Unreadable::new)?, Names::From(1)))
}
