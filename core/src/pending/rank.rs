//! Sorting the events of one *wave*: those with one time and one depth. Only their senders, and the
//! senders' counts of sends, order them.

use super::entry::{Entry, Keyed, sort_latest_first};
use crate::types::{ExpectOwned, Key, Ordinal};
use valleywarp_arena::{FixedVec, Pool};

/// Up to this many entries, a comparison sort is the fastest.
const FEW: usize = 24;
const MOST_DIGIT_BITS: u32 = 11;

/// An event's place in its wave: the sender, and the count of sends as far as 32 bits hold it.
/// While an entry is in a wave, this stands in the place of its time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rank(u64);

impl Rank {
    #[inline(always)]
    pub(super) fn of(key: &Key) -> Self {
        Self(u64::from(key.sender) << 32 | key.sequence.min(u32::MAX.into()))
    }

    #[inline(always)]
    pub(super) fn held_in(entry: &Entry) -> Self {
        Self(entry.time.0)
    }

    #[inline(always)]
    pub(super) fn put_in(self, entry: Entry) -> Entry {
        Entry { time: Ordinal(self.0), ..entry }
    }

    /// The lowest key that has this rank.
    pub(super) fn key(self, time: Ordinal, depth: u32) -> Key {
        Key { time, depth, sender: self.sender(), sequence: self.0 & u64::from(u32::MAX) }
    }

    #[inline(always)]
    fn sender(self) -> u32 {
        (self.0 >> 32) as u32
    }
}

/// Sorts entries that hold ranks, latest first. `scratch` is as long as they are.
///
/// A sender's events are normally there in the order of sending, latest first. So a stable sort by
/// sender is enough, and where the senders took their turns in order there is nothing to do.
pub(super) fn sort_by_rank<E: Keyed>(
    entries: &mut [Entry],
    scratch: &mut [Entry],
    counts: &mut FixedVec<'_, u32>,
    pool: &Pool<'_, E>,
) {
    if is_strictly_falling(entries) {
        return;
    }
    if entries.len() <= FEW || counts.capacity() < FEW {
        sort_latest_first(entries);
    } else {
        sort_by_sender(entries, scratch, counts);
    }
    if !is_strictly_falling(entries) {
        sort_each_senders(entries, pool);
    }
}

#[inline]
fn is_strictly_falling(entries: &[Entry]) -> bool {
    entries.is_sorted_by(|one, next| one.time > next.time)
}

/// A radix sort, lowest digit first.
fn sort_by_sender(entries: &mut [Entry], scratch: &mut [Entry], counts: &mut FixedVec<'_, u32>) {
    let sender = |entry: &Entry| Rank::held_in(entry).sender();
    let (mut lowest, mut highest) = (u32::MAX, 0);
    for entry in entries.iter() {
        lowest = lowest.min(sender(entry));
        highest = highest.max(sender(entry));
    }
    let bits = u32::BITS - (highest - lowest).leading_zeros();
    let widest_digit = (2 * entries.len()).min(counts.capacity()).ilog2().min(MOST_DIGIT_BITS);
    let passes = bits.div_ceil(widest_digit);
    let (mut from, mut to) = (entries, scratch);
    for pass in 0..passes {
        let digit_bits = bits.div_ceil(passes);
        counts.truncate(0);
        counts.resize(1 << digit_bits, 0);
        let (counts, shift) = (&mut counts[..], pass * digit_bits);
        let Some(mask) = counts.len().checked_sub(1) else { return };
        let digit = |entry: &Entry| {
            (highest - sender(entry)).checked_shr(shift).unwrap_or(0) as usize & mask
        };
        from.iter().for_each(|entry| counts[digit(entry)] += 1);
        let mut start = 0;
        for count in counts.iter_mut() {
            start += core::mem::replace(count, start);
        }
        for entry in from.iter() {
            let place = &mut counts[digit(entry)];
            to[*place as usize] = *entry;
            *place += 1;
        }
        (from, to) = (to, from);
    }
    if passes % 2 == 1 {
        to.copy_from_slice(from);
    }
}

/// For events that were sent again after a rollback, came in another order, or have equal ranks.
#[cold]
fn sort_each_senders<E: Keyed>(entries: &mut [Entry], pool: &Pool<'_, E>) {
    let sender = |entry: &Entry| Rank::held_in(entry).sender();
    for same_sender in entries.chunk_by_mut(|one, other| sender(one) == sender(other)) {
        if !is_strictly_falling(same_sender) {
            let key = |entry: &Entry| pool.get(entry.handle).expect_owned().key();
            same_sender.iter_mut().for_each(|entry| entry.time = Ordinal(key(entry).sequence));
            sort_latest_first(same_sender);
            same_sender.iter_mut().for_each(|entry| *entry = Rank::of(key(entry)).put_in(*entry));
        }
    }
}
