//! Drawing axes and shapes in SVG.
//!
//! `plotters` could, but it turns on `num-traits/std`, and a model's `rand_distr` would then use the
//! platform's mathematics.

use super::axis::Axis;
use maud::{Markup, html};
use std::ops::Range;

const WIDTH: f64 = 540.0;
const HEIGHT: f64 = 250.0;
// The edges of the area with the data.
const LEFT: f64 = 70.0;
const RIGHT: f64 = WIDTH - 24.0;
const TOP: f64 = 8.0;
const BOTTOM: f64 = HEIGHT - 46.0;
const TICK_LENGTH: f64 = 5.0;

/// The places that a chart shows.
pub(super) struct Plot {
    pub(super) x: Range<f64>,
    pub(super) y: Range<f64>,
}

/// To a tenth of a pixel.
fn pixel(place: f64, range: &Range<f64>, from: f64, to: f64) -> f64 {
    let share = (place - range.start) / (range.end - range.start);
    ((from + share * (to - from)) * 10.0).round() / 10.0
}

impl Plot {
    fn column(&self, x: f64) -> f64 {
        pixel(x, &self.x, LEFT, RIGHT)
    }

    fn row(&self, y: f64) -> f64 {
        pixel(y, &self.y, BOTTOM, TOP)
    }

    fn points(&self, places: &[(f64, f64)]) -> String {
        let point = |&(x, y): &(f64, f64)| format!("{},{}", self.column(x), self.row(y));
        places.iter().map(point).collect::<Vec<_>>().join(" ")
    }

    /// The whole picture, with `shapes` over its axes.
    pub(super) fn svg(&self, x: &Axis, y: &Axis, shapes: Markup) -> Markup {
        html! {
            svg width=(WIDTH) height=(HEIGHT) viewBox={ "0 0 " (WIDTH) " " (HEIGHT) }
                xmlns="http://www.w3.org/2000/svg" font-family="sans-serif" font-size="12" {
                @for (place, text) in x.ticks(&self.x) {
                    @let column = self.column(place);
                    path d={ "M" (column) "," (BOTTOM) "v" (TICK_LENGTH) } stroke="#999" {}
                    text x=(column) y=(BOTTOM + 19.0) text-anchor="middle" { (text) }
                }
                @for (place, text) in y.ticks(&self.y) {
                    @let row = self.row(place);
                    path d={ "M" (LEFT) "," (row) "H" (RIGHT) } stroke="#ebebeb" {}
                    path d={ "M" (LEFT) "," (row) "h" (-TICK_LENGTH) } stroke="#999" {}
                    text x=(LEFT - 9.0) y=(row) dy="4" text-anchor="end" { (text) }
                }
                path d={ "M" (LEFT) "," (TOP) "V" (BOTTOM) "H" (RIGHT) } fill="none" stroke="#999" {}
                text x=((LEFT + RIGHT) / 2.0) y=(HEIGHT - 8.0) text-anchor="middle" { (x.label) }
                text transform={ "translate(15," ((TOP + BOTTOM) / 2.0) ") rotate(-90)" }
                    text-anchor="middle" { (y.label) }
                (shapes)
            }
        }
    }

    pub(super) fn line(&self, places: &[(f64, f64)], colour: &str) -> Markup {
        html! { polyline points=(self.points(places)) fill="none" stroke=(colour) stroke-width="2" {} }
    }

    pub(super) fn mark(&self, (x, y): (f64, f64), colour: &str) -> Markup {
        html! { circle cx=(self.column(x)) cy=(self.row(y)) r="3" fill=(colour) {} }
    }

    pub(super) fn shade(&self, outline: &[(f64, f64)], colour: &str) -> Markup {
        html! { polygon points=(self.points(outline)) fill=(colour) fill-opacity="0.2" {} }
    }

    /// From zero, up or down.
    pub(super) fn bar(&self, x: Range<f64>, y: f64, colour: &str) -> Markup {
        let [left, right] = [x.start, x.end].map(|x| self.column(x));
        let outline = format!("M{left},{}V{}H{right}V{0}z", self.row(0.0), self.row(y));
        html! { path d=(outline) fill=(colour) {} }
    }
}
