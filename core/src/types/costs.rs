//! What the policies take things to cost, where more than one of them needs to know.

/// An event, on a host with no clock.
pub const ASSUMED_EVENT_NANOSECONDS: f32 = 50.0;
/// The speed of copying a state, until a copy has been timed.
pub const COPIED_BYTES_PER_NANOSECOND: f32 = 16.0;
/// A copy of a state serves at most one event for each so many nanoseconds that it takes: longer
/// segments gain less than they cost in the cache.
pub const COPY_NANOSECONDS_PER_EVENT: f32 = 40.0;
/// But it may always serve this many.
pub const SHORT_SAVING_INTERVAL: u16 = 8;
