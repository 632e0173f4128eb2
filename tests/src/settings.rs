//! Kernel settings that a seed picks.

use crate::dice::Dice;
use crate::subject::FromUnits;
use std::time::Duration;
use valleywarp_core::{
    Config, FossilCollection, GvtAlgorithm, LpId, Placement, Queue, Synchronization,
};

/// Everything that must not change the result, for a model that is busy for `span`.
pub fn pick_config<T: FromUnits>(dice: &mut Dice, span: f64) -> Config<'static, T> {
    let mut config = pick_unlimited_config(dice).fossil_collection(dice.pick(&[
        FossilCollection::OnTheFly,
        FossilCollection::OnTheFly,
        FossilCollection::Scan,
    ]));
    let spans = [span / 200.0, span / 20.0, span / 3.0].map(T::from_units);
    if let Some(window) = dice.maybe(0.12, &spans) {
        config = config.window(window);
    }
    if let Some(span) = dice.maybe(0.12, &spans) {
        config = config.bounded(span);
    }
    if let Some(events) = dice.maybe(0.3, &[1, 3, 16, 10_000]) {
        config = config.uncommitted_limit(events);
    }
    if let Some(micros) = dice.maybe(0.15, &[0, 100, 1_000_000]) {
        config = config.gvt_interval(Duration::from_micros(micros));
    }
    config
}

/// The same, without the settings that keep a run under Time Warp.
pub(crate) fn pick_unlimited_config<T: FromUnits>(dice: &mut Dice) -> Config<'static, T> {
    let scattered = &|lp: LpId, workers| (lp.0.wrapping_mul(0x9e37_79b9) >> 16) as usize % workers;
    let lopsided = &|lp: LpId, workers| if lp.0 == 0 { workers - 1 } else { 0 };
    let placements = [
        Placement::Block,
        Placement::Block,
        Placement::RoundRobin,
        Placement::RoundRobin,
        Placement::Custom(scattered),
        Placement::Custom(lopsided),
    ];
    let mut config = Config::new()
        .placement(dice.pick(&placements))
        .queue(dice.pick(&[Queue::Calendar, Queue::Calendar, Queue::SkewHeap]))
        .gvt_algorithm(dice.pick(&[
            GvtAlgorithm::Async,
            GvtAlgorithm::Async,
            GvtAlgorithm::Barrier,
        ]));
    if let Some(events) = dice.maybe(0.5, &[1, 2, 5, 32, 500]) {
        config = config.batch(events);
    }
    if let Some((buffers, delta)) = dice.maybe(0.3, &[(1, 1), (8, 2), (30, 30), (5000, 100)]) {
        config = config.quota(buffers, delta);
    }
    if let Some((free1, free2)) = dice.maybe(0.15, &[(0.0, 0.0), (1.0, 1.0), (0.0, 1.0)]) {
        config = config.thrash_guard(free1, free2);
    }
    let others = [Synchronization::Optimistic, Synchronization::Conservative];
    config.synchronization(dice.maybe(0.3, &others).unwrap_or_default())
}
