//! Line and bar charts, as inline SVG.

mod axis;
mod plot;

pub(crate) use axis::Axis;

use axis::LARGEST_PLACE;
use maud::{Markup, html};
use plot::Plot;

/// Okabe and Ito's colours, which the colour-blind can tell apart.
const COLOURS: [&str; 6] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
/// A line with more points than this does not mark them.
const MOST_MARKS: usize = 24;

struct Series {
    name: String,
    places: Vec<(f64, f64)>,
    /// The outline of a shaded area around it.
    band: Vec<(f64, f64)>,
}

#[must_use]
pub(crate) struct Chart {
    x: Axis,
    y: Axis,
    series: Vec<Series>,
    has_bars: bool,
}

impl Chart {
    pub(crate) fn lines(x: Axis, y: Axis) -> Self {
        Self { x, y, series: Vec::new(), has_bars: false }
    }

    /// A group of bars for each name. A point's x is the name's index.
    pub(crate) fn bars(label: &str, names: impl IntoIterator<Item = String>, y: Axis) -> Self {
        let x = Axis::categories(label, names.into_iter().collect());
        Self { has_bars: true, ..Self::lines(x, y) }
    }

    /// Draws lines through the places of the bars.
    pub(crate) fn joined(self) -> Self {
        Self { has_bars: false, ..self }
    }

    /// Points that are NaN or vast are left out.
    pub(crate) fn series(
        mut self,
        name: &str,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        self.series.push(Series {
            name: name.into(),
            places: self.places(points),
            band: Vec::new(),
        });
        self
    }

    /// Shades the area from low to high around the last series. A point is its x, its low and its high.
    pub(crate) fn band(mut self, points: &[(f64, f64, f64)]) -> Self {
        let lows = points.iter().map(|&(x, low, _)| (x, low));
        let band = self.places(lows.chain(points.iter().rev().map(|&(x, _, high)| (x, high))));
        if let Some(series) = self.series.last_mut() {
            series.band = band;
        }
        self
    }

    fn places(&self, points: impl IntoIterator<Item = (f64, f64)>) -> Vec<(f64, f64)> {
        let places = points.into_iter().map(|(x, y)| (self.x.place(x), self.y.place(y)));
        places.filter(|(x, y)| x.abs() < LARGEST_PLACE && y.abs() < LARGEST_PLACE).collect()
    }

    pub(super) fn markup(&self) -> Markup {
        let places = self.series.iter().flat_map(|series| series.places.iter().chain(&series.band));
        let plot = Plot {
            x: self.x.range(places.clone().map(|place| place.0)),
            y: self.y.range(places.map(|place| place.1)),
        };
        let shapes = if self.has_bars { self.draw_bars(&plot) } else { self.draw_lines(&plot) };
        html! {
            (plot.svg(&self.x, &self.y, shapes))
            p.legend {
                @for (series, colour) in self.coloured_series() {
                    span { i style={ "background: " (colour) } {} (series.name) } " "
                }
            }
        }
    }

    fn coloured_series(&self) -> impl Iterator<Item = (&Series, &'static str)> {
        self.series.iter().zip(COLOURS.into_iter().cycle())
    }

    fn draw_lines(&self, plot: &Plot) -> Markup {
        let has_marks = self.series.iter().all(|series| series.places.len() <= MOST_MARKS);
        html! {
            @for (Series { places, band, .. }, colour) in self.coloured_series() {
                @if !band.is_empty() { (plot.shade(band, colour)) }
                (plot.line(places, colour))
                @if has_marks { @for &place in places { (plot.mark(place, colour)) } }
            }
        }
    }

    fn draw_bars(&self, plot: &Plot) -> Markup {
        const GROUP_WIDTH: f64 = 0.7;
        let width = GROUP_WIDTH / self.series.len() as f64;
        html! {
            @for (index, (series, colour)) in self.coloured_series().enumerate() {
                @let offset = index as f64 * width - GROUP_WIDTH / 2.0;
                @for &(x, y) in &series.places { (plot.bar(x + offset..x + offset + width, y, colour)) }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn degenerate_data_still_gives_a_chart() {
        let values = [0.0, -1.0, 5e-324, 1.0, f64::MAX, f64::INFINITY, f64::NAN];
        for points in values.map(|value| vec![(value, value)]).into_iter().chain([vec![]]) {
            for x in [Axis::linear("x"), Axis::bytes("x")] {
                let chart = Chart::lines(x, Axis::linear("y")).series("s", points.clone());
                let svg = chart.markup().0;
                assert!(svg.starts_with("<svg"), "{points:?}");
                assert!(!svg.contains("NaN") && !svg.contains("inf"), "{points:?}: {svg}");
            }
        }
    }

    #[test]
    fn shapes_stand_where_their_values_are() {
        let lines = Chart::lines(Axis::linear("x"), Axis::linear("y"));
        let svg = lines.series("s", [(0.0, 0.0), (5.0, 2.0), (10.0, 1.0)]).markup().0;
        assert!(svg.contains(r#"points="70,204 284.4,15.5 498.8,109.8""#), "{svg}");
        let bars = Chart::bars("x", ["a".into()], Axis::linear("y"));
        let svg = bars.series("up", [(0.0, 1.0)]).series("down", [(0.0, -1.0)]).markup().0;
        assert!(svg.contains("M136.9,106V11.8H293V106z"), "{svg}");
        assert!(svg.contains("M293,106V200.2H449.1V106z"), "{svg}");
    }
}
