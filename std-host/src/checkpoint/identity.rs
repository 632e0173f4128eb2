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

#[derive(Debug, Default)]
pub(crate) struct Identity {
    model_name: Option<String>,
    parameters: BTreeMap<String, Parameter>,
    pub(crate) notes: Notes,
}

#[derive(Debug)]
struct Parameter {
    value: String,
    /// The value of a checkpoint that does not have it.
    default: Option<String>,
}

impl Identity {
    pub(crate) fn set_model_name(&mut self, name: String) {
        self.model_name = Some(name);
    }

    pub(crate) fn set_parameter(&mut self, name: String, value: String, default: Option<String>) {
        self.parameters.insert(name, Parameter { value, default });
    }

    /// By default that of the type, without its path and its parameters.
    fn model_name<M>(&self) -> &str {
        self.model_name.as_deref().unwrap_or_else(|| {
            let path = std::any::type_name::<M>().split('<').next().unwrap_or_default();
            path.rsplit("::").next().unwrap_or_default()
        })
    }

    /// Calls `save` with the kernel's notes for it.
    pub(crate) fn with_stored<M, R>(&self, save: impl FnOnce(&[(&str, &str)]) -> R) -> R {
        let stored = self.stored(self.model_name::<M>());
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
            return Err(CheckpointError::OtherModel { saved: saved.into(), given: given.into() });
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
