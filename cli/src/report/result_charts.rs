//! Charts of a model's own results.

use super::chart::{Axis, Chart};
use super::page::Page;
use crate::metrics::study::{Band, Variant};
use crate::results::ByName;
use valleywarp::kit::Estimate;

const MOST_CHARTS: usize = 24;
/// About as many as a chart has pixels.
const MOST_POINTS: usize = 600;

type Curve = Vec<(f64, Estimate)>;

/// A chart for each result that changes, with a line for each of some named series.
pub(super) fn over_time(page: Page, lines: &[(String, &[Band])]) -> Page {
    let mut results = ByName::<Vec<Curve>>::new();
    for (line, (_, bands)) in lines.iter().enumerate() {
        let stride = bands.len().div_ceil(MOST_POINTS);
        let is_shown = |at: usize| at.is_multiple_of(stride) || at + 1 == bands.len();
        for (_, band) in bands.iter().enumerate().filter(|&(at, _)| is_shown(at)) {
            for (name, estimate) in &band.results {
                let curves = results.entry(name);
                curves.resize(lines.len(), Curve::new());
                curves[line].push((band.time.as_f64().unwrap_or(0.0), *estimate));
            }
        }
    }
    let changing = results.entries.into_iter().filter(|(_, curves)| curves.iter().any(changes));
    changing.take(MOST_CHARTS).fold(page, |page, (name, curves)| {
        let chart = Chart::lines(Axis::linear("virtual time"), Axis::linear(&name));
        let chart =
            lines.iter().zip(&curves).fold(chart, |chart, ((label, _), it)| draw(chart, label, it));
        page.chart(&format!("{name} over time"), &chart)
    })
}

/// A chart for each result that depends on the varied flag.
pub(super) fn over_values(page: Page, flag: &str, variants: &[Variant]) -> Page {
    let values = variants.iter().map(|it| it.value.clone().unwrap_or_default());
    let number = |value: String| value.parse().ok().filter(|it: &f64| it.is_finite());
    let numbers: Option<Vec<_>> = values.clone().map(number).collect();
    let mut results = ByName::<Curve>::new();
    for (at, variant) in variants.iter().enumerate() {
        let x = numbers.as_ref().map_or(at as f64, |numbers| numbers[at]);
        variant
            .results
            .iter()
            .for_each(|(name, estimate)| results.entry(name).push((x, *estimate)));
    }
    let changing = results.entries.into_iter().filter(|(_, curve)| changes(curve));
    changing.take(MOST_CHARTS).fold(page, |page, (name, mut curve)| {
        curve.sort_by(|one, other| one.0.total_cmp(&other.0));
        let chart = match numbers {
            Some(_) => Chart::lines(Axis::linear(flag), Axis::linear(&name)),
            None => Chart::bars(flag, values.clone(), Axis::linear(&name)).joined(),
        };
        let label = label_for(curve.iter().map(|(_, it)| it.count()).max().unwrap_or(0));
        page.chart(&format!("{name} against {flag}"), &draw(chart, label, &curve))
    })
}

/// For the only line of a chart.
pub(super) fn label_for(runs: usize) -> &'static str {
    if runs > 1 { "mean, and its 95% interval" } else { "one run" }
}

fn changes(curve: &Curve) -> bool {
    curve.windows(2).any(|pair| pair[0].1.mean() != pair[1].1.mean())
}

fn draw(chart: Chart, label: &str, curve: &Curve) -> Chart {
    let edges = |(x, estimate): &(f64, Estimate)| {
        estimate.interval().map(|it| (*x, *it.start(), *it.end()))
    };
    let band: Vec<_> = curve.iter().filter_map(edges).collect();
    chart.series(label, curve.iter().map(|(x, estimate)| (*x, estimate.mean()))).band(&band)
}
