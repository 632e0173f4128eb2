//! A calendar queue whose buckets are sorted only when they become current.
//!
//! One *year* is a row of equal buckets and, after them, one list for everything later. When the
//! row is used up, a sample of that list sets the width and the number of buckets for the next
//! year.

mod merge;

use super::chunks::{Bucket, Chunks, ENTRIES_PER_CHUNK};
use super::entry::{Entry, Keyed, sort_latest_first};
use super::skew_heap::SkewHeap;
use super::sort::Sorter;
use crate::types::{ExpectOwned, LocalLp, Ordinal, Time};
use core::marker::PhantomData;
use valleywarp_arena::{FixedVec, Footprint, Handle, Memory, Pool, TooSmall};

/// A new entry joins the current bucket only if it belongs among this many next ones.
const INSERTION_DEPTH: usize = 48;
/// So few events need no buckets: one sorted list holds them all.
const FEW_EVENTS: usize = 24;
const STAGE_LEN: usize = ENTRIES_PER_CHUNK + 1;
const MAX_BUCKETS: u64 = 1 << 14;
const MOST_NARROWING: u8 = 4;
const CALM_POPULATIONS: usize = 256;
const MAX_SAMPLES: usize = 512;
/// How many events ahead the caller prefetches: enough to cover a miss to main memory.
const PREFETCH_DISTANCE: usize = 8;

pub(super) struct Calendar<'a, T> {
    /// The current bucket, latest first.
    current: FixedVec<'a, Entry>,
    /// New entries that are after all of `current`. Inserting them many at a time keeps the long
    /// computation of a bucket's address out of each event's way.
    staged: [Entry; STAGE_LEN],
    staged_len: usize,
    /// Entries from this time on may be staged.
    stage_from: Ordinal,
    /// This year's buckets, and the list of later events.
    buckets: FixedVec<'a, Bucket>,
    /// The buckets before this one have been merged into `current`.
    next_bucket: usize,
    year_start: Ordinal,
    buckets_per_time: f64,
    last_bucket: f64,
    /// Buckets are narrower than usual by this power of two, since many delays are shorter than
    /// one.
    narrowing: u8,
    /// How many entries have come up from buckets since `narrowing` was last reviewed.
    loaded: u32,
    chunks: Chunks<'a>,
    sorter: Sorter<'a>,
    /// How many entries in large ties it has sorted since it was last asked.
    sorted_ties: usize,
    time: PhantomData<T>,
}

/// The capacities for a worker with a given share of the buffers.
struct Sizes {
    current: u64,
    buckets: u64,
    places: u64,
}

impl Sizes {
    const fn new(share: u64) -> Self {
        let buckets = if share / 8 < MAX_BUCKETS { 2 + share / 8 } else { 2 + MAX_BUCKETS };
        let current = if share / 2 > FEW_EVENTS as u64 { share / 2 } else { FEW_EVENTS as u64 };
        Self { current, buckets, places: share + share / 2 }
    }
}

impl<'a, T: Time> Calendar<'a, T> {
    pub(super) const fn footprint(share: u64) -> Footprint {
        let sizes = Sizes::new(share);
        Footprint::of_whole::<Entry>(sizes.current)
            .and(Footprint::of_whole::<Bucket>(sizes.buckets))
            .and(Chunks::footprint(sizes.places))
            .and(Sorter::footprint(sizes.current))
    }

    pub(super) fn new(memory: &mut Memory<'a>, share: usize) -> Result<Self, TooSmall> {
        let sizes = Sizes::new(share as u64);
        let mut calendar = Self {
            buckets: FixedVec::new(memory, sizes.buckets as usize)?,
            sorter: Sorter::new(memory, sizes.current as usize)?,
            current: FixedVec::new(memory, sizes.current as usize)?,
            chunks: Chunks::new(memory, sizes.places as usize)?,
            staged: [Entry::BLANK; STAGE_LEN],
            staged_len: 0,
            stage_from: Ordinal::ZERO,
            next_bucket: 0,
            year_start: Ordinal::ZERO,
            buckets_per_time: 0.0,
            last_bucket: 0.0,
            narrowing: 0,
            loaded: 0,
            sorted_ties: 0,
            time: PhantomData,
        };
        calendar.start_year(0);
        Ok(calendar)
    }

    #[inline(always)]
    pub(super) fn front(&self) -> Option<Entry> {
        self.current.last().copied()
    }

    #[inline(always)]
    pub(super) fn pop_front(&mut self) -> Option<Entry> {
        self.current.pop()
    }

    /// Adds an entry that is before all others. If there is no room, the next one has to make way.
    pub(super) fn push_front(&mut self, entry: Entry) -> Option<Entry> {
        let entry = self.current.push(entry).err()?;
        self.current.last_mut().map(|front| core::mem::replace(front, entry))
    }

    #[inline(always)]
    pub(super) fn upcoming(&self) -> Option<&Entry> {
        self.current.get(self.current.len().wrapping_sub(PREFETCH_DISTANCE))
    }

    /// The current bucket, latest first.
    #[inline(always)]
    pub(super) fn current(&self) -> &[Entry] {
        &self.current
    }

    /// Waves keep their lists in the same chunks.
    #[inline(always)]
    pub(super) fn chunks(&mut self) -> &mut Chunks<'a> {
        &mut self.chunks
    }

    pub(super) fn take_sorted_ties(&mut self) -> usize {
        core::mem::take(&mut self.sorted_ties)
    }

    /// Stages nothing from now on, so that the caller sees every entry.
    pub(super) fn disable(&mut self) {
        self.stage_from = Ordinal::MAX;
    }

    #[inline(always)]
    pub(super) fn can_stage(&self, time: Ordinal) -> bool {
        time >= self.stage_from
    }

    /// Says whether the stage is full now, and has to be inserted.
    #[inline(always)]
    #[must_use]
    pub(super) fn add_to_stage(&mut self, entry: Entry) -> bool {
        self.staged[self.staged_len % STAGE_LEN] = entry;
        self.staged_len += 1;
        self.staged_len == STAGE_LEN
    }

    pub(super) fn insert_staged<E: Keyed>(&mut self, heap: &mut SkewHeap, pool: &Pool<'_, E>) {
        // Two passes, so that no store waits for floating-point arithmetic.
        let len = core::mem::take(&mut self.staged_len).min(STAGE_LEN);
        let mut indices = [0; STAGE_LEN];
        for (index, entry) in indices.iter_mut().zip(&self.staged[..len]) {
            *index = self.bucket_index(entry.time);
        }
        let mut at = 0;
        while at < len {
            let open = &mut self.buckets[self.next_bucket..];
            at += self.chunks.push_all(
                open,
                self.next_bucket,
                &indices[at..len],
                &self.staged[at..len],
            );
            let Some(&entry) = self.staged[..len].get(at) else { break };
            let is_current = (indices[at] as usize) < self.next_bucket;
            if !(is_current && self.try_insert(entry.time, entry.handle, entry.lp, pool)) {
                heap.push(entry.handle, pool);
            }
            at += 1;
        }
    }

    /// It never falls as the time rises, which is all that the order depends on.
    #[inline(always)]
    fn bucket_index(&self, time: Ordinal) -> u32 {
        /// Adding this leaves a small number, rounded, in the low bits. Unlike a cast, it
        /// vectorises.
        const ROUNDER: f64 = (1u64 << 52) as f64;
        let position = T::distance(self.year_start, time) * self.buckets_per_time;
        let position = if position < self.last_bucket { position } else { self.last_bucket };
        (if position > 0.0 { position } else { 0.0 } + ROUNDER).to_bits() as u32
    }

    /// Adds to the current bucket; false if there is no room, or no cheap way to the entry's place.
    /// The entry comes in pieces: whole, it would go through the stack in every push.
    #[inline(never)]
    pub(super) fn try_insert<E: Keyed>(
        &mut self,
        time: Ordinal,
        handle: Handle,
        lp: LocalLp,
        pool: &Pool<'_, E>,
    ) -> bool {
        let entry = Entry { time, handle, lp };
        let mut at = self.current.len();
        let too_deep = self
            .current
            .get(at.wrapping_sub(INSERTION_DEPTH))
            .is_some_and(|deep| deep.precedes(&entry, pool));
        if too_deep || self.current.push(entry).is_err() {
            return false;
        }
        let current = &mut self.current[..];
        while at > 0 && current[at - 1].precedes(&entry, pool) {
            current[at] = current[at - 1];
            at -= 1;
        }
        current[at] = entry;
        self.stage_from = self.stage_from.max(Ordinal(time.0 + 1));
        true
    }

    /// Makes the next bucket that has entries the current one. What does not fit goes to the heap.
    pub(super) fn advance<E: Keyed>(&mut self, heap: &mut SkewHeap, pool: &Pool<'_, E>) {
        self.insert_staged(heap, pool);
        while self.current.is_empty() {
            let Some(skipped) =
                self.buckets[self.next_bucket..].iter().position(|bucket| !bucket.is_empty())
            else {
                // Spares the next call the same search.
                if self.buckets.len() > 1 {
                    self.start_year(0);
                }
                return;
            };
            let index = self.next_bucket + skipped;
            let bucket = core::mem::take(&mut self.buckets[index]);
            if index + 1 < self.buckets.len() {
                self.next_bucket = index + 1;
                return self.load(bucket, heap, pool);
            }
            let count = self.chunks.iter(bucket).map(<[Entry]>::len).sum();
            if count <= FEW_EVENTS {
                self.start_year(0);
                self.next_bucket = 1;
                return self.load(bucket, heap, pool);
            }
            self.size_year(bucket, count);
            self.reinsert(bucket, heap, pool);
        }
    }

    fn load<E: Keyed>(&mut self, mut bucket: Bucket, heap: &mut SkewHeap, pool: &Pool<'_, E>) {
        while let Some(entries) = self.chunks.pop_chunk(&mut bucket) {
            self.sorter
                .input
                .extend_from_slice(entries)
                .iter()
                .for_each(|entry| heap.push(entry.handle, pool));
        }
        self.loaded = self.loaded.saturating_add(self.sorter.input.len() as u32);
        self.current.resize(self.sorter.input.len(), Entry::BLANK);
        self.sorted_ties += self.sorter.sort_into(&mut self.current, pool);
        self.stage_from = self.current.first().map_or(Ordinal::ZERO, |latest| latest.time.next());
    }

    fn start_year(&mut self, buckets: usize) {
        self.buckets.truncate(0);
        self.buckets.resize(buckets + 1, Bucket::default());
        self.last_bucket = (self.buckets.len() - 1) as f64;
        self.next_bucket = 0;
        self.stage_from = Ordinal::ZERO;
    }

    /// That many entries have gone to the heap since the last call. It holds from the next year on.
    pub(super) fn narrow_for(&mut self, misfits: usize) {
        let steps = match core::mem::take(&mut self.loaded) as usize / misfits {
            ..8 => 2,
            8..32 => 1,
            _ => 0,
        };
        self.narrowing = MOST_NARROWING.min(self.narrowing + steps);
    }

    /// Sizes the buckets for the density of the earliest events. About the square root of the
    /// population in each balances the entries that land in the current bucket against the cache
    /// lines that the open buckets take.
    fn size_year(&mut self, later: Bucket, count: usize) {
        let samples = &mut self.sorter.input;
        let stride =
            count.div_ceil((count / 4).clamp(FEW_EVENTS, MAX_SAMPLES).min(samples.capacity()));
        let mut next = 0;
        for entries in self.chunks.iter(later) {
            while let Some(sample) = entries.get(next) {
                samples.extend_from_slice(&[*sample]);
                next += stride;
            }
            next -= entries.len();
        }
        sort_latest_first(samples);
        samples.reverse();

        // Narrow buckets cost cache, so after a long time without many misfits it tries wider ones.
        if self.loaded as usize / CALM_POPULATIONS > count {
            self.narrowing = self.narrowing.saturating_sub(1);
            self.loaded = 0;
        }
        let usual = 2 * count.isqrt();
        let per_bucket = (usual >> self.narrowing).max(usual.min(INSERTION_DEPTH));
        let start = samples[0].time;
        let early = (samples.len() / 8).max(4);
        let distinct =
            samples.iter().enumerate().skip(early).find(|(_, sample)| sample.time > start);
        let density =
            distinct.map(|(rank, sample)| (rank * stride) as f64 / T::distance(start, sample.time));
        // If all are tied, the first bucket takes that one time.
        self.buckets_per_time =
            density.map_or(f64::MAX, |density| (density / per_bucket as f64).min(f64::MAX));
        self.year_start = start;
        samples.truncate(0);
        self.start_year(4 * usual * (usual / per_bucket));
    }

    /// Inserts a list's entries anew. The stage must be empty.
    fn reinsert<E: Keyed>(&mut self, mut list: Bucket, heap: &mut SkewHeap, pool: &Pool<'_, E>) {
        while let Some(entries) = self.chunks.pop_chunk(&mut list) {
            self.staged[..entries.len()].copy_from_slice(entries);
            self.staged_len = entries.len();
            self.insert_staged(heap, pool);
        }
    }

    pub(super) fn stage<E: Keyed>(
        &mut self,
        entry: Entry,
        heap: &mut SkewHeap,
        pool: &Pool<'_, E>,
    ) {
        if self.add_to_stage(entry) {
            self.insert_staged(heap, pool);
        }
    }

    fn copy_chunk(&mut self, list: &mut Bucket) -> Option<heapless::Vec<Entry, ENTRIES_PER_CHUNK>> {
        heapless::Vec::from_slice(self.chunks.pop_chunk(list)?).ok()
    }

    /// Ends the year early: all entries go to the list of later events.
    pub(super) fn gather<E: Keyed>(&mut self, heap: &mut SkewHeap, pool: &Pool<'_, E>) {
        self.insert_staged(heap, pool);
        let mut later = self.buckets.pop().unwrap_or_default();
        let mut keep = |chunks: &mut Chunks<'_>, entry: Entry| {
            if !chunks.try_push(&mut later, entry) {
                heap.push(entry.handle, pool);
            }
        };
        while let Some(mut bucket) = self.buckets.pop() {
            while let Some(entries) = self.copy_chunk(&mut bucket) {
                entries.iter().for_each(|entry| keep(&mut self.chunks, *entry));
            }
        }
        self.current.drain().for_each(|entry| keep(&mut self.chunks, entry));
        self.start_year(0);
        self.buckets[0] = later;
    }

    /// After `gather`, releases the cancelled events, and says how many there were.
    pub(super) fn purge_gathered<E: Keyed>(
        &mut self,
        heap: &mut SkewHeap,
        pool: &mut Pool<'_, E>,
    ) -> usize {
        let later = core::mem::take(&mut self.buckets[0]);
        self.stage_live(later, heap, pool)
    }

    /// The same for a list of its own, or of a wave, whose live events it takes in.
    pub(super) fn stage_live<E: Keyed>(
        &mut self,
        mut list: Bucket,
        heap: &mut SkewHeap,
        pool: &mut Pool<'_, E>,
    ) -> usize {
        let mut dropped = 0;
        while let Some(entries) = self.copy_chunk(&mut list) {
            entries.iter().for_each(|entry| pool.prefetch(entry.handle));
            for entry in entries {
                let event = pool.get(entry.handle).expect_owned();
                if event.is_cancelled() {
                    pool.release(entry.handle).expect_owned();
                    dropped += 1;
                } else {
                    self.stage(Entry { time: event.key().time, ..entry }, heap, pool);
                }
            }
        }
        dropped
    }

    pub(super) fn for_each(&self, visit: impl FnMut(&Entry)) {
        let in_buckets = self.buckets.iter().flat_map(|bucket| self.chunks.iter(*bucket)).flatten();
        self.current
            .iter()
            .chain(&self.staged[..self.staged_len])
            .chain(in_buckets)
            .for_each(visit);
    }
}
