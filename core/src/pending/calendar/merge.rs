//! Bringing a wave that is due into the current bucket.

use super::Calendar;
use crate::pending::entry::{Entry, Keyed};
use crate::pending::rank::Rank;
use crate::pending::skew_heap::SkewHeap;
use crate::pending::waves::Wave;
use crate::types::{ExpectOwned, Time};
use valleywarp_arena::Pool;

/// A merge may pass this many sorted entries for each that it adds. Beyond that the heap is
/// cheaper.
const MOST_PASSED_PER_ENTRY: usize = 16;

impl<T: Time> Calendar<'_, T> {
    /// The wave must not be after the first entry of the current bucket, and if that is empty, so
    /// is the whole calendar. Says how many events the wave had.
    pub(in crate::pending) fn merge_wave<E: Keyed>(
        &mut self,
        mut wave: Wave,
        heap: &mut SkewHeap,
        pool: &Pool<'_, E>,
    ) -> usize {
        let sorted_len = self.current.len();
        let len = self.chunks.iter(wave.list).map(<[Entry]>::len).sum();
        if len > self.current.room() {
            self.spill_wave(wave, heap, pool);
            return len;
        }
        let input = &mut self.sorter.input;
        input.resize(len, Entry::BLANK);
        let mut rest = &mut input[..];
        while let Some(entries) = self.chunks.pop_chunk(&mut wave.list) {
            let places;
            (places, rest) = rest.split_at_mut(entries.len());
            places.iter_mut().zip(entries.iter().rev()).for_each(|(place, entry)| *place = *entry);
        }
        self.current.resize(sorted_len + len, Entry::BLANK);
        self.sorter.sort_wave(&mut self.current[sorted_len..], pool);

        let (ranked, current) = (&self.sorter.input[..], &mut self.current[..]);
        let timed = |entry: &Entry| Entry { time: wave.time, ..*entry };
        let precedes_last = |entry: &Entry| entry.precedes(&timed(&ranked[0]), pool);
        let too_deep = sorted_len.checked_sub(1 + MOST_PASSED_PER_ENTRY * (len + 4));
        if !current[..sorted_len].last().is_some_and(precedes_last) {
            current[sorted_len..]
                .iter_mut()
                .zip(ranked)
                .for_each(|(place, entry)| *place = timed(entry));
        } else if too_deep.is_some_and(|deep| precedes_last(&current[deep])) {
            ranked.iter().for_each(|entry| heap.push(entry.handle, pool));
            self.current.truncate(sorted_len);
        } else {
            interleave(current, ranked, &wave, pool);
        }
        self.sorter.input.truncate(0);
        self.stage_from = self.stage_from.max(wave.time.next());
        len
    }

    /// Gives a wave's events to the heap.
    fn spill_wave<E: Keyed>(&mut self, mut wave: Wave, heap: &mut SkewHeap, pool: &Pool<'_, E>) {
        while let Some(entries) = self.chunks.pop_chunk(&mut wave.list) {
            entries.iter().for_each(|entry| heap.push(entry.handle, pool));
        }
    }
}

/// Merges from the earliest on, in place. The end of `current` is room for `ranked`.
fn interleave<E: Keyed>(current: &mut [Entry], ranked: &[Entry], wave: &Wave, pool: &Pool<'_, E>) {
    let (lowest, mut unmoved) = (wave.lowest_key(), current.len() - ranked.len());
    for (left, entry) in ranked.iter().enumerate().rev() {
        let (rank, entry) = (Rank::held_in(entry), Entry { time: wave.time, ..*entry });
        let precedes = |sorted: &Entry| {
            let key = pool.get(sorted.handle).expect_owned().key();
            key.is_tied_with(&lowest)
                && (Rank::of(key) < rank
                    || (Rank::of(key) == rank && sorted.precedes(&entry, pool)))
        };
        while unmoved > 0 && precedes(&current[unmoved - 1]) {
            current[unmoved + left] = current[unmoved - 1];
            unmoved -= 1;
        }
        current[unmoved + left] = entry;
    }
}
