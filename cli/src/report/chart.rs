//! Line and bar charts, as inline SVG.

use crate::units::{Bytes, Rounded};
use maud::{Markup, PreEscaped, html};
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use std::error::Error;
use std::ops::Range;

const SIZE: (u32, u32) = (540, 250);
/// Okabe and Ito's colours, which the colour-blind can tell apart.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];
/// A line with more points than this does not mark them.
const MOST_MARKS: usize = 24;
/// Beyond this, and below its inverse, the plotter's arithmetic overflows.
const LARGEST_PLACE: f64 = 1e100;

type Plot<'p, 's> = ChartContext<'p, SVGBackend<'s>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
type Drawn = Result<(), Box<dyn Error>>;

pub(crate) struct Axis {
    label: String,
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

    fn place(&self, value: f64) -> f64 {
        if let Scale::Bytes = self.scale { value.log2() } else { value }
    }

    fn range(&self, places: impl Iterator<Item = f64> + Clone) -> Range<f64> {
        let least = places.clone().reduce(f64::min).unwrap_or(0.0);
        let most = places.reduce(f64::max).unwrap_or(0.0);
        match &self.scale {
            Scale::Linear if most.max(-least) < 1.0 / LARGEST_PLACE => 0.0..1.0,
            Scale::Linear => least.min(0.0) * 1.04..most.max(0.0) * 1.04,
            Scale::Bytes => least.floor() - 0.1..most.ceil() + 0.1,
            Scale::Categories(names) => -0.5..names.len().max(1) as f64 - 0.5,
        }
    }

    fn tick(&self, place: f64) -> String {
        let is_whole = (place - place.round()).abs() < 1e-6;
        match &self.scale {
            Scale::Linear => Rounded(place).to_string(),
            Scale::Bytes if is_whole => Bytes(place.round().exp2() as u64).to_string(),
            Scale::Categories(names) if is_whole => {
                names.get(place.round() as usize).cloned().unwrap_or_default()
            }
            _ => String::new(),
        }
    }

    fn most_ticks(&self) -> usize {
        if let Scale::Categories(names) = &self.scale { (names.len() + 1).min(17) } else { 8 }
    }
}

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
        let scale = Scale::Categories(names.into_iter().collect());
        Self { has_bars: true, ..Self::lines(Axis { label: label.into(), scale }, y) }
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
        let mut svg = String::new();
        let drawn = self.draw(&mut svg);
        html! {
            @match drawn {
                // The plotter escapes the text in it.
                Ok(()) => (PreEscaped(svg)),
                Err(error) => p { "The chart could not be drawn: " (error) },
            }
            p.legend {
                @for (series, RGBColor(red, green, blue)) in self.coloured_series() {
                    span { i style={ "background: rgb(" (red) "," (green) "," (blue) ")" } {} (series.name) } " "
                }
            }
        }
    }

    fn coloured_series(&self) -> impl Iterator<Item = (&Series, RGBColor)> {
        self.series.iter().zip(COLOURS.into_iter().cycle())
    }

    fn draw(&self, svg: &mut String) -> Drawn {
        let places = self.series.iter().flat_map(|series| series.places.iter().chain(&series.band));
        let x_range = self.x.range(places.clone().map(|place| place.0));
        let y_range = self.y.range(places.map(|place| place.1));
        let area = SVGBackend::with_string(svg, SIZE).into_drawing_area();
        let mut plot = ChartBuilder::on(&area)
            .margin(6)
            .margin_right(24)
            .x_label_area_size(40)
            .y_label_area_size(64)
            .build_cartesian_2d(x_range, y_range)?;
        plot.configure_mesh()
            .disable_x_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.08))
            .axis_style(BLACK.mix(0.4))
            .label_style(("sans-serif", 15))
            .x_desc(&self.x.label)
            .y_desc(&self.y.label)
            .x_labels(self.x.most_ticks())
            .y_labels(self.y.most_ticks())
            .x_label_formatter(&|&place| self.x.tick(place))
            .y_label_formatter(&|&place| self.y.tick(place))
            .draw()?;
        if self.has_bars {
            self.draw_bars(&mut plot)?
        } else {
            self.draw_lines(&mut plot)?
        }
        Ok(area.present()?)
    }

    fn draw_lines(&self, plot: &mut Plot<'_, '_>) -> Drawn {
        let has_marks = self.series.iter().all(|series| series.places.len() <= MOST_MARKS);
        let mark_size = if has_marks { 3 } else { 0 };
        for (Series { places, band, .. }, colour) in self.coloured_series() {
            plot.draw_series(
                (!band.is_empty()).then(|| Polygon::new(band.clone(), colour.mix(0.2))),
            )?;
            let line = LineSeries::new(places.iter().copied(), colour.filled().stroke_width(2));
            plot.draw_series(line.point_size(mark_size))?;
        }
        Ok(())
    }

    fn draw_bars(&self, plot: &mut Plot<'_, '_>) -> Drawn {
        const GROUP_WIDTH: f64 = 0.7;
        let width = GROUP_WIDTH / self.series.len() as f64;
        for (index, (series, colour)) in self.coloured_series().enumerate() {
            let offset = index as f64 * width - GROUP_WIDTH / 2.0;
            plot.draw_series(series.places.iter().map(|&(x, y)| {
                Rectangle::new([(x + offset, 0.0), (x + offset + width, y)], colour.filled())
            }))?;
        }
        Ok(())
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
                assert!(chart.markup().0.starts_with("<svg"), "{points:?}");
            }
        }
    }
}
