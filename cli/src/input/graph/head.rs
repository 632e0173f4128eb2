//! The first lines of an edge list, from which its layout is found.

use super::cells::{LineKind, kind_of};
use super::header::MOST_ROWS_ABOVE;

const MOST_ROWS: usize = 200;
/// A header is among the last few.
const MOST_COMMENTS: usize = 16;

/// Each line has its number.
#[derive(Default)]
pub(super) struct Head {
    /// All that are rows, or may be.
    pub(super) lines: Vec<(u64, String)>,
    /// All that are comments, or may be, among the rows that may be above the edges.
    pub(super) comments: Vec<(u64, String)>,
    rows: usize,
}

impl Head {
    pub(super) fn is_full(&self) -> bool {
        self.lines.len() == MOST_ROWS
    }

    pub(super) fn push(&mut self, number: u64, line: &str) {
        let kind = kind_of(line);
        if kind == LineKind::Row {
            self.rows += 1;
        } else if self.rows <= MOST_ROWS_ABOVE && line.contains(char::is_alphabetic) {
            if self.comments.len() == MOST_COMMENTS {
                self.comments.remove(0);
            }
            self.comments.push((number, line.into()));
        }
        if kind != LineKind::Nothing {
            self.lines.push((number, line.into()));
        }
    }

    pub(super) fn of_kind(&self, kind: LineKind) -> (Vec<u64>, Vec<&str>) {
        let lines = self.lines.iter().filter(|(_, line)| kind_of(line) == kind);
        lines.map(|(number, line)| (*number, &**line)).unzip()
    }
}
