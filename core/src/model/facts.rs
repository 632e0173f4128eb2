//! What a model says about itself before a run.

use super::Model;
use crate::types::{Priority, SetupError, Time};

/// The answers of a model's methods, which are asked once and may be slow.
#[derive(Clone, Copy)]
pub(crate) struct ModelFacts<T> {
    pub(crate) lp_count: u32,
    pub(crate) lookahead: T,
    priorities: u8,
}

impl<T: Time> ModelFacts<T> {
    pub(crate) fn of<M: Model<Time = T>>(model: &M) -> Self {
        Self { lp_count: model.lp_count(), lookahead: model.lookahead(), priorities: M::PRIORITIES }
    }

    pub(crate) fn validate(&self) -> Result<(), SetupError> {
        let (setting, expected) = if !(1..u32::MAX).contains(&self.lp_count) {
            ("the number of LPs", "from 1 to 4294967294")
        } else if self.lookahead.to_ordinal().is_none() {
            ("the model's lookahead", "zero or more")
        } else if !(1..=Priority::MAX_COUNT).contains(&self.priorities) {
            ("the model's number of priorities", "from 1 to 16")
        } else {
            return Ok(());
        };
        Err(SetupError::Invalid { setting, expected })
    }
}
