//! Reading an undirected graph: an edge list, or a Matrix Market file.

mod cells;
mod comment_header;
mod edge_list;
mod head;
mod header;
mod layout;
mod matrix_market;
mod missing;
mod other_formats;
mod survey;
mod top;
mod vertices;
mod widths;

#[cfg(test)]
mod tests;

pub(crate) use missing::Missing;

use super::record::{EdgeListReading, update_record};
use super::text::{Lines, Unreadable};
use head::Head;
use std::path::Path;
use valleywarp::kit::Graph;
use valleywarp_models::epidemic::Names;

/// After decompression.
const MOST_BYTES: u64 = 4 << 30;
const MOST_EDGES: usize = 200_000_000;
const MOST_VERTICES: usize = 100_000_000;

/// What the user says of an edge list, so that it need not be found from the file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Hints {
    /// The rows before the first edge.
    pub(crate) skip: Option<usize>,
    /// From 0.
    pub(crate) columns: Option<[usize; 2]>,
    pub(crate) missing: Missing,
}

/// The vertices are in the order of their ids, so that the order of the rows does not count.
pub(crate) fn read_graph(path: &Path, hints: Hints) -> Result<(Graph, Names), Unreadable> {
    let (graph, names, edge_list) = read(Lines::open(path, MOST_BYTES)?, hints)?;
    update_record(path, |record| record.edge_list = edge_list);
    Ok((graph, names))
}

fn read(
    mut lines: Lines<'_>,
    hints: Hints,
) -> Result<(Graph, Names, Option<EdgeListReading>), Unreadable> {
    let mut head = Head::default();
    while !head.is_full()
        && let Some((number, line)) = lines.next()?
    {
        if matrix_market::is_banner(&line) && head.lines.is_empty() {
            let banner = line.into_owned();
            let (graph, names) = matrix_market::read(number, &banner, lines)?;
            return Ok((graph, names, None));
        }
        if other_formats::marks_bipartite(&line) && hints.columns.is_none() {
            let problem = "it is a bipartite graph, whose two columns give the same ids to different \
                vertices: give one side other ids, and remove this line";
            return Err(Unreadable::at(number, problem));
        }
        head.push(number, &line);
    }
    let (edges, reading) = edge_list::read(&head, lines, hints)?;
    let (graph, names) = edges.into_graph()?;
    Ok((graph, names, Some(reading)))
}

fn too_many(what: &str, most: usize) -> String {
    format!("there are more than {} million {what}, which is the limit", most / 1_000_000)
}
