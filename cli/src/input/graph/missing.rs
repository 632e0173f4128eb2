//! What programs write for a value that they do not have.

/// Those of R, pandas, databases and statistics packages. Case counts, since `Na` and `Nan` are names.
const MARKERS: [&str; 21] = [
    "NA", "N/A", "n/a", "<NA>", "#NA", "#NV", "#N/A N/A", "NaN", "nan", "-NaN", "-nan", "NaT",
    "NULL", "null", "(null)", "None", "\\N", "?", ".", "-", "--",
];

/// What to do with a row whose end is missing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Missing {
    /// Refuse the file
    #[default]
    Refuse,
    /// Leave the row out
    Skip,
    /// Take the text for a vertex's name
    Name,
}

pub(super) fn is_marker(cell: &str) -> bool {
    !cell.starts_with(|it: char| it.is_ascii_digit())
        && (MARKERS.contains(&cell) || is_error_value(cell))
}

/// A spreadsheet's, in any language: `#N/A`, `#REF!`, `#NAME?`, or `####` for a number that did not fit.
fn is_error_value(cell: &str) -> bool {
    let Some(name) = cell.strip_prefix('#') else { return false };
    let is_capitals = name.contains(char::is_uppercase)
        && !name.contains(|it: char| it.is_lowercase() || it.is_whitespace());
    (is_capitals && (name.ends_with(['!', '?']) || name.chars().nth(1) == Some('/')))
        || (name.len() > 1 && name.bytes().all(|it| it == b'#'))
}

/// Whether a line that starts with `#` is a row, as `#N/A,3` is and `#NOTE! see below` is not.
pub(super) fn starts_with_error_value(line: &str) -> bool {
    let is_gap = |it: char| it.is_whitespace() || matches!(it, ',' | ';' | '|' | '"');
    let (first, rest) = line.split_at(line.find(is_gap).unwrap_or(line.len()));
    let mut others = rest.split(is_gap).filter(|it| !it.is_empty()).peekable();
    let is_in_cells = rest.trim_start_matches([' ', '"']).starts_with([',', ';', '|', '\t']);
    if first.bytes().all(|it| it == b'#') {
        // It may as well be a heading, or a rule.
        let is_number = |cell: &&str| cell.bytes().all(|it| it.is_ascii_digit());
        return is_marker(first) && is_in_cells && others.peek().is_some_and(is_number);
    }
    let is_value = |cell: &str| is_marker(cell) || cell.starts_with(|it: char| it.is_ascii_digit());
    is_marker(first) && (is_in_cells || first == "#N/A" || others.next().is_some_and(is_value))
}
