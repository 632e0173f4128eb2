//! A header that is written as a comment, such as `# time,source,target`.

use super::cells::{Row, Separator, is_number};
use super::header::{is_time, may_be_no_end, named_ends};

#[derive(Debug)]
pub(super) struct CommentHeader {
    pub(super) line: u64,
    pub(super) headings: Row,
    /// The pairs of columns that it may name as the ends. With none, it says that the first two are not.
    pub(super) ends: Vec<[usize; 2]>,
    /// Whether it could also be a sentence that has `from` and `to` in it.
    pub(super) may_be_prose: bool,
}

impl CommentHeader {
    /// The last of the comments above some rows that says something of their first `width` columns.
    pub(super) fn among(comments: &[(u64, String)], edges: &[Row], width: usize) -> Option<Self> {
        let in_comment = |(line, comment): &(u64, String)| {
            let text =
                comment.trim_start_matches(|it: char| it.is_whitespace() || "#%/\"".contains(it));
            // As in `Columns: time source target`.
            let text = text.split_once(':').map_or(text, |(_, rest)| rest).trim();
            let separator = ['\t', ',', ';', '|'].into_iter().find(|&it| text.contains(it));
            let separator = separator.map_or(Separator::Spaces, Separator::Character);
            let headings =
                separator.split(text).map(|it| Some(it?.into_owned())).collect::<Option<_>>();
            Self::of(*line, headings?, separator, edges, width)
        };
        comments.iter().rev().find_map(in_comment)
    }

    fn of(
        line: u64,
        headings: Row,
        separator: Separator,
        edges: &[Row],
        width: usize,
    ) -> Option<Self> {
        if !(2..=width).contains(&headings.len()) || headings.iter().any(|it| is_number(it)) {
            return None;
        }
        let is_table = separator != Separator::Spaces && headings.len() == width;
        let mut ends = named_ends(&headings, edges);
        ends.retain(|[one, other]| is_table || one.abs_diff(*other) == 1);
        let is_no_end = |heading: &String| is_time(heading) || may_be_no_end(heading);
        let may_be_prose = !is_table
            && ends.iter().any(|&[one, other]| !headings[..one.min(other)].iter().all(is_no_end));
        let rules_out_first = width > 2
            && headings.len() == width
            && (is_time(&headings[0]) || (is_table && may_be_no_end(&headings[0])));
        (!ends.is_empty() || rules_out_first).then_some(Self { line, headings, ends, may_be_prose })
    }
}
