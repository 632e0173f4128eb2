//! A model's results as a flat list of names and values.

use serde::ser::{Error, Serialize, Serializer};
use serde_json::Value;
use std::collections::HashMap;
use valleywarp::kit::Estimate;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Arrays {
    Whole,
    ByIndex,
}

/// What is nested gets a dotted name, and a result that has none is `value`.
pub(crate) fn flatten(results: &Value, arrays: Arrays) -> Vec<(String, &Value)> {
    fn collect<'v>(
        name: String,
        value: &'v Value,
        arrays: Arrays,
        all: &mut Vec<(String, &'v Value)>,
    ) {
        let dot = if name.is_empty() { "" } else { "." };
        match value {
            Value::Object(fields) => {
                fields
                    .iter()
                    .for_each(|(key, it)| collect(format!("{name}{dot}{key}"), it, arrays, all));
            }
            Value::Array(items) if arrays == Arrays::ByIndex => {
                (0..)
                    .zip(items)
                    .for_each(|(at, it)| collect(format!("{name}{dot}{at}"), it, arrays, all));
            }
            Value::Null if name.is_empty() => {}
            _ => all.push((if name.is_empty() { "value".into() } else { name }, value)),
        }
    }
    let mut all = Vec::new();
    collect(String::new(), results, arrays, &mut all);
    all
}

/// Results in which the named fields are null.
pub(crate) struct Blanked<T> {
    pub(crate) results: T,
    pub(crate) names: &'static [&'static str],
}

impl<T: Serialize> Serialize for Blanked<T> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        if self.names.is_empty() {
            return self.results.serialize(to);
        }
        let mut results = serde_json::to_value(&self.results).map_err(S::Error::custom)?;
        self.names.iter().for_each(|name| results[name] = Value::Null);
        results.serialize(to)
    }
}

/// Something for each name, in the order in which the names came.
pub(crate) struct ByName<T> {
    pub(crate) entries: Vec<(String, T)>,
    places: HashMap<String, usize>,
}

impl<T: Default> ByName<T> {
    pub(crate) fn new() -> Self {
        Self { entries: Vec::new(), places: HashMap::new() }
    }

    pub(crate) fn entry(&mut self, name: &str) -> &mut T {
        let place = self.place_of(name);
        &mut self.entries[place].1
    }

    pub(crate) fn place_of(&mut self, name: &str) -> usize {
        self.places.get(name).copied().unwrap_or_else(|| {
            self.places.insert(name.into(), self.entries.len());
            self.entries.push((name.into(), T::default()));
            self.entries.len() - 1
        })
    }
}

/// For each numeric result, over the runs in which it is a number.
pub(crate) fn estimates<'v>(runs: impl IntoIterator<Item = &'v Value>) -> Vec<(String, Estimate)> {
    let mut numbers = ByName::<Vec<f64>>::new();
    for (name, value) in runs.into_iter().flat_map(|run| flatten(run, Arrays::ByIndex)) {
        numbers.entry(&name).extend(value.as_f64());
    }
    numbers.entries.into_iter().filter_map(|(name, it)| Some((name, Estimate::of(&it)?))).collect()
}
