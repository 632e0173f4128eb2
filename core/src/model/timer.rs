//! Messages that an LP sends itself, and can take back.

use crate::types::Key;
use serde::{Deserialize, Serialize};

/// A message that its LP can cancel until it is handled. Keep it in the LP's state; the default is not
/// armed. The model has to declare [`HAS_TIMERS`](crate::Model::HAS_TIMERS).
///
/// ```
/// # use valleywarp_core::*;
/// struct Watchdog;
///
/// enum Signal {
///     Heartbeat,
///     Silence,
/// }
///
/// impl Model for Watchdog {
///     type State = Timer;
///     type Message = Signal;
///     const HAS_TIMERS: bool = true;
///     # type Time = u64; type Output = ();
///     # fn lp_count(&self) -> u32 { 1 }
///     # fn init(&self, _: &mut Init<Self>) -> Result<Timer, ModelError> { Ok(Timer::default()) }
///
///     fn handle(&self, time_out: &mut Timer, signal: &Signal, context: &mut Context<Self>) -> Result<(), ModelError> {
///         match signal {
///             Signal::Heartbeat => Ok(context.arm(time_out, 1000, Signal::Silence)),
///             Signal::Silence => Err(ModelError::new("no heartbeat for 1,000 ticks")),
///         }
///     }
/// }
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[doc(alias("timeout", "cancel", "retract"))]
pub struct Timer {
    pub(super) time: u64,
    pub(super) lp: u32,
    /// Its LP's count of sends, with this one. Zero if it is not armed.
    pub(super) sends: u64,
}

impl Timer {
    pub(crate) fn of(key: &Key) -> Self {
        Self { time: key.time.0, lp: key.sender, sends: key.sequence + 1 }
    }
}
