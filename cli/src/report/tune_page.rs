//! The page of `tune`.

use super::chart::{Axis, Chart};
use super::page::Page;
use crate::tuning::{Trial, Tuning, describe};

pub(crate) fn tune_page(name: &str, tuning: &Tuning) -> Page {
    let point = |trial: &Trial| (trial.arena_bytes as f64, trial.events_per_second);
    let recommended = tuning.sizes.iter().filter(|one| one.arena_bytes == tuning.recommended_bytes);
    let speed = Chart::lines(Axis::bytes("arena"), Axis::linear("committed events/s"))
        .series("measured", tuning.sizes.iter().map(point))
        .series("recommended", recommended.map(point));
    Page::new(describe::headline(name, tuning))
        .command_line()
        .notice(describe::caveat(tuning).as_deref())
        .facts("What to use", &describe::facts(tuning))
        .chart("Speed against memory", &speed)
        .table("Arena sizes", &describe::COLUMNS, &describe::rows(&tuning.sizes))
        .table("Batch and quota", &describe::COLUMNS, &describe::rows(&tuning.settings))
}
