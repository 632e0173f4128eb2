//! Taking a run to its end, with pauses at virtual times and at intervals of wall time.

use crate::error::Error;
use crate::settings::HostSettings;
use std::time::{Duration, Instant};
use valleywarp_core::{Model, StopReason, Summary, Time};

/// Why [`Run::advance_with_pauses`](crate::Run::advance_with_pauses) has paused.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Pause<T> {
    /// Exactly the events before this time, which is one of those asked for, have been handled.
    Sample(T),
    /// The period of wall time is over, or the run has stopped without failing, at this committed time.
    Checkpoint(T),
}

/// A run on one machine, or on nodes.
pub(crate) trait Pausable<'m, M: Model> {
    fn settings(&mut self) -> &mut HostSettings<'m, M>;
    /// How it is paused, if it is.
    fn pause(&self) -> Option<Summary<M::Time>>;
    fn end(&self) -> M::Time;
    fn advance_once(&mut self, end: M::Time) -> Result<Summary<M::Time>, Error>;
    /// Whether that holds in any of the run's processes.
    fn holds_anywhere(&mut self, holds_here: bool) -> Result<bool, Error>;
}

pub(crate) fn advance_with_pauses<'m, M: Model + 'm, R: Pausable<'m, M>, E: From<Error>>(
    run: &mut R,
    times: impl IntoIterator<Item = M::Time>,
    period: Duration,
    mut on_pause: impl FnMut(&mut R, Pause<M::Time>) -> Result<(), E>,
) -> Result<Summary<M::Time>, E> {
    let (before, end) = (run.pause(), run.end());
    if let Some(summary) = before.filter(is_over) {
        return on_pause(run, Pause::Checkpoint(summary.committed_time)).map(|()| summary);
    }
    let times = times.into_iter().take_while(|&time| !(time > end || time == M::Time::NEVER));
    let mut times =
        times.skip_while(|&time| before.is_some_and(|it| has_passed(&it, time))).peekable();
    let (started, time_limit) = (Instant::now(), run.settings().monitor.time_limit);
    let time_left = || time_limit.map_or(Duration::MAX, |it| it.saturating_sub(started.elapsed()));
    let mut saved_at = started;
    loop {
        let met_before = run.settings().stop.met_requests();
        let until_saving = period.saturating_sub(saved_at.elapsed());
        run.settings().monitor.time_limit = Some(until_saving.min(time_left()));
        let advanced = run.advance_once(times.peek().copied().unwrap_or(end));
        run.settings().monitor.time_limit = time_limit;
        let mut summary = advanced?;
        let is_reached =
            |&time: &M::Time| time == summary.committed_time && !summary.includes_committed_time;
        if let Some(time) = times.next_if(is_reached) {
            on_pause(run, Pause::Sample(time))?;
        }

        // An advance from one sample to the next may be too short to meet a request or a limit.
        let is_interrupted = summary.stop_reason == StopReason::Interrupted;
        let is_under_way = is_interrupted
            || (summary.stop_reason == StopReason::EndTime && summary.committed_time < end);
        let stop = &run.settings().stop;
        let is_asked =
            stop.met_requests() > met_before || stop.request().is_some() || time_left().is_zero();
        let is_last = !is_under_way || run.holds_anywhere(is_asked)?;
        if is_last && is_under_way {
            summary.stop_reason = StopReason::Interrupted;
            run.settings().stop.on_pause(Some(StopReason::Interrupted));
        }
        if is_last || is_interrupted || run.holds_anywhere(saved_at.elapsed() >= period)? {
            on_pause(run, Pause::Checkpoint(summary.committed_time))?;
            saved_at = Instant::now();
        }
        if is_last {
            return Ok(summary);
        }
    }
}

fn has_passed<T: Time>(summary: &Summary<T>, time: T) -> bool {
    time < summary.committed_time
        || (time == summary.committed_time && summary.includes_committed_time)
}

/// Whether an unbroken run would have ended there, whatever its end time.
fn is_over<T>(summary: &Summary<T>) -> bool {
    match summary.stop_reason {
        StopReason::Requested => true,
        StopReason::Drained => summary.pending_events == 0,
        _ => false,
    }
}
