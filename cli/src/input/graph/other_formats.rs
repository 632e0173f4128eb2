//! Knowing a file that is no edge list, so as to name its format.

use super::cells::whole_number;

/// Known by its row of that number, comments aside.
pub(super) fn other_format(at: usize, row: &str) -> Option<&'static str> {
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

/// KONECT numbers the two sides of such a graph apart, so that one id stands for two vertices.
pub(super) fn marks_bipartite(comment: &str) -> bool {
    comment.split_whitespace().take(2).eq(["%", "bip"])
}
