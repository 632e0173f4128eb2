//! What a model says about which LPs send to which.

use super::Model;
use crate::types::{LpId, SetupError};
use core::fmt;

/// Takes the links that [`Model::links`] describes.
#[doc(alias("topology", "graph", "partition"))]
pub struct Links<'a> {
    lp_count: u32,
    on_link: &'a mut dyn FnMut(LpId, LpId, f64),
    result: Result<(), SetupError>,
}

impl Links<'_> {
    /// Says that two LPs exchange messages, in either direction. `weight` is their number, in any
    /// unit that is the same for all links. Repeats add up, and a link of an LP to itself changes
    /// nothing.
    ///
    /// If an LP does not exist, or the weight is negative or not finite, the run does not start.
    #[inline]
    pub fn add(&mut self, one: LpId, other: LpId, weight: f64) {
        if self.result.is_err() {
            return;
        }
        if one.max(other).0 >= self.lp_count {
            self.result = Err(SetupError::UnknownLpInLink { one, other, lp_count: self.lp_count });
        } else if !(0.0..=f64::MAX).contains(&weight) {
            self.result = Err(SetupError::BadLinkWeight { one, other, weight });
        } else {
            (self.on_link)(one, other, weight);
        }
    }

    /// Shows each of a model's links to `on_link`: for a test of the model, or for a runtime that
    /// works out an [initial placement](crate::Config::initial_placement) of its own.
    ///
    /// # Errors
    /// The first link that has an [unknown LP](SetupError::UnknownLpInLink) or a
    /// [bad weight](SetupError::BadLinkWeight). Neither it nor a later one is shown.
    pub fn visit(
        model: &impl Model,
        mut on_link: impl FnMut(LpId, LpId, f64),
    ) -> Result<(), SetupError> {
        let mut links = Links { lp_count: model.lp_count(), on_link: &mut on_link, result: Ok(()) };
        model.links(&mut links);
        links.result
    }
}

impl fmt::Debug for Links<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Links").field("lp_count", &self.lp_count).finish_non_exhaustive()
    }
}
