//! Labelled values, as the terminal and the report show them.

use crate::units::{Count, significant};
use serde_json::Value;

/// Labels and their values.
pub(crate) type Facts = Vec<(String, String)>;

/// One line for each, with the values in a column.
pub(crate) fn aligned(facts: &Facts) -> String {
    let width = facts.iter().map(|(label, _)| label.chars().count()).max().unwrap_or(0);
    facts.iter().map(|(label, value)| format!("  {label:width$}  {value}\n")).collect()
}

/// Nested objects are flattened to dotted names.
pub(crate) fn model_facts(results: &Value) -> Facts {
    fn collect(name: &str, value: &Value, facts: &mut Facts) {
        let text = match value {
            Value::Object(fields) => {
                let dot = if name.is_empty() { "" } else { "." };
                for (key, value) in fields {
                    collect(&format!("{name}{dot}{key}"), value, facts);
                }
                return;
            }
            Value::Null if name.is_empty() => return,
            Value::Null => "none".into(),
            Value::String(text) => text.clone(),
            Value::Number(number) => match (number.as_u64(), number.as_f64()) {
                (Some(count), _) => Count(count).to_string(),
                (_, Some(real)) if number.is_f64() => significant(real, 6),
                _ => number.to_string(),
            },
            other => other.to_string(),
        };
        facts.push((printable(if name.is_empty() { "value" } else { name }), printable(&text)));
    }
    let mut facts = Facts::new();
    collect("", results, &mut facts);
    facts
}

/// Keeps a model's text from steering the terminal.
fn printable(text: &str) -> String {
    let shown = |c: char| if c.is_control() { c.escape_default().to_string() } else { c.into() };
    text.chars().map(shown).collect()
}
