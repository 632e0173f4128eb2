//! The plan of one table: which runs are compared, and by what.

use super::workload::Workload;
use crate::metrics::run::RunMetrics;
use std::fmt::Display;

/// One row of a table.
#[derive(Clone)]
#[must_use]
pub(super) struct Variant {
    /// Its place on the chart's x axis.
    pub(super) point: String,
    /// Its colour in the chart.
    pub(super) series: String,
    pub(super) workload: Workload,
    /// Flags that change the speed alone.
    pub(super) settings: String,
    /// Whether a thread spins beside the run.
    pub(super) has_busy_neighbour: bool,
}

impl Variant {
    pub(super) fn new(
        point: impl Display,
        series: impl Display,
        workload: &Workload,
        settings: impl Display,
    ) -> Self {
        Self {
            point: point.to_string(),
            series: series.to_string(),
            workload: workload.clone(),
            settings: settings.to_string(),
            has_busy_neighbour: false,
        }
    }

    pub(super) fn beside_busy_thread(self) -> Self {
        Self { has_busy_neighbour: true, ..self }
    }
}

/// A further column.
#[derive(Clone, Copy)]
pub(super) struct Figure {
    pub(super) name: &'static str,
    pub(super) read: fn(&RunMetrics) -> f64,
}

/// What a chart's y axis shows.
#[derive(Clone, Copy, Default)]
pub(super) enum Charted {
    #[default]
    Rate,
    Seconds,
    Ratio,
    /// The [`Figure`] of that name.
    Figure(&'static str),
}

#[derive(Default)]
#[must_use]
pub(super) struct Comparison {
    pub(super) title: String,
    /// What the variants' points are.
    pub(super) axis: &'static str,
    pub(super) charted: Charted,
    pub(super) has_curves: bool,
    pub(super) figures: Vec<Figure>,
    /// The first variant of each group is the reference for the group's ratios.
    pub(super) groups: Vec<Vec<Variant>>,
}

impl Comparison {
    pub(super) fn new(title: impl Display, axis: &'static str) -> Self {
        Self { title: title.to_string(), axis, ..Self::default() }
    }

    /// Adds variants that are compared with the first of them.
    pub(super) fn group(mut self, variants: impl IntoIterator<Item = Variant>) -> Self {
        self.groups.push(variants.into_iter().collect());
        self
    }

    pub(super) fn figure(mut self, name: &'static str, read: fn(&RunMetrics) -> f64) -> Self {
        self.figures.push(Figure { name, read });
        self
    }

    pub(super) fn chart(self, charted: Charted) -> Self {
        Self { charted, ..self }
    }

    /// Charts each series as a line, and not as bars.
    pub(super) fn curves(self) -> Self {
        Self { has_curves: true, ..self }
    }
}
