//! The fast path for ties.
//!
//! Events with one time and one depth, a *wave*, cannot cause each other. So they are gathered
//! unsorted, in a small hash table of lists, and sorted once when the wave is due. That pays only
//! while waves are large, so the table turns itself on and off.

use super::chunks::{Bucket, Chunks};
use super::entry::Entry;
use super::rank::Rank;
use crate::types::{Key, Ordinal};
use valleywarp_arena::{FixedVec, Footprint, Memory, TooSmall};

/// No event has this time.
const VACANT: Ordinal = Ordinal::MAX;
const MOST_WAVES: u64 = 256;
/// A smaller wave costs more here than in the calendar.
const BREAK_EVEN_LEN: isize = 6;
const FIRST_CREDIT: isize = 64;
const MOST_CREDIT: isize = 4096;
const LEAST_TIES_TO_START: usize = 16;
const MOST_TIES_TO_START: usize = 1 << 20;

/// The events of one wave that have come since it was last sorted.
#[derive(Clone, Copy)]
pub(super) struct Wave {
    pub(super) time: Ordinal,
    depth: u32,
    /// Its entries hold ranks.
    pub(super) list: Bucket,
    lowest: Rank,
}

impl Wave {
    /// Not after any of its events.
    #[inline]
    pub(super) fn lowest_key(&self) -> Key {
        self.lowest.key(self.time, self.depth)
    }
}

pub(super) struct Waves<'a> {
    /// A power of two of places.
    table: &'a mut [Wave],
    /// The places that are in use, latest first.
    open: FixedVec<'a, u8>,
    is_on: bool,
    /// The events by which recent waves have exceeded the break-even size.
    credit: isize,
    /// While it is off: the tied events that the calendar has sorted, and how many turn it on.
    ties_seen: usize,
    ties_to_start: usize,
}

impl<'a> Waves<'a> {
    const fn capacity(share: u64) -> u64 {
        let wanted = share / 32;
        if wanted < 2 {
            0
        } else if wanted < MOST_WAVES {
            1 << wanted.ilog2()
        } else {
            MOST_WAVES
        }
    }

    pub(super) const fn footprint(share: u64) -> Footprint {
        Footprint::of_whole::<Wave>(Self::capacity(share))
            .and(Footprint::of_whole::<u8>(Self::capacity(share)))
    }

    pub(super) fn new(memory: &mut Memory<'a>, share: u64) -> Result<Self, TooSmall> {
        let capacity = Self::capacity(share) as usize;
        let vacant =
            Wave { time: VACANT, depth: 0, list: Bucket::default(), lowest: Rank::of(&Key::ZERO) };
        Ok(Self {
            table: memory.fill(capacity, |_| Ok(vacant))?,
            open: FixedVec::new(memory, capacity)?,
            is_on: false,
            credit: 0,
            ties_seen: 0,
            ties_to_start: LEAST_TIES_TO_START,
        })
    }

    #[inline(always)]
    pub(super) fn is_on(&self) -> bool {
        self.is_on
    }

    /// The calendar has had to sort that many events in large ties.
    pub(super) fn note_ties(&mut self, events: usize) {
        self.ties_seen += events;
        if !self.is_on && self.ties_seen >= self.ties_to_start && !self.table.is_empty() {
            self.is_on = true;
            self.credit = FIRST_CREDIT;
        }
    }

    /// Fibonacci hashing keeps evenly spaced times apart.
    #[inline(always)]
    fn place_for(&self, key: &Key) -> usize {
        let mixed = (key.time.0 ^ key.time.0 >> 32).wrapping_add(u64::from(key.depth) << 13);
        ((mixed as u32).wrapping_mul(0x9e37_79b9) >> 24) as usize & self.table.len().wrapping_sub(1)
    }

    /// The usual case of `try_push`: the wave is in its own place, and has an event before this
    /// one.
    #[inline(always)]
    pub(super) fn try_append(&mut self, entry: Entry, key: &Key, chunks: &mut Chunks<'_>) -> bool {
        let (place, rank) = (self.place_for(key), Rank::of(key));
        match self.table.get_mut(place) {
            Some(wave)
                if wave.time == key.time && wave.depth == key.depth && rank > wave.lowest =>
            {
                chunks.try_push(&mut wave.list, rank.put_in(entry))
            }
            _ => false,
        }
    }

    /// Adds the event at `key` to its wave. False if there is no room.
    pub(super) fn try_push(&mut self, entry: Entry, key: &Key, chunks: &mut Chunks<'_>) -> bool {
        let place = self.place_for(key);
        if let Some(place) =
            [place, place ^ 1].into_iter().find(|&place| self.table[place].holds(key))
        {
            return self.table[place].try_push(entry, key, chunks);
        }
        let Some(place) =
            [place, place ^ 1].into_iter().find(|&place| self.table[place].time == VACANT)
        else {
            return false;
        };
        let mut wave = Wave {
            time: key.time,
            depth: key.depth,
            list: Bucket::default(),
            lowest: Rank::of(key),
        };
        if !wave.try_push(entry, key, chunks) {
            return false;
        }
        self.table[place] = wave;
        let is_later = |&other: &u8| self.table[usize::from(other)].lowest_key() > *key;
        let at = self.open.partition_point(is_later);
        // There is room for every place of the table.
        let _ = self.open.push(place as u8);
        self.open[at..].rotate_right(1);
        true
    }

    /// The earliest.
    #[inline]
    pub(super) fn first(&self) -> Option<&Wave> {
        self.open.last().map(|&place| &self.table[usize::from(place)])
    }

    /// Takes out the earliest.
    pub(super) fn pop(&mut self) -> Option<Wave> {
        let place = &mut self.table[usize::from(self.open.pop()?)];
        let wave = *place;
        place.time = VACANT;
        Some(wave)
    }

    /// Counts a wave of that many events. Each time that it turns itself off, it takes twice as
    /// many ties to turn it on again.
    pub(super) fn review(&mut self, len: usize) {
        self.credit = (self.credit + len as isize - BREAK_EVEN_LEN).min(MOST_CREDIT);
        if self.is_on && self.credit < 0 {
            self.is_on = false;
            self.ties_seen = 0;
            self.ties_to_start = (2 * self.ties_to_start).min(MOST_TIES_TO_START);
        } else if self.credit == MOST_CREDIT {
            self.ties_to_start = LEAST_TIES_TO_START;
        }
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Wave> {
        self.open.iter().map(|&place| &self.table[usize::from(place)])
    }
}

impl Wave {
    #[inline(always)]
    fn holds(&self, key: &Key) -> bool {
        self.time == key.time && self.depth == key.depth
    }

    #[inline(always)]
    fn try_push(&mut self, entry: Entry, key: &Key, chunks: &mut Chunks<'_>) -> bool {
        let rank = Rank::of(key);
        if !chunks.try_push(&mut self.list, rank.put_in(entry)) {
            return false;
        }
        self.lowest = self.lowest.min(rank);
        true
    }
}
