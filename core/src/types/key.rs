//! The total order of events.

use super::lp::LpId;
use super::time::Ordinal;
use core::cmp::Ordering;
use serde::{Deserialize, Serialize};

/// An event's place in the sequential run. It does not depend on placement, and a child always
/// sorts after its parent. GVT is a key too, so it advances inside one timestamp.
///
/// Two live events never share a key, but a cancelled one and its re-sent twin do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Key {
    /// Its virtual time.
    pub time: Ordinal,
    /// How many ancestors in a row have the same time. In a model with priorities it holds those too.
    pub depth: u32,
    /// The sending LP.
    pub sender: u32,
    /// The sender's count of sends.
    pub sequence: u64,
}

impl Key {
    /// The sender of an event that the host adds.
    pub const OUTSIDE: u32 = u32::MAX;
    /// Not after anything.
    pub const ZERO: Self = Self::start_of(Ordinal::ZERO);
    /// After every `init`, and not after any event.
    pub const END_OF_INIT: Self = Self { sender: Self::OUTSIDE, ..Self::ZERO };
    /// After every event.
    pub const INFINITY: Self =
        Self { time: Ordinal::MAX, depth: u32::MAX, sender: u32::MAX, sequence: u64::MAX };

    /// Not after any event at that time, and after all earlier ones.
    pub const fn start_of(time: Ordinal) -> Self {
        Self { time, depth: 0, sender: 0, sequence: 0 }
    }

    /// The key before which a run that ends at `time` handles everything.
    pub fn cut_at(time: Ordinal) -> Self {
        Self::start_of(time).max(Self::END_OF_INIT)
    }

    /// An LP's `init` counts as an event at time zero, so that it fails, waits for memory and
    /// outputs by the same rules.
    pub const fn init(lp: LpId) -> Self {
        Self { sender: lp.0, ..Self::ZERO }
    }

    /// Whether this is the key of an `init`.
    #[inline]
    pub fn is_init(&self) -> bool {
        *self < Self::END_OF_INIT
    }

    /// The LP that sent the event, if one did.
    #[inline]
    pub fn sender_lp(&self) -> Option<LpId> {
        (self.sender != Self::OUTSIDE && !self.is_init()).then_some(LpId(self.sender))
    }

    /// Whether only the senders tell the two apart, so that neither event can have caused the
    /// other.
    #[inline]
    pub fn is_tied_with(&self, other: &Self) -> bool {
        (self.time, self.depth) == (other.time, other.depth)
    }

    /// The first key after all that are tied with this one.
    #[inline]
    pub fn next_wave(&self) -> Self {
        match self.depth.checked_add(1) {
            Some(depth) => Self { depth, ..Self::start_of(self.time) },
            None => Self::start_of(self.time.next()),
        }
    }

    /// The next key after this one.
    pub const fn successor(self) -> Self {
        Self { sequence: self.sequence + 1, ..self }
    }

    /// The first tie-break, as one word.
    #[inline]
    pub fn depth_and_sender(&self) -> u64 {
        u64::from(self.depth) << 32 | u64::from(self.sender)
    }

    #[inline]
    fn tie_break(&self) -> (u64, u64) {
        (self.depth_and_sender(), self.sequence)
    }
}

impl Ord for Key {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        if self.time == other.time {
            self.tie_break().cmp(&other.tie_break())
        } else {
            self.time.cmp(&other.time)
        }
    }
}

impl PartialOrd for Key {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }

    // Written out because the hot loop's comparisons should be one predictable branch.
    #[inline]
    fn lt(&self, other: &Self) -> bool {
        self.time < other.time || (self.time == other.time && self.tie_break() < other.tie_break())
    }

    #[inline]
    fn gt(&self, other: &Self) -> bool {
        other.lt(self)
    }

    #[inline]
    fn ge(&self, other: &Self) -> bool {
        !self.lt(other)
    }
}
