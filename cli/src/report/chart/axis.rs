//! Where values stand on an axis, and its ticks.

use crate::units::{Bytes, Rounded};
use std::ops::Range;

/// Beyond this, and below its inverse, the arithmetic of a range could overflow.
pub(super) const LARGEST_PLACE: f64 = 1e100;
const MOST_NUMBERS: f64 = 8.0;
const MOST_NAMES: usize = 16;

pub(crate) struct Axis {
    pub(super) label: String,
    scale: Scale,
}

enum Scale {
    /// With zero on it.
    Linear,
    /// Logarithmic, with a tick at powers of two.
    Bytes,
    /// The names of the places 0, 1, 2 and so on.
    Categories(Vec<String>),
}

impl Axis {
    pub(crate) fn linear(label: &str) -> Self {
        Self { label: label.into(), scale: Scale::Linear }
    }

    pub(crate) fn bytes(label: &str) -> Self {
        Self { label: label.into(), scale: Scale::Bytes }
    }

    pub(super) fn categories(label: &str, names: Vec<String>) -> Self {
        Self { label: label.into(), scale: Scale::Categories(names) }
    }

    pub(super) fn place(&self, value: f64) -> f64 {
        if let Scale::Bytes = self.scale { value.log2() } else { value }
    }

    pub(super) fn range(&self, places: impl Iterator<Item = f64> + Clone) -> Range<f64> {
        let least = places.clone().reduce(f64::min).unwrap_or(0.0);
        let most = places.reduce(f64::max).unwrap_or(0.0);
        match &self.scale {
            Scale::Linear if most.max(-least) < 1.0 / LARGEST_PLACE => 0.0..1.0,
            Scale::Linear => least.min(0.0) * 1.04..most.max(0.0) * 1.04,
            Scale::Bytes => least.floor() - 0.1..most.ceil() + 0.1,
            Scale::Categories(names) => -0.5..names.len().max(1) as f64 - 0.5,
        }
    }

    /// The places in `range` that get a tick, and their texts.
    pub(super) fn ticks(&self, range: &Range<f64>) -> Vec<(f64, String)> {
        let least_step = (range.end - range.start) / MOST_NUMBERS;
        let step = match &self.scale {
            Scale::Linear => round_step(least_step),
            Scale::Bytes => least_step.ceil(),
            Scale::Categories(names) => names.len().div_ceil(MOST_NAMES).max(1) as f64,
        };
        let counts = (range.start / step).ceil() as i64..=(range.end / step).floor() as i64;
        counts.map(|count| count as f64 * step).map(|place| (place, self.text(place))).collect()
    }

    fn text(&self, place: f64) -> String {
        match &self.scale {
            Scale::Linear => Rounded(place).to_string(),
            Scale::Bytes => Bytes(place.exp2() as u64).to_string(),
            Scale::Categories(names) => names.get(place as usize).cloned().unwrap_or_default(),
        }
    }
}

/// The least of 1, 2 and 5 times a power of ten that is not below `least`.
fn round_step(least: f64) -> f64 {
    let power = 10f64.powf(least.log10().floor());
    let mut steps = [1.0, 2.0, 5.0].into_iter().map(|digit| digit * power);
    steps.find(|&step| step >= least).unwrap_or(10.0 * power)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn texts(axis: &Axis, values: &[f64]) -> Vec<String> {
        let range = axis.range(values.iter().map(|&value| axis.place(value)));
        axis.ticks(&range).into_iter().map(|(_, text)| text).collect()
    }

    #[test]
    fn ticks_are_few_and_round() {
        assert_eq!(
            texts(&Axis::linear(""), &[0.3]),
            ["0", "0.05", "0.1", "0.15", "0.2", "0.25", "0.3"]
        );
        assert_eq!(texts(&Axis::linear(""), &[-3e4, 7e4]), ["-20k", "0", "20k", "40k", "60k"]);
        assert_eq!(texts(&Axis::bytes(""), &[1100.0, 4000.0]), ["1.0 KiB", "2.0 KiB", "4.0 KiB"]);
        let names = |count| Axis::categories("", (0..count).map(|it| format!("n{it}")).collect());
        assert_eq!(texts(&names(2), &[]), ["n0", "n1"]);
        assert_eq!(texts(&names(100), &[])[..2], ["n0", "n7"]);
    }
}
