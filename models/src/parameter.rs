//! Checking parameters.

use core::fmt::{self, Display};
use core::ops::RangeInclusive;
use valleywarp_kit::TopologyError;

/// LPs have 32-bit names.
pub(crate) const MOST_LPS: u32 = u32::MAX;
/// So do buffers, one of which each pending event takes.
const MOST_EVENTS: u32 = u32::MAX - 1;

pub(crate) const PROBABILITY: RangeInclusive<f64> = 0.0..=1.0;
/// A span that has to move time on.
pub(crate) const DURATION: RangeInclusive<f64> = 1e-3..=1e9;
pub(crate) const DURATION_OR_ZERO: RangeInclusive<f64> = 0.0..=1e9;

/// A topology whose size has been checked as a parameter.
pub(crate) fn within_range<T>(topology: Result<T, TopologyError>) -> T {
    topology.expect("the parameters' ranges are within the topology's")
}

/// A parameter is outside its range. The text starts with the parameter's name.
///
/// ```
/// # use valleywarp_models::phold::{Parameters, Phold};
/// let mut parameters = Parameters::default();
/// parameters.remote = 2.0;
/// let error = Phold::new(parameters).unwrap_err();
/// assert_eq!(error.to_string(), "remote must be from 0 to 1, not 2");
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ParameterError {
    parameter: &'static str,
    given: f64,
    least: f64,
    most: f64,
    /// The parameters that the range depends on.
    limited_by: Option<&'static str>,
}

impl ParameterError {
    /// The parameter, spelt like its flag without the leading dashes: `start-events`.
    pub fn parameter(&self) -> &'static str {
        self.parameter
    }

    /// The values that it may have, given the other parameters.
    pub fn range(&self) -> RangeInclusive<f64> {
        self.least..=self.most
    }
}

impl Display for ParameterError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { parameter, given, least, most, limited_by } = *self;
        write!(formatter, "{parameter} must be from {least} to {most}")?;
        if let Some(others) = limited_by {
            write!(formatter, " with this {others}")?;
        }
        // Without an exponent, 1e300 would fill the screen.
        if given == 0.0 || (1e-9..1e15).contains(&given.abs()) {
            write!(formatter, ", not {given}")
        } else {
            write!(formatter, ", not {given:e}")
        }
    }
}

impl core::error::Error for ParameterError {}

/// Requires `value` to be in `range`, which NaN never is.
pub(crate) fn check<T: Copy + PartialOrd + Into<f64>>(
    parameter: &'static str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<(), ParameterError> {
    if range.contains(&value) {
        return Ok(());
    }
    let (least, most) = ((*range.start()).into(), (*range.end()).into());
    Err(ParameterError { parameter, given: value.into(), least, most, limited_by: None })
}

/// Like [`check`], for a range that follows from the `others`.
pub(crate) fn check_given<T: Copy + PartialOrd + Into<f64>>(
    parameter: &'static str,
    value: T,
    range: RangeInclusive<T>,
    others: &'static str,
) -> Result<(), ParameterError> {
    check(parameter, value, range)
        .map_err(|error| ParameterError { limited_by: Some(others), ..error })
}

/// The most events that each of `lps` LPs can have pending.
pub(crate) fn most_events_each(lps: u32) -> u32 {
    MOST_EVENTS / lps.max(1)
}
