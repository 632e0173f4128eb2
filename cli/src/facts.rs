//! Labelled values, as the terminal and the report show them.

use crate::results::{Arrays, flatten};
use crate::units::{Count, significant};
use serde_json::Value;
use valleywarp::kit::Estimate;

/// Labels and their values.
pub(crate) type Facts = Vec<(String, String)>;

/// One line for each, with the values in a column.
pub(crate) fn aligned(facts: &Facts) -> String {
    let width = facts.iter().map(|(label, _)| label.chars().count()).max().unwrap_or(0);
    facts.iter().map(|(label, value)| format!("  {label:width$}  {value}\n")).collect()
}

pub(crate) fn model_facts(results: &Value) -> Facts {
    let text = |value: &Value| match value {
        Value::Null => "none".into(),
        Value::String(text) => text.clone(),
        Value::Number(number) => match (number.as_u64(), number.as_f64()) {
            (Some(count), _) => Count(count).to_string(),
            (_, Some(real)) if number.is_f64() => significant(real, 6),
            _ => number.to_string(),
        },
        other => other.to_string(),
    };
    let flat = flatten(results, Arrays::Whole).into_iter();
    flat.map(|(name, value)| (printable(&name), printable(&text(value)))).collect()
}

/// The mean, and half the interval unless all runs agree.
pub(crate) fn estimate_facts(estimates: &[(String, Estimate)]) -> Facts {
    let text = |estimate: &Estimate| {
        let (mean, spread) =
            (estimate.mean(), estimate.interval().filter(|it| it.end() > it.start()));
        let spread = spread.map(|it| format!(" ± {}", significant(it.end() - mean, 3)));
        significant(mean, 6) + &spread.unwrap_or_default()
    };
    estimates.iter().map(|(name, estimate)| (printable(name), text(estimate))).collect()
}

/// Keeps a model's text from steering the terminal.
pub(crate) fn printable(text: &str) -> String {
    let shown = |c: char| if c.is_control() { c.escape_default().to_string() } else { c.into() };
    text.chars().map(shown).collect()
}
