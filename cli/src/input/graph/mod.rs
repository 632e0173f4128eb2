//! Reading an undirected graph: an edge list, or a Matrix Market file.

mod cells;
mod edge_list;
mod header;
mod layout;
mod matrix_market;
mod other_formats;
mod vertices;

#[cfg(test)]
mod tests;

use super::text::{Lines, Unreadable};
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
}

/// The vertices are in the order of their ids, so that the order of the rows does not count.
pub(crate) fn read_graph(path: &Path, hints: Hints) -> Result<(Graph, Names), Unreadable> {
    read(Lines::open(path, MOST_BYTES)?, hints)
}

fn read(mut lines: Lines<'_>, hints: Hints) -> Result<(Graph, Names), Unreadable> {
    let mut head = Vec::new();
    while head.len() < layout::HEAD_ROWS
        && let Some((number, line)) = lines.next()?
    {
        if matrix_market::is_banner(&line) && head.is_empty() {
            let banner = line.into_owned();
            return matrix_market::read(number, &banner, lines);
        }
        if other_formats::marks_bipartite(&line) && hints.columns.is_none() {
            let problem = "it is a bipartite graph, whose two columns give the same ids to different \
                vertices: give one side other ids, and remove this line";
            return Err(Unreadable::at(number, problem));
        }
        if cells::kind_of(&line) != cells::LineKind::Nothing {
            head.push((number, line.into_owned()));
        }
    }
    edge_list::read(&head, lines, hints)
}

fn too_many(what: &str, most: usize) -> String {
    format!("there are more than {} million {what}, which is the limit", most / 1_000_000)
}
