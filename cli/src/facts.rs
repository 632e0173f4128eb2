//! Labelled values, as the terminal and the report show them.

/// Labels and their values.
pub(crate) type Facts = Vec<(String, String)>;

/// One line for each, with the values in a column.
pub(crate) fn aligned(facts: &Facts) -> String {
    let width = facts.iter().map(|(label, _)| label.chars().count()).max().unwrap_or(0);
    facts.iter().map(|(label, value)| format!("  {label:width$}  {value}\n")).collect()
}
