//! A radio cell with a fixed number of channels: the LP of both PCS models.

use crate::bundled::Merge;
use crate::measure::{Occupancy, WarmUp, adjust, mean};
use serde::{Deserialize, Serialize};
use valleywarp_core::{Context, Model, ModelError};

/// One cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct State {
    /// The channels in use.
    pub busy_channels: u32,
    /// See [`Occupancy`].
    busy_offset_seconds: f64,
    /// The new calls that asked for a channel.
    pub attempts: u64,
    /// Those that got none.
    pub blocked: u64,
    /// The calls that came in from another cell.
    pub handoffs: u64,
    /// Those that got no channel.
    pub dropped: u64,
    /// The calls that ended here of their own accord.
    pub completed: u64,
    /// A hash of the events handled, in order.
    pub history: u64,
}

/// What happens to a call in a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum CallEvent {
    /// A new call gets a channel.
    Connected,
    /// A new call gets none.
    Blocked,
    /// A call leaves for another cell.
    HandedOut,
    /// A call from another cell gets a channel.
    HandedIn,
    /// A call from another cell gets none.
    Dropped,
    /// A call ends of its own accord.
    Completed,
}

/// A step in the life of a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Output {
    /// What happened to the call.
    pub event: CallEvent,
    /// The cell's channels in use after it.
    pub busy_channels: u32,
}

/// A model whose LPs are cells.
pub(crate) trait Cellular: Model<Time = f64, Output = Output> {}

impl<M: Model<Time = f64, Output = Output>> Cellular for M {}

impl State {
    pub(crate) fn with_calls(busy_channels: u32) -> Self {
        Self { busy_channels, ..Self::default() }
    }

    /// Whether a new call gets one of the cell's `channels`.
    #[inline]
    pub(crate) fn connect(
        &mut self,
        channels: u32,
        warm_up: WarmUp,
        context: &mut Context<impl Cellular>,
    ) -> bool {
        let is_served = self.seize(channels, warm_up.elapsed(context.now()));
        let weight = warm_up.weight(context.now());
        self.attempts += weight;
        self.blocked += weight * u64::from(!is_served);
        self.report(if is_served { CallEvent::Connected } else { CallEvent::Blocked }, context);
        is_served
    }

    /// Whether a call from another cell does.
    #[inline]
    pub(crate) fn hand_in(
        &mut self,
        channels: u32,
        warm_up: WarmUp,
        context: &mut Context<impl Cellular>,
    ) -> bool {
        let is_served = self.seize(channels, warm_up.elapsed(context.now()));
        let weight = warm_up.weight(context.now());
        self.handoffs += weight;
        self.dropped += weight * u64::from(!is_served);
        self.report(if is_served { CallEvent::HandedIn } else { CallEvent::Dropped }, context);
        is_served
    }

    #[inline]
    pub(crate) fn hand_out(
        &mut self,
        warm_up: WarmUp,
        context: &mut Context<impl Cellular>,
    ) -> Result<(), ModelError> {
        self.release(warm_up.elapsed(context.now()))?;
        self.report(CallEvent::HandedOut, context);
        Ok(())
    }

    #[inline]
    pub(crate) fn complete(
        &mut self,
        warm_up: WarmUp,
        context: &mut Context<impl Cellular>,
    ) -> Result<(), ModelError> {
        self.release(warm_up.elapsed(context.now()))?;
        self.completed += warm_up.weight(context.now());
        self.report(CallEvent::Completed, context);
        Ok(())
    }

    #[inline]
    fn seize(&mut self, channels: u32, now: f64) -> bool {
        let is_free = self.busy_channels < channels;
        if is_free {
            self.busy_channels += 1;
            self.busy_offset_seconds -= now;
        }
        is_free
    }

    #[inline]
    fn release(&mut self, now: f64) -> Result<(), ModelError> {
        self.busy_offset_seconds += now;
        adjust(&mut self.busy_channels, -1, "busy channels")
    }

    #[inline]
    fn report(&self, event: CallEvent, context: &mut Context<impl Cellular>) {
        context.emit(Output { event, busy_channels: self.busy_channels });
    }
}

/// Totals over some cells.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally {
    attempts: u64,
    blocked: u64,
    handoffs: u64,
    dropped: u64,
    completed: u64,
    channels: Occupancy,
}

impl Merge for Tally {
    fn merged(self, other: Self) -> Self {
        Self {
            attempts: self.attempts + other.attempts,
            blocked: self.blocked + other.blocked,
            handoffs: self.handoffs + other.handoffs,
            dropped: self.dropped + other.dropped,
            completed: self.completed + other.completed,
            channels: self.channels + other.channels,
        }
    }
}

/// The results of a run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Statistics {
    /// The new calls that asked for a channel.
    pub call_attempts: u64,
    /// Those that got none.
    pub blocked_calls: u64,
    /// Their fraction of the attempts.
    pub blocking_probability: f64,
    /// How often a call moved to another cell.
    pub handoffs: u64,
    /// How often it got no channel there.
    pub dropped_calls: u64,
    /// Their fraction of the hand-offs.
    pub dropping_probability: f64,
    /// The calls that ended of their own accord.
    pub completed_calls: u64,
    /// Those that hold a channel at the end.
    pub calls_in_progress: u64,
    /// The fraction of the time for which the average channel was in use.
    pub channel_utilization: f64,
}

/// See `Bundled::unmeasured`.
pub(crate) fn unmeasured(warm_up: WarmUp, end: f64) -> &'static [&'static str] {
    const RATIOS: &[&str] =
        &["blocking_probability", "dropping_probability", "channel_utilization"];
    if warm_up.lasts_until(end) { RATIOS } else { &[] }
}

impl Tally {
    pub(crate) fn of(cell: &State) -> Self {
        let State { attempts, blocked, handoffs, dropped, completed, .. } = *cell;
        let channels = Occupancy::new(cell.busy_channels, cell.busy_offset_seconds);
        Self { attempts, blocked, handoffs, dropped, completed, channels }
    }

    pub(crate) fn statistics(self, cells: u32, channels_each: u32, end: f64) -> Statistics {
        let all_channels = f64::from(cells) * f64::from(channels_each);
        Statistics {
            call_attempts: self.attempts,
            blocked_calls: self.blocked,
            blocking_probability: mean(self.blocked as f64, self.attempts as f64),
            handoffs: self.handoffs,
            dropped_calls: self.dropped,
            dropping_probability: mean(self.dropped as f64, self.handoffs as f64),
            completed_calls: self.completed,
            calls_in_progress: self.channels.busy,
            channel_utilization: self.channels.utilization(all_channels, end),
        }
    }
}
