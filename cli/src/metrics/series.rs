//! A model's results at some times of a run.

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use serde_json::{Number, Value};

/// Its JSON is in the summary, and is stored in checkpoints.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Sample {
    pub(crate) time: Number,
    /// As text, which takes a tenth of the memory.
    pub(crate) model: Box<RawValue>,
}

impl Sample {
    pub(crate) fn results(&self) -> Value {
        serde_json::from_str(self.model.get()).unwrap_or_default()
    }
}
