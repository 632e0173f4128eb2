//! What a model says about itself before a run.

use super::Model;
use crate::types::{SetupError, Time};

/// The answers of a model's methods, which are asked once and may be slow.
#[derive(Clone, Copy)]
pub(crate) struct ModelFacts<T> {
    pub(crate) lp_count: u32,
    pub(crate) lookahead: T,
}

impl<T: Time> ModelFacts<T> {
    pub(crate) fn of(model: &impl Model<Time = T>) -> Self {
        Self { lp_count: model.lp_count(), lookahead: model.lookahead() }
    }

    pub(crate) fn validate(&self) -> Result<(), SetupError> {
        let (setting, expected) = if !(1..u32::MAX).contains(&self.lp_count) {
            ("the number of LPs", "from 1 to 4294967294")
        } else if self.lookahead.to_ordinal().is_none() {
            ("the model's lookahead", "zero or more")
        } else {
            return Ok(());
        };
        Err(SetupError::Invalid { setting, expected })
    }
}
