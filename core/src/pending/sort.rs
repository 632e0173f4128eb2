//! Sorting a bucket, latest first.

use super::entry::{Entry, Keyed, sort_latest_first};
use super::rank::{Rank, sort_by_rank};
use crate::types::{ExpectOwned, Ordinal};
use valleywarp_arena::{FixedVec, Footprint, Memory, Pool, TooSmall};

const MAX_BINS: usize = 1 << 16;
/// Up to this many entries, insertion is the fastest sort.
const FEW: usize = 16;
const LARGE_TIE: usize = 8;
const PREFETCH_DISTANCE: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Ties {
    None,
    Possible,
}

/// A distribution sort: times within a bucket are nearly uniform, so one pass leaves almost nothing
/// to compare.
pub(super) struct Sorter<'a> {
    /// The entries to sort.
    pub(super) input: FixedVec<'a, Entry>,
    bins: FixedVec<'a, u32>,
}

impl<'a> Sorter<'a> {
    /// Two for each entry, rounded down so that small arenas spend nothing on padding.
    const fn bin_capacity(capacity: u64) -> u64 {
        if 2 * capacity < MAX_BINS as u64 { capacity / 16 * 32 } else { MAX_BINS as u64 }
    }

    pub(super) const fn footprint(capacity: u64) -> Footprint {
        Footprint::of_whole::<Entry>(capacity)
            .and(Footprint::of_whole::<u32>(Self::bin_capacity(capacity)))
    }

    pub(super) fn new(memory: &mut Memory<'a>, capacity: usize) -> Result<Self, TooSmall> {
        let bins = FixedVec::new(memory, Self::bin_capacity(capacity as u64) as usize)?;
        Ok(Self { input: FixedVec::new(memory, capacity)?, bins })
    }

    /// Moves the input to `sorted`, which is as long, in falling order of keys. Says how many of
    /// the entries are in large ties.
    pub(super) fn sort_into<E: Keyed>(
        &mut self,
        sorted: &mut [Entry],
        pool: &Pool<'_, E>,
    ) -> usize {
        let mut in_large_ties = 0;
        if self.sort_by_time(sorted) == Ties::Possible {
            for tied in
                sorted.chunk_by_mut(|one, other| one.time == other.time).filter(|run| run.len() > 1)
            {
                self.break_ties(tied, pool);
                in_large_ties += if tied.len() >= LARGE_TIE { tied.len() } else { 0 };
            }
        }
        in_large_ties
    }

    /// Sorts the input, which is one wave and holds ranks. `scratch` is as long.
    pub(super) fn sort_wave<E: Keyed>(&mut self, scratch: &mut [Entry], pool: &Pool<'_, E>) {
        sort_by_rank(&mut self.input, scratch, &mut self.bins, pool);
    }

    /// Reads each buffer once, unless the depths differ.
    fn break_ties<E: Keyed>(&mut self, tied: &mut [Entry], pool: &Pool<'_, E>) {
        let key = |entry: &Entry| pool.get(entry.handle).expect_owned().key();
        let (time, depth) = (tied[0].time, key(&tied[0]).depth);
        let mut is_one_wave = true;
        for at in 0..tied.len() {
            if let Some(ahead) = tied.get(at + PREFETCH_DISTANCE) {
                pool.prefetch(ahead.handle);
            }
            let key = key(&tied[at]);
            is_one_wave &= key.depth == depth;
            tied[at] = Rank::of(key).put_in(tied[at]);
        }
        if is_one_wave {
            self.sort_ranked(tied, pool);
        } else {
            tied.iter_mut().for_each(|entry| entry.time = Ordinal(key(entry).depth.into()));
            sort_latest_first(tied);
            for wave in tied.chunk_by_mut(|one, other| one.time == other.time) {
                wave.iter_mut().for_each(|entry| *entry = Rank::of(key(entry)).put_in(*entry));
                self.sort_ranked(wave, pool);
            }
        }
        tied.iter_mut().for_each(|entry| entry.time = time);
    }

    fn sort_ranked<E: Keyed>(&mut self, wave: &mut [Entry], pool: &Pool<'_, E>) {
        self.input.resize(wave.len(), Entry::BLANK);
        sort_by_rank(wave, &mut self.input, &mut self.bins, pool);
        self.input.truncate(0);
    }

    fn sort_by_time(&mut self, sorted: &mut [Entry]) -> Ties {
        let ties = if sorted.len() <= FEW {
            sorted.copy_from_slice(&self.input);
            insertion_sort(sorted)
        } else {
            self.distribute(sorted)
        };
        self.input.truncate(0);
        ties
    }

    fn distribute(&mut self, sorted: &mut [Entry]) -> Ties {
        let input = &self.input[..];
        let bounds = |(low, high): (u64, u64), entry: &Entry| {
            (low.min(entry.time.0), high.max(entry.time.0))
        };
        let (earliest, latest) = input.iter().fold((u64::MAX, 0), bounds);
        if earliest == latest {
            sorted.copy_from_slice(input);
            return Ties::Possible;
        }
        let bin_bits = (3 * input.len()).min(self.bins.capacity()).ilog2();
        let shift = ((latest - earliest).ilog2() + 1).saturating_sub(bin_bits);
        let bin_of = |entry: &Entry| ((latest - entry.time.0) >> shift) as usize;

        self.bins.truncate(0);
        self.bins.resize(((latest - earliest) >> shift) as usize + 1, 0);
        let bins = &mut self.bins[..];
        input.iter().for_each(|entry| bins[bin_of(entry)] += 1);
        let (mut start, mut fullest) = (0, 0);
        for bin in bins.iter_mut() {
            fullest |= *bin;
            start += core::mem::replace(bin, start);
        }
        for entry in input {
            let bin = &mut bins[bin_of(entry)];
            sorted[*bin as usize] = *entry;
            *bin += 1;
        }

        if (fullest as usize) < 2 * FEW {
            return insertion_sort(sorted);
        }
        let mut start = 0;
        for &end in bins.iter() {
            sort_latest_first(&mut sorted[start..end as usize]);
            start = end as usize;
        }
        Ties::Possible
    }
}

fn insertion_sort(entries: &mut [Entry]) -> Ties {
    let mut ties = Ties::None;
    for next in 1..entries.len() {
        if entries[next - 1].time <= entries[next].time {
            let (entry, mut at) = (entries[next], next);
            while at > 0 && entries[at - 1].time < entry.time {
                entries[at] = entries[at - 1];
                at -= 1;
            }
            entries[at] = entry;
            if at > 0 && entries[at - 1].time == entry.time {
                ties = Ties::Possible;
            }
        }
    }
    ties
}
