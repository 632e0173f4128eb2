//! What a checkpoint says of its run beyond what the kernel sees: the model's name and parameters.

use super::error::CheckpointError;
use std::collections::BTreeMap;
use valleywarp_core::checkpoint::{self, RestoreMode};

// The names of the kernel's notes, which are part of the stored format.
const MODEL: &str = "model";
const PARAMETER: &str = "parameter:";
const NOTE: &str = "note:";

/// The user's own notes, by name.
pub(crate) type Notes = BTreeMap<String, String>;

/// What a run writes into its checkpoints, and expects of one that it restores.
#[derive(Debug, Default)]
pub struct Identity {
    model_name: Option<String>,
    parameters: BTreeMap<String, Parameter>,
    /// The user's own, which are not compared.
    pub notes: Notes,
}

#[derive(Debug)]
struct Parameter {
    value: String,
    /// The value of a checkpoint that does not have it.
    default: Option<String>,
}

impl Identity {
    /// In place of the name of the model's type.
    pub fn set_model_name(&mut self, name: String) {
        self.model_name = Some(name);
    }

    /// A checkpoint that lacks it counts as having `default`.
    pub fn set_parameter(&mut self, name: String, value: String, default: Option<String>) {
        self.parameters.insert(name, Parameter { value, default });
    }

    fn model_name<M>(&self) -> String {
        self.model_name.clone().unwrap_or_else(|| without_paths(std::any::type_name::<M>()))
    }

    /// Calls `save` with the kernel's notes for it.
    pub fn with_stored<M, R>(&self, save: impl FnOnce(&[(&str, &str)]) -> R) -> R {
        let model_name = self.model_name::<M>();
        let stored = self.stored(&model_name);
        save(&stored.iter().map(|(name, text)| (name.as_str(), *text)).collect::<Vec<_>>())
    }

    fn stored<'s>(&'s self, model_name: &'s str) -> Vec<(String, &'s str)> {
        let mut stored = vec![(MODEL.to_owned(), model_name)];
        let parameters = self.parameters.iter();
        stored.extend(parameters.map(|(name, it)| (format!("{PARAMETER}{name}"), &*it.value)));
        stored.extend(self.notes.iter().map(|(name, text)| (format!("{NOTE}{name}"), &**text)));
        stored
    }

    /// Checks a checkpoint's notes, and returns the user's own.
    pub(crate) fn check<M>(
        &self,
        stored: checkpoint::Notes<'_>,
        mode: RestoreMode,
    ) -> Result<Notes, CheckpointError> {
        // A custom runtime need not name its model.
        let given = self.model_name::<M>();
        if let Some((_, saved)) = stored.clone().find(|&(name, it)| name == MODEL && it != given) {
            return Err(CheckpointError::OtherModel { saved: saved.into(), given });
        }
        if mode == RestoreMode::Continue {
            self.check_parameters(&with_prefix(stored.clone(), PARAMETER))?;
        }
        Ok(with_prefix(stored, NOTE))
    }

    fn check_parameters(&self, saved: &Notes) -> Result<(), CheckpointError> {
        for name in self.parameters.keys().chain(saved.keys()) {
            let (saved, own) = (saved.get(name), self.parameters.get(name));
            let given = own.map(|own| &own.value);
            if saved.or(own.and_then(|own| own.default.as_ref())) != given {
                let (name, saved, given) = (name.clone(), saved.cloned(), given.cloned());
                return Err(CheckpointError::OtherParameter { name, saved, given });
            }
        }
        Ok(())
    }
}

fn with_prefix(stored: checkpoint::Notes<'_>, prefix: &str) -> Notes {
    let own = stored.filter_map(|(name, text)| Some((name.strip_prefix(prefix)?, text)));
    own.map(|(name, text)| (name.to_owned(), text.to_owned())).collect()
}

/// What a rebuild, a move to another module or another compiler leaves of a type's name.
fn without_paths(type_name: &str) -> String {
    let words = type_name.split_inclusive(['<', '>', ',', '(', ')', '[', ']', ';', '&', ' ']);
    let words = words.map(|word| word.rsplit("::").next().unwrap_or_default().trim());
    words.collect::<String>().replace("'_,", "").replace("<'_>", "")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_keeps_its_parameters_but_no_path_or_lifetime() {
        let names = ["a::Sim", "a::Queue<'_, b::Fifo, (u8, c::d::Job)>", "a::Borrowed<'_>"];
        assert_eq!(names.map(without_paths), ["Sim", "Queue<Fifo,(u8,Job)>", "Borrowed"]);
    }
}
