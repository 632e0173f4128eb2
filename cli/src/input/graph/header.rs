//! The title and the header above an edge list.

use super::cells::{Row, Separator, filled, is_number, starts_remark};
use super::missing::is_marker;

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

/// And a first column of times. Further to the right, `t` may be the target.
const TIMES: [&str; 10] =
    ["t", "ts", "day", "hour", "sec", "seconds", "step", "tick", "frame", "epoch"];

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

pub(super) fn is_time(heading: &str) -> bool {
    let squeezed = squeezed(heading);
    TIMES.contains(&&*squeezed)
        || ["time", "date"].iter().any(|it| squeezed.starts_with(it))
        || squeezed.ends_with("time")
}

/// The `gene` of `gene1,gene2` or of `gene_a,gene_b`, if these cells are such a pair of words.
fn common_stem(cells: &[String]) -> Option<String> {
    let [one, other] = cells else { return None };
    let stem_of = |cell: &str, marks: [char; 2]| {
        let is_word = !cell.contains([':', '/', '#', '@', '?', '=']);
        Some(squeezed(cell).strip_suffix(marks).filter(|_| is_word)?.to_owned())
    };
    let stem = stem_of(one, ['1', 'a']).filter(|it| it.contains(char::is_alphabetic))?;
    (stem_of(other, ['2', 'b'])? == stem).then_some(stem)
}

/// The pairs of columns that a row names as the two ends: as `source` and `target`, or as `gene1` and
/// `gene2`. It names none if the rows `below` have such ids.
pub(super) fn named_ends(row: &Row, below: &[Row]) -> Vec<[usize; 2]> {
    let is_id = |test: &dyn Fn(&String) -> bool| below.iter().flatten().any(test);
    let headings: Vec<_> = row.iter().map(|it| plain(it)).collect();
    let place = |name: &str| headings.iter().position(|it| it == name);
    let by_name = ENDS.iter().filter_map(|ends| Some([place(ends[0])?, place(ends[1])?]));
    let has_common_stem = |&at: &usize| {
        let stem_in = |row: &Row| common_stem(row.get(at - 1..=at)?);
        stem_in(row).is_some_and(|stem| {
            !is_id(&|id| squeezed(id).starts_with(&stem))
                && 2 * below.iter().filter_map(stem_in).count() <= below.len()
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
    let is_whole = |row: &&Row| !filled(row).take(2).any(is_marker);
    let Some(last) = rows.iter().rfind(is_whole).or(rows.last()) else { return 0 };
    if rows.len() > 1 && is_numbering(&rows[0], &rows[1..]) {
        return 1;
    }
    let numbers_at_start = |row: &Row| filled(row).take(2).filter(|it| is_number(it)).count();
    let is_edge =
        |row: &Row| filled(row).take(2).filter(|it| is_number(it) || is_marker(it)).count() == 2;
    let candidates = rows.iter().take(MOST_ROWS_ABOVE).take_while(|row| !is_edge(row));
    let names_ends = |&at: &usize| {
        let (row, below) = (&rows[at], &rows[at + 1..]);
        let pairs = named_ends(row, below);
        // Ids may look like `x1,x2` or `u,v` by chance, and then follow others.
        let is_weak = |&[one, other]: &[usize; 2]| {
            row[one].len() == 1 || common_stem(&row[one..=other.max(one)]).is_some()
        };
        let follows_edge = at > 0
            && filled(&rows[at - 1]).count() == filled(row).count()
            && numbers_at_start(last) < 2;
        pairs.iter().any(|pair| !follows_edge || !is_weak(pair))
    };
    if let Some(at) = (0..candidates.clone().count()).find(names_ends) {
        return at + 1;
    }
    let width = |row: &Row| {
        let is_value = |&(at, cell): &(usize, &str)| at < 2 || !starts_remark(cell);
        filled(row).enumerate().take_while(is_value).count()
    };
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
    titles + usize::from(heads_numbers(&rows[titles], &rows[titles + 1..]))
}

/// Whether a row has text over a further column of numbers.
fn heads_numbers(row: &Row, below: &[Row]) -> bool {
    let has_value = |cell: &&String| !cell.is_empty() && !is_marker(cell);
    let is_over_numbers = |at: usize| {
        let values = below.iter().filter_map(|it| it.get(at)).filter(has_value);
        // Some rows may have a remark in place of the number.
        10 * values.clone().filter(|it| is_number(it)).count() > 8 * values.count()
    };
    let mut further = row.iter().enumerate().skip(2);
    further.any(|(at, cell)| has_value(&cell) && !is_number(cell) && is_over_numbers(at))
}
