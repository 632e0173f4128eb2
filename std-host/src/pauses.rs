//! Taking a run to its end, with a pause at each interval of wall time.

use crate::error::Error;
use crate::settings::HostSettings;
use std::time::{Duration, Instant};
use valleywarp_core::{Model, StopReason, Summary};

/// A run on one machine, or on nodes.
pub(crate) trait Pausable<'m, M: Model> {
    fn settings(&mut self) -> &mut HostSettings<'m, M>;
    /// How it is paused, if it is.
    fn pause(&self) -> Option<Summary<M::Time>>;
    fn advance_once(&mut self) -> Result<Summary<M::Time>, Error>;
    /// Whether that holds in any of the run's processes.
    fn holds_anywhere(&mut self, holds_here: bool) -> Result<bool, Error>;
}

/// Calls `on_pause` after each `period`, and when the run has stopped for good.
pub(crate) fn advance_with_pauses<'m, M: Model + 'm, R: Pausable<'m, M>, E: From<Error>>(
    run: &mut R,
    period: Duration,
    mut on_pause: impl FnMut(&mut R) -> Result<(), E>,
) -> Result<Summary<M::Time>, E> {
    if let Some(summary) = run.pause().filter(is_over) {
        return on_pause(run).map(|()| summary);
    }
    let (started, time_limit) = (Instant::now(), run.settings().monitor.time_limit);
    let time_left = || time_limit.map_or(Duration::MAX, |it| it.saturating_sub(started.elapsed()));
    loop {
        let met_before = run.settings().stop.met_requests();
        run.settings().monitor.time_limit = Some(period.min(time_left()));
        let advanced = run.advance_once();
        run.settings().monitor.time_limit = time_limit;
        let summary = advanced?;
        let is_asked = run.settings().stop.met_requests() > met_before || time_left().is_zero();
        let is_last =
            summary.stop_reason != StopReason::Interrupted || run.holds_anywhere(is_asked)?;
        on_pause(run)?;
        if is_last {
            return Ok(summary);
        }
    }
}

/// Whether an unbroken run would have ended there, whatever its end time.
fn is_over<T>(summary: &Summary<T>) -> bool {
    match summary.stop_reason {
        StopReason::Requested => true,
        StopReason::Drained => summary.pending_events == 0,
        _ => false,
    }
}
