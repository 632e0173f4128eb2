//! The mistakes that a handler can make with its context.

use super::lp::LpId;
use super::time_value::TimeValue;
use serde::{Deserialize, Serialize};
use thiserror::Error;

/// A call of a [`Context`](crate::Context) that the engine cannot honour. It fails the event.
#[doc(alias = "API error")]
#[derive(Clone, Copy, Debug, PartialEq, Error, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Misuse {
    /// A send with a delay below zero.
    #[error("sent into the past, with a delay of {0}")]
    NegativeDelay(TimeValue),
    /// A send to a time before now.
    #[error("sent into the past, to time {0}")]
    IntoThePast(TimeValue),
    /// A send with a time or delay of NaN.
    #[error("sent with a time that is not a number")]
    NotANumber,
    /// A send beyond the last time that the type can hold.
    #[error("sent to a time that overflows")]
    TimeOverflow,
    /// A send to an LP that does not exist.
    #[error("sent to LP {0}, which does not exist")]
    UnknownLp(LpId),
    /// A chain of zero delays that is 2^32 events deep, or less in a model with priorities.
    #[error("sent one event too many in a chain of zero delays")]
    EndlessChain,
    /// A request to stop in `init`.
    #[error("asked to stop in init: ask in an event at time zero")]
    StopInInit,
    /// A send to another LP with less delay than [`Model::lookahead`](crate::Model::lookahead)
    /// promises.
    #[error(
        "sent to LP {to} with a delay of {delay}, but the model declares a lookahead of {lookahead}"
    )]
    #[non_exhaustive]
    BelowLookahead {
        /// The receiver.
        to: LpId,
        /// The message's delay.
        delay: TimeValue,
        /// What the model declares.
        lookahead: TimeValue,
    },
    /// A message whose [priority](crate::Model::priority) is not below the model's number of them.
    #[error("sent a message of priority {0}, which needs a larger `const PRIORITIES` in the model")]
    UnknownPriority(u8),
    /// A timer in a model that has not [declared them](crate::Model::HAS_TIMERS).
    #[error("armed a timer, which needs `const HAS_TIMERS: bool = true` in the model")]
    UndeclaredTimer,
    /// A timer that another LP has armed.
    #[error("used a timer of LP {0}: only the LP that arms a timer can cancel it")]
    ForeignTimer(LpId),
}
