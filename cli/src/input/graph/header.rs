//! The title and the header above an edge list.

use super::cells::{Row, Separator, filled, is_number};

/// A title and a header have no more.
pub(super) const MOST_ROWS_ABOVE: usize = 6;

/// What headers call the two ends, as [`plain`] leaves it.
const ENDS: [[&str; 2]; 11] = [
    ["source", "target"],
    ["source", "destination"],
    ["source", "dest"],
    ["src", "dst"],
    ["src", "dest"],
    ["from", "to"],
    ["origin", "destination"],
    ["sender", "receiver"],
    ["tail", "head"],
    ["u", "v"],
    ["i", "j"],
];
/// And what they call a column that is no end, or may not be.
const NO_ENDS: [&str; 10] =
    ["index", "row", "no", "edge", "weight", "time", "timestamp", "date", "year", "unnamed0"];

fn squeezed(heading: &str) -> String {
    heading.to_lowercase().chars().filter(|it| it.is_alphanumeric()).collect()
}

fn plain(heading: &str) -> String {
    let words = ["id", "node", "vertex", "name"];
    words.iter().fold(squeezed(heading), |text, word| text.replace(word, ""))
}

pub(super) fn may_be_no_end(heading: &str) -> bool {
    let squeezed = squeezed(heading);
    squeezed == "id" || NO_ENDS.contains(&&*squeezed) || NO_ENDS.contains(&&*plain(heading))
}

/// The pairs of columns that a row names as the two ends: as `source` and `target`, or as `gene1` and
/// `gene2`. It names none if the rows `below` have such ids.
pub(super) fn named_ends(row: &Row, below: &[Row]) -> Vec<[usize; 2]> {
    let is_id = |test: &dyn Fn(&String) -> bool| below.iter().flatten().any(test);
    let headings: Vec<_> = row.iter().map(|it| plain(it)).collect();
    let place = |name: &str| headings.iter().position(|it| it == name);
    let by_name = ENDS.iter().filter_map(|ends| Some([place(ends[0])?, place(ends[1])?]));
    let stem_at =
        |at: usize, marks: [char; 2]| Some(squeezed(&row[at]).strip_suffix(marks)?.to_owned());
    let has_common_stem = |&at: &usize| {
        let stem = stem_at(at - 1, ['1', 'a']).filter(|it| it.contains(char::is_alphabetic));
        stem.is_some_and(|stem| {
            stem_at(at, ['2', 'b']).as_ref() == Some(&stem)
                && !is_id(&|id| squeezed(id).starts_with(&stem))
        })
    };
    let by_stem = (1..row.len()).filter(has_common_stem).map(|at| [at - 1, at]);
    // Further to the right, these are times.
    let by_place = headings.starts_with(&["start".into(), "end".into()]).then_some([0, 1]);
    let pairs = by_name.chain(by_stem).chain(by_place);
    pairs.filter(|pair| !pair.iter().any(|&at| is_id(&|id| *id == row[at]))).collect()
}

/// What pandas writes above columns that have no names.
fn is_numbering(row: &Row, below: &[Row]) -> bool {
    let counts = (0..).zip(row.iter().skip(1)).all(|(at, cell)| *cell == u32::to_string(&at));
    row.len() > 2
        && row[0].is_empty()
        && counts
        && below.iter().all(|it| filled(it).count() == row.len())
}

/// The number of rows of a title and a header.
pub(super) fn rows_above(rows: &[Row], separator: Separator) -> usize {
    let Some(last) = rows.last() else { return 0 };
    if rows.len() > 1 && is_numbering(&rows[0], &rows[1..]) {
        return 1;
    }
    let numbers_at_start = |row: &Row| filled(row).take(2).filter(|it| is_number(it)).count();
    let candidates = rows.iter().take(MOST_ROWS_ABOVE).take_while(|row| numbers_at_start(row) < 2);
    let names_ends = |at: &usize| !named_ends(&rows[*at], &rows[at + 1..]).is_empty();
    if let Some(at) = (0..candidates.clone().count()).find(names_ends) {
        return at + 1;
    }
    let width = |row: &Row| filled(row).take_while(|cell| !cell.starts_with(['{', '#'])).count();
    let is_title = |row: &&Row| {
        width(row) < 2 || (separator == Separator::Spaces && width(row) != width(last))
    };
    let may_be_above = candidates.take(rows.len() - 1);
    if numbers_at_start(last) == 2 {
        // A row with one number may be an edge with a slip in it.
        let is_text = |row: &&Row| {
            !filled(row).next().is_some_and(is_number)
                && (is_title(row) || numbers_at_start(row) == 0)
        };
        return may_be_above.take_while(is_text).count();
    }
    let titles = may_be_above.take_while(is_title).count();
    let mut further = rows[titles].iter().zip(last).skip(2);
    let heads_numbers =
        further.any(|(above, below)| is_number(below) && !is_number(above) && !above.is_empty());
    titles + usize::from(heads_numbers)
}
