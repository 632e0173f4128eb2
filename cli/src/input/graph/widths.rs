//! Telling an edge list with further columns from an adjacency list, whose rows differ in length.

use super::cells::{Separator, is_number, starts_remark, whole_number};
use super::layout::{Ids, Layout};
use std::borrow::Cow;

#[derive(Clone, Copy)]
struct Width {
    line: u64,
    /// Empty ones too.
    cells: usize,
    /// The ends, and the further cells that could be neighbors.
    ids: usize,
}

#[derive(Default)]
pub(super) struct Widths {
    first: Option<Width>,
    /// The first row with as many cells as that, but not as many ids.
    uneven: Option<Width>,
    further_ids: u64,
    /// Whether some row has what no adjacency list would.
    has_attributes: bool,
}

impl Widths {
    pub(super) fn first_row_ids(&self) -> usize {
        self.first.map_or(0, |first| first.ids)
    }

    /// Returns the doubt about a row of another length than the first.
    pub(super) fn add(
        &mut self,
        line: u64,
        cells: &[Cow<'_, str>],
        layout: &Layout,
    ) -> Option<String> {
        let (start, further) =
            cells.split_at(cells.len().min(layout.columns[0].max(layout.columns[1]) + 1));
        let values = &further[..further.iter().take_while(|it| !starts_remark(it)).count()];
        let may_be_id =
            |cell: &&Cow<'_, str>| layout.ids == Ids::Texts || cell.is_empty() || is_number(cell);
        let further_ids = values.iter().take_while(may_be_id).filter(|it| !it.is_empty()).count();
        let has_cells = layout.separator != Separator::Spaces;
        let width = Width {
            line,
            cells: start.len() + if has_cells { further.len() } else { values.len() },
            ids: start.iter().filter(|it| !it.is_empty()).count() + further_ids,
        };
        self.further_ids += further_ids as u64;
        self.has_attributes = self.has_attributes
            || are_attributes(if has_cells { further } else { values }, layout.ids);
        let first = *self.first.get_or_insert(width);
        if width.ids == first.ids
            || layout.header_width.is_some_and(|it| width.ids.max(first.ids) <= it)
        {
            None
        } else if width.cells == first.cells {
            self.uneven.get_or_insert(width);
            None
        } else {
            Some(format!(
                "it has {} values, and line {} has {}: this may be an adjacency list, such as a METIS file, which is not read",
                width.cells, first.line, first.cells
            ))
        }
    }

    /// Once all rows are read: a line, and why they may be an adjacency list that a spreadsheet has padded.
    pub(super) fn doubt(&self, has_ids_only_in_ends: bool) -> Option<(u64, String)> {
        let (first, uneven) = self.first.zip(self.uneven)?;
        // One or two may be vertices that no other row has.
        if self.has_attributes || (has_ids_only_in_ends && self.further_ids > 2) {
            return None;
        }
        let doubt = format!(
            "{} of its {} cells are filled, and {} of those of line {}, all with what may be ids: this may be an adjacency list that is padded with empty cells, which is not read",
            uneven.ids, uneven.cells, first.ids, first.line
        );
        Some((uneven.line, doubt))
    }
}

/// Neighbors are ids, none twice in a row, with no gap between them.
fn are_attributes(further: &[Cow<'_, str>], ids: Ids) -> bool {
    let is_no_id = |cell: &str| match ids {
        Ids::Numbers => !cell.bytes().all(|it| it.is_ascii_digit()) && whole_number(cell).is_none(),
        Ids::Texts => is_number(cell),
    };
    further.iter().any(|cell| is_no_id(cell))
        || further
            .windows(2)
            .any(|pair| !pair[1].is_empty() && (pair[0].is_empty() || pair[0] == pair[1]))
}
